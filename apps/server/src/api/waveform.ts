import { provenanceOf } from "@seisq/archive";
import { clipSpans, DAY_US, filledSpans, SeisqError, uniteSpans, type Span } from "@seisq/core";
import { chunksOf } from "../archive/samples.js";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "../fdsn/errors.js";
import { CurveBuilder } from "./curve.js";
import type { Waveform } from "./shapes.js";

const MAX_VIEW_DAYS = 7;
const COLUMNS = 2000;
const MAX_SPANS_SHOWN = 2000;

/** A file that cannot be read is named with its fault, and the others are shown all the same. */
export async function waveform(view: ArchiveView, id: string, span: Span): Promise<Waveform> {
  if (!(span.startUs < span.endUs) || span.endUs - span.startUs > MAX_VIEW_DAYS * DAY_US)
    throw new Refusal(400, `a view may span up to ${MAX_VIEW_DAYS} days`);
  const curve = new CurveBuilder(span, COLUMNS);
  const files: Waveform["files"][number][] = [];
  const units = new Set<string>();
  let filled: Span[] = [];
  for (const { key } of await view.archive.filesOf(id, span)) {
    const notes = new Set<string>();
    const inputs = new Set<string>();
    let fault: string | undefined;
    try {
      for await (const chunk of chunksOf(view, { ...span, id, key })) {
        curve.add(chunk);
        units.add(chunk.gain === 1 && chunk.units ? chunk.units : "counts");
        filled = uniteSpans([...filled, ...clipSpans(filledSpans(chunk), span)]);
        for (const note of chunk.notes) notes.add(note);
        for (const input of provenanceOf(chunk)?.inputs ?? []) inputs.add(input);
      }
    } catch (error) {
      if (!(error instanceof SeisqError)) throw error;
      fault = error.message;
    }
    files.push({ key, notes: [...notes], inputs: [...inputs], fault });
  }
  return {
    ...curve.finish(),
    gaps: curve.gaps.slice(0, MAX_SPANS_SHOWN),
    gapCount: curve.gaps.length,
    filled: filled.slice(0, MAX_SPANS_SHOWN).map(({ startUs, endUs }) => [startUs, endUs]),
    units: [...units].join(", "),
    files,
  };
}
