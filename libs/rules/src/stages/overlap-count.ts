import { segmentSpan, type Finding, type SeisChannel, type Span } from "@seisq/core";
import { halfIntervalUs, spansOfSegments } from "./read.js";

/** Hardly any record has more samples than this. */
const RECORD_SAMPLES = 8000;

/** Whether no segment begins before the one before it has ended. */
function areInSequence(channels: readonly SeisChannel[]): boolean {
  let endUs = -Infinity;
  for (const { segments, fs } of channels) {
    for (const segment of segments) {
      if (segment.startUs < endUs) return false;
      endUs = segmentSpan(segment, fs).endUs;
    }
  }
  return true;
}

/** The times at which samples begin and end, without those where one segment merely continues another. */
function edgesOf(spans: readonly Span[], slackUs: number): { startsUs: number[]; endsUs: number[] } {
  const allStartsUs = new Float64Array(spans.map(({ startUs }) => startUs)).sort();
  const allEndsUs = new Float64Array(spans.map(({ endUs }) => endUs)).sort();
  const edges = { startsUs: [] as number[], endsUs: [] as number[] };
  let next = 0;
  for (const startUs of allStartsUs) {
    while (allEndsUs[next]! < startUs - slackUs) edges.endsUs.push(allEndsUs[next++]!);
    if (allEndsUs[next]! <= startUs + slackUs) next++;
    else edges.startsUs.push(startUs);
  }
  for (const endUs of allEndsUs.subarray(next)) edges.endsUs.push(endUs);
  return edges;
}

/**
 * How often samples begin at a time that has some already. It does not matter how they are divided among segments and
 * files. Equal copies of the one record that straddles an end of the span, which both days' files may hold, do not count.
 */
export function countOverlaps(channels: readonly SeisChannel[], span: Span, findings: readonly Finding[]): number {
  if (areInSequence(channels)) return 0;
  const differ = findings.some(({ kind }) => kind === "outranked" || kind === "averaged");
  const halfUs = Math.min(
    ...channels.filter(({ segments }) => segments.length > 0).map(({ fs }) => halfIntervalUs(fs)),
  );
  const { startsUs, endsUs } = edgesOf(spansOfSegments(channels), halfUs);
  let count = 0;
  let ended = 0;
  for (const [begun, startUs] of startsUs.entries()) {
    while (endsUs[ended]! <= startUs) ended++;
    if (begun <= ended) continue;
    const untilUs = endsUs[ended]!;
    const isAtEnd = startUs < span.startUs + 2 * halfUs || untilUs >= span.endUs;
    if (differ || !isAtEnd || untilUs - startUs >= 2 * halfUs * RECORD_SAMPLES) count++;
  }
  return count;
}
