import { DAY_US, dayOf, daySpan, widened, type Span } from "@seisq/core";
import type { LatLon } from "@seisq/quake";
import { renamed, type InputIndex, type Inventory } from "@seisq/sources";
import type { DownloadStatus, MissingReason } from "../shards/download-status.js";

/** What the source has within one period. */
export interface PeriodSource {
  readonly index: InputIndex;
  readonly inventory: Inventory | undefined;
  readonly downloads: DownloadStatus | undefined;
}

/** From the metadata or else from the files' own headers. Null if the channel was not there at the time. */
export function positionOf(
  { index, inventory, downloads }: PeriodSource,
  ids: readonly string[],
  timeUs: number,
): LatLon | undefined | null {
  if (downloads && !ids.some((id) => downloads.offers(id, { startUs: timeUs, endUs: timeUs + 1 }))) return null;
  for (const id of ids) {
    const epoch = inventory
      ?.epochsOf(id)
      .find(({ startUs = -Infinity, endUs = Infinity }) => startUs <= timeUs && timeUs < endUs);
    const { latitude, longitude } = epoch?.latitude === undefined ? (epoch?.site ?? {}) : epoch;
    if (latitude !== undefined && longitude !== undefined) return [latitude, longitude];
  }
  const near = index.inputs(ids, widened(daySpan(dayOf(timeUs)), DAY_US));
  for (const { root, streams } of near) {
    const placed = streams.find(([id, , lat]) => lat !== undefined && ids.includes(renamed(index.roots[root]!, id)));
    if (placed) return [placed[2]!, placed[3]!];
  }
  return near.length === 0 && ids.some((id) => inventory?.epochsOf(id).length) ? null : undefined;
}

/** Why the source has no samples of a channel in a window. */
export function whyNoSamples({ index, downloads }: PeriodSource, id: string, span: Span): MissingReason {
  const missing = downloads?.missingReason(id, dayOf(span.startUs)) ?? downloads?.missingReason(id, dayOf(span.endUs));
  if (missing && missing.state !== "partial") return missing;
  const damage = index.damageWithin([id], span);
  return damage
    ? { state: "failed", reason: damage }
    : { state: "absent", reason: "the source has no samples in the window" };
}
