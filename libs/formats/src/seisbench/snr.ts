// The ratio of the signal after a trace's first arrival to the noise before it.
import type { Samples } from "@seisq/core";

/** Signal and noise are each measured over this time, or over so many samples if that is longer. */
const WINDOW_SECONDS = 5;
const MIN_WINDOW_SAMPLES = 50;
/** The noise ends this share of a window before the arrival, in case that is late. */
const GUARD_SHARE = 0.1;
/** With fewer recorded samples on either side, the ratio is not given. */
const MIN_SAMPLES = 10;

type Range = readonly [first: number, end: number];

/** NaN if there are too few samples. Those that are NaN or within `filled` do not count. */
function varianceWithin(trace: Samples, [from, to]: Range, filled: readonly Range[]): number {
  let count = 0;
  let offset = NaN;
  let sum = 0;
  let squares = 0;
  for (let index = Math.max(0, from); index < Math.min(to, trace.length); index++) {
    const value = trace[index]!;
    if (Number.isNaN(value) || (filled.length > 0 && isWithin(index, filled))) continue;
    if (count++ === 0) offset = value; // Counts may be large beside their spread.
    sum += value - offset;
    squares += (value - offset) ** 2;
  }
  return count < MIN_SAMPLES ? NaN : squares / count - (sum / count) ** 2;
}

const isWithin = (index: number, ranges: readonly Range[]): boolean =>
  ranges.some(([first, end]) => index >= first && index < end);

/** Ten times the logarithm of the ratio of the variances. It is undefined if either is unknown or 0. */
export function snrDb(trace: Samples, arrival: number, rateHz: number, filled: readonly Range[]): number | undefined {
  const length = Math.max(MIN_WINDOW_SAMPLES, Math.round(WINDOW_SECONDS * rateHz));
  const noiseEnd = arrival - Math.round(GUARD_SHARE * length);
  const noise = varianceWithin(trace, [noiseEnd - length, noiseEnd], filled);
  const decibels = 10 * Math.log10(varianceWithin(trace, [arrival, arrival + length], filled) / noise);
  return Number.isFinite(decibels) ? decibels : undefined;
}
