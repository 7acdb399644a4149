import { SECOND_US, type SeisChannel } from "@seisq/core";
import { centredMoments, type Moments } from "@seisq/kernels";

/** The moments of a stretch of a channel's samples, which an earlier pass over them has found. */
export interface KnownMoments extends Moments {
  readonly startUs: number;
  readonly length: number;
}

/** Above this rate, a time in whole microseconds may not tell which sample is meant. */
const MAX_RATE_HZ = 100_000;

/**
 * The moments of each segment. `known` are stretches in order of time. Where one lies within a segment, only the
 * samples before and after it are read.
 */
export function momentsOfSegments({ segments, fs }: SeisChannel, known: readonly KnownMoments[] = []): Moments[] {
  let next = fs > 0 && fs <= MAX_RATE_HZ ? 0 : known.length;
  return segments.map(({ startUs, samples }) => {
    const indexOf = (stretch: KnownMoments): number => Math.round(((stretch.startUs - startUs) * fs) / SECOND_US);
    while (next < known.length && indexOf(known[next]!) < 0) next++;
    const inner = known[next];
    if (!inner || indexOf(inner) + inner.length > samples.length) return centredMoments(samples);
    if (inner.length === samples.length) return inner;
    const first = indexOf(inner);
    const end = first + inner.length;
    const before = centredMoments(samples.subarray(0, first));
    const after = centredMoments(samples.subarray(end));
    const aboutMiddle = ({ sum, moment }: Moments, from: number, to: number): number =>
      moment + (sum * (from + to - samples.length)) / 2;
    return {
      sum: before.sum + inner.sum + after.sum,
      moment: aboutMiddle(before, 0, first) + aboutMiddle(inner, first, end) + aboutMiddle(after, end, samples.length),
    };
  });
}
