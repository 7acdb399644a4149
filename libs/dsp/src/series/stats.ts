import { countSamples, type Segment } from "@seisq/core";
import { summarize } from "@seisq/kernels";

/** Figures of some samples. The last four ignore NaN, and are NaN if nothing else is there. */
export interface SampleStats {
  /** All samples, NaN included. */
  readonly count: number;
  readonly nanCount: number;
  readonly mean: number;
  /** The root of the mean square, with the mean left in. */
  readonly rms: number;
  readonly min: number;
  readonly max: number;
}

/** Sums up segments in one pass, in 64-bit floats. */
export function sampleStats(segments: readonly Segment[]): SampleStats {
  const count = countSamples(segments);
  const { sum, sumOfSquares, min, max, nanCount } = summarize(segments.map(({ samples }) => samples));
  const numbers = count - nanCount;
  if (numbers === 0) return { count, nanCount, mean: NaN, rms: NaN, min: NaN, max: NaN };
  return { count, nanCount, mean: sum / numbers, rms: Math.sqrt(sumOfSquares / numbers), min, max };
}
