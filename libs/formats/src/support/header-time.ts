// Headers give a time in several fields. A field that is out of its range would silently carry over into the next.
import { dateUs, DAY_US, yearDayUs } from "@seisq/core";

/** The fields of a time, as a header has them. `day` is that of the year, unless there is a `month`. */
export interface TimeFields {
  readonly year: number;
  readonly month?: number;
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly millisecond?: number;
}

/** No digital or digitized seismogram is older or newer. */
const [FIRST_YEAR, LAST_YEAR] = [1850, 2200];

/**
 * What is doubtful about a time, as phrases such as "a millisecond of 518000, which is not within 0 to 999". `fullYear` is
 * what the reader has taken the year for.
 */
export function doubtsAboutTime(fields: TimeFields, fullYear: number): string[] {
  const { year, month, day, hour, minute, second, millisecond } = fields;
  const periodUs =
    month === undefined
      ? yearDayUs(fullYear + 1, 1) - yearDayUs(fullYear, 1)
      : dateUs(fullYear, month + 1, 1) - dateUs(fullYear, month, 1);
  const ranges: [name: string, value: number | undefined, least: number, most: number][] = [
    ["a year", fullYear, FIRST_YEAR, LAST_YEAR],
    ["a month", month, 1, 12],
    ["a day", day, 1, periodUs / DAY_US],
    ["an hour", hour, 0, 23],
    ["a minute", minute, 0, 59],
    ["a second", Math.floor(second), 0, 60],
    ["a millisecond", millisecond, 0, 999],
  ];
  const doubts = ranges
    .filter(([, value, least, most]) => value !== undefined && (value < least || value > most))
    .map(([name, value, least, most]) => `${name} of ${value}, which is not within ${least} to ${most}`);
  return year === fullYear
    ? doubts
    : [`the year ${year} without its century, which was taken as ${fullYear}`, ...doubts];
}

/** A doubt from {@link doubtsAboutTime} as a sentence. */
export const doubtText = (doubt: string): string => `the start time may be wrong, because the header has ${doubt}`;
