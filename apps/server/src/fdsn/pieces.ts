import type { DayFile } from "@seisq/archive";
import { clipSpans, compareText, overlaps, uniteSpans, type Span } from "@seisq/core";
import type { Piece } from "../archive/samples.js";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "./errors.js";
import type { Line } from "./query.js";

/** A selected part of a file. `held` is the channel's whole span in that file. */
export interface Found extends Piece {
  readonly day?: DayFile;
  readonly event?: string;
  readonly held: Span;
}

/**
 * Finds the parts of files that the request's lines select, sorted by channel and time. Overlapping lines are merged.
 */
export async function piecesFor(view: ArchiveView, lines: readonly Line[], maxPieces: number): Promise<Found[]> {
  const pieces: Found[] = [];
  const spansOf = (id: string): Span[] => uniteSpans(lines.filter(({ matches }) => matches(id)));
  function add(piece: Found): void {
    if (pieces.push(piece) > maxPieces)
      throw new Refusal(
        413,
        `a request may select up to ${maxPieces} channel-days or windows; split it into smaller requests`,
      );
  }
  const ids = await view.ids();
  for (const id of ids) {
    const spans = spansOf(id);
    for (const day of spans.length > 0
      ? await view.archive.filesOf(id, { startUs: spans[0]!.startUs, endUs: spans.at(-1)!.endUs })
      : []) {
      const held = { startUs: day.startUs, endUs: day.lastUs + 1 };
      for (const span of clipSpans(spans, held)) add({ ...span, id, key: day.key, day, held });
    }
  }
  if (ids.length > 0) return pieces;

  const known = new Map<string, Span[]>();
  for (const { file, windows } of await view.events()) {
    for (const window of windows) {
      const spans = known.get(window.id) ?? known.set(window.id, spansOf(window.id)).get(window.id)!;
      for (const span of spans.filter((each) => overlaps(each, window)))
        add({ ...clipSpans([span], window)[0]!, id: window.id, key: file.key, event: file.event, held: window });
    }
  }
  return pieces.sort((a, b) => compareText(a.id, b.id) || a.startUs - b.startUs);
}
