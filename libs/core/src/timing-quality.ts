// Timing quality is the clock quality that a recorder reports, from 0 to 100%. It is stored by time span instead of by
// segment, so that it stays correct after cutting, merging and resampling.
import type { SeisChannel } from "./channel.js";
import { groupBy } from "./groups.js";
import { clipSpans, totalUs, uniteSpans } from "./spans.js";
import { SECOND_US, type Span } from "./time.js";

/** The key in `misc`: a Float64Array of [startUs, endUs, percent] triples, in order and without overlap. */
const TIMING_QUALITY_KEY = "timingQuality";

/** A quality that changes more often than this in one stored file is averaged over {@link AVERAGING_US}. */
const MAX_STORED_SPANS = 1000;
const AVERAGING_US = 300 * SECOND_US;

export interface TimingSpan extends Span {
  readonly percent: number;
}

type Timed = Pick<SeisChannel, "misc" | "fs">;

const halfIntervalUs = ({ fs }: Timed): number => (fs > 0 ? SECOND_US / fs / 2 : 0);

/** The times for which a channel's timing quality is known, in order. */
export function timingSpans({ misc }: Timed): TimingSpan[] {
  const triples = misc.get(TIMING_QUALITY_KEY);
  if (!(triples instanceof Float64Array)) return [];
  return Array.from({ length: Math.floor(triples.length / 3) }, (_, index) => ({
    startUs: triples[3 * index]!,
    endUs: triples[3 * index + 1]!,
    percent: triples[3 * index + 2]!,
  }));
}

/** Replaces a channel's timing quality. The spans may come in any order; where two overlap, the earlier one counts. */
export function setTimingSpans(channel: Timed, spans: readonly TimingSpan[]): void {
  const united = [...groupBy(spans, ({ percent }) => percent)].flatMap(([percent, equal]) =>
    uniteSpans(equal, halfIntervalUs(channel)).map((span) => ({ ...span, percent })),
  );
  united.sort((a, b) => a.startUs - b.startUs || a.percent - b.percent);
  const triples: number[] = [];
  let reachedUs = -Infinity;
  for (const { startUs, endUs, percent } of united) {
    if (endUs <= reachedUs) continue;
    triples.push(Math.max(startUs, reachedUs), endUs, percent);
    reachedUs = endUs;
  }
  if (triples.length > 0) channel.misc.set(TIMING_QUALITY_KEY, Float64Array.from(triples));
  else if (channel.misc.get(TIMING_QUALITY_KEY) instanceof Float64Array) channel.misc.delete(TIMING_QUALITY_KEY);
}

/** The mean quality during a span. It is undefined unless the quality is known for most of that time. */
export function meanTimingQuality(spans: readonly TimingSpan[], during: Span): number | undefined {
  let first = 0;
  for (let end = spans.length; first < end;) {
    const middle = (first + end) >> 1;
    if (spans[middle]!.endUs <= during.startUs) first = middle + 1;
    else end = middle;
  }
  let knownUs = 0;
  let sum = 0;
  for (let index = first; index < spans.length && spans[index]!.startUs < during.endUs; index++) {
    const sharedUs = totalUs(clipSpans([spans[index]!], during));
    knownUs += sharedUs;
    sum += sharedUs * spans[index]!.percent;
  }
  return 2 * knownUs > during.endUs - during.startUs ? sum / knownUs : undefined;
}

/** Clips the timing quality to a span, and averages it if it has too many changes to store in a file header. */
export function trimTimingSpans(channel: Timed, within: Span): void {
  const spans = timingSpans(channel).flatMap((span) =>
    clipSpans([span], within).map((clipped) => ({ ...clipped, percent: span.percent })),
  );
  if (spans.length <= MAX_STORED_SPANS) return setTimingSpans(channel, spans);
  const periods = groupBy(spans, ({ startUs }) => Math.floor(startUs / AVERAGING_US)).values();
  const averaged = [...periods].flatMap((period) =>
    uniteSpans(period, halfIntervalUs(channel)).map((span) => ({
      ...span,
      percent: meanTimingQuality(period, span) ?? period[0]!.percent,
    })),
  );
  setTimingSpans(channel, averaged);
}
