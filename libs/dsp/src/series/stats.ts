import { arraysOf, countSamples, type Segment } from "@seisq/core";
import { sampleNumberAt, summarize, type Moments, type TileSums } from "@seisq/kernels";

/** Statistics of some samples. Mean, RMS, minimum and maximum ignore NaN, and are NaN if there are no other samples. */
export interface SampleStats {
  /** All samples, NaN included. */
  readonly count: number;
  readonly nanCount: number;
  readonly mean: number;
  /** The root mean square, without subtracting the mean. */
  readonly rms: number;
  readonly min: number;
  readonly max: number;
}

/**
 * Computes the statistics in one pass, in 64-bit floats. The segments' moments are appended to `moments`, if given.
 * `decoded` has the rate of all segments, and any sums that were taken as they were decoded.
 */
export function sampleStats(
  segments: readonly Segment[],
  moments?: Moments[],
  decoded?: { readonly rateHz: number; readonly sums?: TileSums | undefined },
): SampleStats {
  const count = countSamples(segments);
  const { sum, sumOfSquares, min, max, nanCount } = summarize(
    arraysOf(segments),
    moments,
    decoded && { firstNumberOf: (at) => sampleNumberAt(segments[at]!.startUs, decoded.rateHz), known: decoded.sums },
  );
  const numbers = count - nanCount;
  if (numbers === 0) return { count, nanCount, mean: NaN, rms: NaN, min: NaN, max: NaN };
  return { count, nanCount, mean: sum / numbers, rms: Math.sqrt(sumOfSquares / numbers), min, max };
}
