// The statistics of a day's samples, hour by hour.
import { groupBy, HOUR_US, type Segment, type SeisChannel, type Span } from "@seisq/core";
import type { TileSums } from "@seisq/kernels";
import { sampleStats } from "../series/stats.js";

/** Of the samples that are numbers. */
export interface Spread {
  readonly count: number;
  readonly mean: number;
  /** The sum of the squared distances from the mean. */
  readonly squares: number;
}

/** The samples of one channel in one hour. */
export interface Hour extends Spread {
  readonly number: number;
  readonly rateHz: number;
  readonly segments: readonly Segment[];
  readonly min: number;
  readonly max: number;
}

/** A variance below this share of the squared mean has lost digits in the subtraction of the two. */
const LEAST_VARIANCE_SHARE = 1e-7;

function squaresAbout(mean: number, segments: readonly Segment[]): number {
  let squares = 0;
  for (const { samples } of segments) {
    for (let index = 0; index < samples.length; index++) {
      const distance = samples[index]! - mean;
      if (!Number.isNaN(distance)) squares += distance * distance;
    }
  }
  return squares;
}

function hourOf(number: number, { segments, fs: rateHz }: SeisChannel, sums: TileSums | undefined): Hour {
  const stats = sampleStats(segments, sums?.withMoments ? [] : undefined, { rateHz, sums });
  const { mean, rms, min, max } = stats;
  const count = stats.count - stats.nanCount;
  const hour = { number, rateHz, segments, count, min, max };
  if (min === max) return { ...hour, mean: min, squares: 0 };
  const variance = rms ** 2 - mean ** 2;
  const hasLostDigits = variance < LEAST_VARIANCE_SHARE * mean ** 2;
  return { ...hour, mean, squares: hasLostDigits ? squaresAbout(mean, segments) : count * variance };
}

/** The hours of a span in which a channel has a number. `sums` are those that were taken as it was decoded. */
export function hoursOf(channel: SeisChannel, span: Span, sums?: TileSums): Hour[] {
  const count = Math.ceil((span.endUs - span.startUs) / HOUR_US);
  // Merging may have moved a sample a little beyond the span.
  const edgeUs = (hour: number): number =>
    hour === 0 ? -Infinity : hour === count ? Infinity : span.startUs + hour * HOUR_US;
  const hours: Hour[] = [];
  for (let number = 0; number < count; number++)
    hours.push(hourOf(number, channel.cut({ startUs: edgeUs(number), endUs: edgeUs(number + 1) }), sums));
  return hours.filter((hour) => hour.count > 0);
}

/** The standard deviation of several sets of samples together, about their common mean. */
export function deviationOf(parts: readonly Spread[]): number {
  const total = (of: (part: Spread) => number): number => parts.reduce((sum, part) => sum + of(part), 0);
  const count = total((part) => part.count);
  const origin = parts[0]?.mean ?? NaN;
  const mean = origin + total((part) => part.count * (part.mean - origin)) / count;
  return Math.sqrt(total((part) => part.squares + part.count * (part.mean - mean) ** 2) / count);
}

/** The standard deviation of each hour. An hour has several entries if the rate or the instrument changed within it. */
export function hourlyDeviations(hours: readonly Hour[]): number[] {
  return [...groupBy(hours, ({ number }) => number).values()].map(deviationOf);
}
