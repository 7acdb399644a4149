// Compares the noise of each of a channel's days with that of its 30 days before.
import type { AccountRow } from "@seisq/archive";
import { medianOf } from "@seisq/core";

const BASELINE_DAYS = 30;
/** Fewer days than this say too little of what is usual. */
const LEAST_BASELINE_DAYS = 3;
/** The days are judged in order, beginning so many before the last. */
export const NOISE_HISTORY_DAYS = 2 * BASELINE_DAYS + 4;
/** A few minutes of samples may well be all earthquake. */
const LEAST_COVERAGE = 0.25;

export interface NoiseChange {
  /** What has changed, in words. */
  readonly measure: string;
  readonly decibels: number;
}

type Measure = readonly [name: string, levelOf: (row: AccountRow) => number | null | undefined];

/** These have the response taken out, so a new sensor with the right metadata changes nothing. */
const BANDS: readonly Measure[] = [
  ["the noise from 0.1 to 1 s", ({ figures }) => figures?.shortPeriodDb],
  ["the noise from 4 to 8 s", ({ figures }) => figures?.microseismDb],
  ["the noise from 30 to 100 s", ({ figures }) => figures?.longPeriodDb],
];

const COUNTS: Measure = [
  "the hourly standard deviation",
  ({ figures }) => (figures?.hourlyStd ? 20 * Math.log10(figures.hourlyStd) : null),
];

function changeOf([measure, levelOf]: Measure, row: AccountRow, baseline: readonly AccountRow[]): NoiseChange[] {
  const level = levelOf(row);
  if (typeof level !== "number") return [];
  const usual = baseline.map(levelOf).filter((each) => typeof each === "number");
  return usual.length >= LEAST_BASELINE_DAYS ? [{ measure, decibels: level - medianOf(usual)! }] : [];
}

/**
 * By day: the greatest change, where it is over the limit. Such a day is left out of what later days are compared with. So
 * a lasting change counts for four weeks before it becomes the usual level, and a repair within them is no change.
 */
export function noiseChanges(rows: readonly AccountRow[], mostDb: number): Map<number, NoiseChange> {
  const firstDay = rows.at(-1)!.day + 1 - NOISE_HISTORY_DAYS;
  const changes = new Map<number, NoiseChange>();
  let baseline: AccountRow[] = [];
  for (const row of rows.filter(({ day, coverage }) => day >= firstDay && coverage >= LEAST_COVERAGE)) {
    baseline = baseline.filter(({ day }) => day >= row.day - BASELINE_DAYS);
    const inBands = BANDS.flatMap((band) => changeOf(band, row, baseline));
    const found = inBands.length > 0 ? inBands : changeOf(COUNTS, row, baseline);
    const [greatest] = found.sort((a, b) => Math.abs(b.decibels) - Math.abs(a.decibels));
    if (greatest && Math.abs(greatest.decibels) > mostDb) changes.set(row.day, greatest);
    else baseline.push(row);
  }
  return changes;
}
