import { SECOND_US, type Samples, type Segment, type SeisChannel } from "@seisq/core";
import { centredMoments, type Moments } from "@seisq/kernels";

/** The moments of a stretch of a channel's samples, which an earlier pass over them has found. */
export interface KnownMoments extends Moments {
  readonly startUs: number;
  readonly length: number;
}

/** Above this rate, a time in whole microseconds may not tell which sample is meant. */
const MAX_RATE_HZ = 100_000;

/** The index in a segment at which a stretch begins. */
const indexIn = ({ startUs }: Segment, rateHz: number, stretch: KnownMoments): number =>
  Math.round(((stretch.startUs - startUs) * rateHz) / SECOND_US);

/** The moments of samples, given those of a stretch of them that begins at `first`. */
function momentsAround(samples: Samples, inner: KnownMoments, first: number): Moments {
  const end = first + inner.length;
  const before = centredMoments(samples.subarray(0, first));
  const after = centredMoments(samples.subarray(end));
  const aboutMiddle = ({ sum, moment }: Moments, from: number, to: number): number =>
    moment + (sum * (from + to - samples.length)) / 2;
  return {
    sum: before.sum + inner.sum + after.sum,
    moment: aboutMiddle(before, 0, first) + aboutMiddle(inner, first, end) + aboutMiddle(after, end, samples.length),
  };
}

/**
 * The moments of each segment. `known` are stretches in order of time. Where one lies within a segment, only the
 * samples before and after it are read.
 */
export function momentsOfSegments({ segments, fs }: SeisChannel, known: readonly KnownMoments[] = []): Moments[] {
  let next = fs > 0 && fs <= MAX_RATE_HZ ? 0 : known.length;
  const all: Moments[] = [];
  for (const segment of segments) {
    const { samples } = segment;
    while (next < known.length && indexIn(segment, fs, known[next]!) < 0) next++;
    const inner = known[next];
    const first = inner ? indexIn(segment, fs, inner) : 0;
    if (!inner || first + inner.length > samples.length) all.push(centredMoments(samples));
    else all.push(inner.length === samples.length ? inner : momentsAround(samples, inner, first));
  }
  return all;
}
