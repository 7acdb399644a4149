// A digitiser's range is not in the metadata, so clipping is told from the samples: they pile up at the day's extreme.
import type { Hour } from "./hours.js";

/** The limits of digitisers of 16, 24 and 32 bits. */
const FULL_SCALES = [2 ** 15, 2 ** 23, 2 ** 31];
/** An extreme that is no such limit must be held for so many samples in a row, and be reached so many times. */
const LEAST_RUN = 3;
const LEAST_VISITS = 3;
/** Integers within a smaller range than this repeat their extremes by chance. */
const LEAST_RANGE = 100;

export interface Clipping {
  samples: number;
  seconds: number;
}

interface Visits extends Clipping {
  /** How often the samples came to the level, and how many stayed there at most. */
  count: number;
  longestRun: number;
}

function visitsTo(level: number, hours: readonly Hour[]): Visits {
  const visits = { samples: 0, seconds: 0, count: 0, longestRun: 0 };
  for (const { segments, rateHz } of hours.filter(({ min, max }) => min === level || max === level)) {
    const before = visits.samples;
    for (const { samples } of segments) {
      for (let first = samples.indexOf(level), end; first >= 0; first = samples.indexOf(level, end)) {
        for (end = first + 1; samples[end] === level;) end++;
        visits.count++;
        visits.samples += end - first;
        visits.longestRun = Math.max(visits.longestRun, end - first);
      }
    }
    if (rateHz > 0) visits.seconds += (visits.samples - before) / rateHz;
  }
  return visits;
}

const isFullScale = (level: number): boolean =>
  FULL_SCALES.some((limit) => Math.abs(level) === limit || Math.abs(level) === limit - 1);

/** The samples that lie at the least or the greatest value of all, where that value is a limit. */
export function clippingOf(hours: readonly Hour[]): Clipping {
  const least = Math.min(...hours.map(({ min }) => min));
  const most = Math.max(...hours.map(({ max }) => max));
  const isNarrow = most === least || (Number.isInteger(least) && Number.isInteger(most) && most - least < LEAST_RANGE);
  const clipping = { samples: 0, seconds: 0 };
  for (const level of new Set([least, most])) {
    // Zeros at the edge of the range are a gap that was filled, and count as flat time.
    if (!isFullScale(level) && (isNarrow || level === 0)) continue;
    const { samples, seconds, count, longestRun } = visitsTo(level, hours);
    if (!isFullScale(level) && (longestRun < LEAST_RUN || count < LEAST_VISITS)) continue;
    clipping.samples += samples;
    clipping.seconds += seconds;
  }
  return clipping;
}
