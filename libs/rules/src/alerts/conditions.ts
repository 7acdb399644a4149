// When each kind of alert holds. A check is given a channel's rows of the table `quality`, in order.
import { figureOf, type AccountRow, type AlertKind } from "@seisq/archive";
import { counted, formatDuration, quantityOfId } from "@seisq/core";
import type { AlertSettings } from "@seisq/job";
import { noiseChanges } from "./noise-change.js";

/** No working sensor gives equal samples for this long in a day, or for half of the time that it has samples. */
const DEAD_SECONDS = 3600;
const DAY_SECONDS = 86_400;

/** Says what is wrong on a day, if anything is. */
type DayTest = (row: AccountRow) => string | false | undefined;

export interface Check {
  readonly kind: AlertKind;
  /** The alert opens once the test has held on so many days in a row. */
  readonly leastDays?: number;
  /** Whether it applies only to sensors, and not to channels such as a mass position, which may well be constant. */
  readonly isForSensors?: boolean;
  testFor(rows: readonly AccountRow[]): DayTest;
  /** Words the alert, from what the test has said of the last day and the number of days that it has held. */
  messageOf?(finding: string, days: number): string;
}

const percent = (share: number): string => `${Number((Math.floor(1000 * share) / 10).toFixed(1))}%`;

/** A centre that refuses its samples says nothing of the station. */
const isKnown = ({ state }: AccountRow): boolean => state !== "restricted";

const isSilent: DayTest = (row) =>
  isKnown(row) &&
  row.coverage === 0 &&
  (row.state === "absent" ? "no samples have come" : `no samples could be used (${row.reason})`);

const isDead: DayTest = (row) => {
  const { flatSeconds = 0, hourlyStd } = row.figures ?? {};
  if (flatSeconds > 0 && flatSeconds >= Math.min(DEAD_SECONDS, (row.coverage * DAY_SECONDS) / 2))
    return `the samples are constant for ${formatDuration(flatSeconds)}`;
  const isInCounts = Number.isInteger(row.quality?.min) && Number.isInteger(row.quality?.max);
  return isInCounts && typeof hourlyStd === "number" && hourlyStd < 1 && "the samples are stuck within a count";
};

const coverageTest =
  (least: number): DayTest =>
  (row) =>
    isKnown(row) &&
    row.coverage < least &&
    `${percent(row.coverage)} of the day has samples, less than ${percent(least)}`;

const timingTest =
  (least: number): DayTest =>
  (row) => {
    const quality = figureOf(row, "timingQuality");
    if (quality !== null && quality < least)
      return `the timing quality is ${percent(quality / 100)}, less than ${least}%`;
    const suspect = figureOf(row, "suspectTimeTag") ?? 0;
    return suspect > 0 && 2 * suspect > figureOf(row, "records")! && "most records flag their time as suspect";
  };

const spikesTest =
  (most: number): DayTest =>
  ({ figures }) =>
    !!figures && figures.spikes > most && `${counted(figures.spikes, "spike")} in a day, more than ${most}`;

function noiseTest(mostDb: number, rows: readonly AccountRow[]): DayTest {
  const changes = noiseChanges(rows, mostDb);
  return ({ day }) => {
    const change = changes.get(day);
    if (!change) return false;
    const { decibels, measure } = change;
    return `${measure} is ${Math.abs(decibels).toFixed(0)} dB ${decibels > 0 ? "above" : "below"} that of the 30 days before`;
  };
}

/** The checks that a job's settings switch on. */
export function checksOf(settings: AlertSettings): Check[] {
  const { silentDays, dead, timingBelow, spikesAbove, noiseChangeDb, coverageBelow } = settings;
  const checks: (Check | false)[] = [
    silentDays !== false && {
      kind: "silent",
      leastDays: silentDays,
      testFor: () => isSilent,
      messageOf: (finding, days) => `${finding} for ${counted(days, "day")}`,
    },
    dead && { kind: "dead", isForSensors: true, testFor: () => isDead },
    timingBelow !== false && { kind: "timing", testFor: () => timingTest(timingBelow) },
    spikesAbove !== false && { kind: "spikes", isForSensors: true, testFor: () => spikesTest(spikesAbove) },
    noiseChangeDb !== false && { kind: "noise", isForSensors: true, testFor: (rows) => noiseTest(noiseChangeDb, rows) },
    coverageBelow !== false && { kind: "coverage", testFor: () => coverageTest(coverageBelow) },
  ];
  return checks.filter((check) => !!check);
}

export const appliesTo = ({ isForSensors }: Check, id: string): boolean =>
  !isForSensors || quantityOfId(id) !== "other";
