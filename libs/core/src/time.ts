// Times are whole microseconds since 1970-01-01 UTC, without leap seconds. A number holds them exactly from 1685 to 2255.
import { SeisqError } from "./errors.js";

export const SECOND_US = 1_000_000;
export const HOUR_US = 3600 * SECOND_US;
export const DAY_US = 24 * HOUR_US;

/** A time span that includes its start and excludes its end. */
export interface Span {
  readonly startUs: number;
  readonly endUs: number;
}

export const ALL_TIME: Span = { startUs: -Infinity, endUs: Infinity };

/** The number of the UTC day that holds a time, from 0 for 1970-01-01. */
export const dayOf = (timeUs: number): number => Math.floor(timeUs / DAY_US);
export const daySpan = (day: number): Span => ({ startUs: day * DAY_US, endUs: (day + 1) * DAY_US });

/** Midnight of a date. Months and days count from 1, and days past the month's end carry into the next month. */
export function dateUs(year: number, month: number, day: number): number {
  return (year >= 100 ? Date.UTC(year, month - 1, day) : new Date(0).setUTCFullYear(year, month - 1, day)) * 1000;
}

/** Midnight of a day of the year, counted from 1. */
export const yearDayUs = (year: number, dayOfYear: number): number => dateUs(year, 1, dayOfYear);

/** The calendar fields of a time. */
export interface CalendarTime {
  readonly year: number;
  readonly month: number;
  readonly day: number;
  readonly dayOfYear: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly microsecond: number;
}

export function calendarTime(timeUs: number): CalendarTime {
  const microsecond = ((Math.round(timeUs) % SECOND_US) + SECOND_US) % SECOND_US;
  const date = new Date(Math.round((timeUs - microsecond) / SECOND_US) * 1000);
  const year = date.getUTCFullYear();
  return {
    year,
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    dayOfYear: dayOf(date.getTime() * 1000 - dateUs(year, 1, 1)) + 1,
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    microsecond,
  };
}

const pad = (value: number, width = 2): string => String(value).padStart(width, "0");

/** ISO 8601 with six decimals, as in 2022-01-02T00:00:00.019538Z. */
export function formatTime(timeUs: number): string {
  const { year, month, day, hour, minute, second, microsecond } = calendarTime(timeUs);
  return `${pad(year, 4)}-${pad(month)}-${pad(day)}T${pad(hour)}:${pad(minute)}:${pad(second)}.${pad(microsecond, 6)}Z`;
}

/** A day number as a date, as in 2022-01-02. */
export const formatDay = (day: number): string => formatTime(day * DAY_US).slice(0, 10);

export const formatSpan = ({ startUs, endUs }: Span): string => `${formatTime(startUs)} to ${formatTime(endUs)}`;

const DATE = String.raw`(\d{4})(?:[.,-](\d{3})|[-/](\d\d?)(?:[-/](\d\d?))?|(\d\d)(\d\d))?`;
const CLOCK = String.raw`(\d\d?)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d*))?)?)?`;
const TIME = new RegExp(String.raw`^${DATE}(?:(?:T|,| +)${CLOCK})? *(?:Z|UTC|([+-])(\d\d)(?::?(\d\d))?)?$`, "i");

/**
 * Parses ISO 8601, also with a day of the year (2018.001) or a space for the T. Missing fields take their lowest value,
 * the default zone is UTC, and second 60 is the start of the next minute. Returns undefined for invalid text.
 */
export function tryParseTime(text: string): number | undefined {
  const match = TIME.exec(text.trim());
  if (!match) return undefined;
  const field = (index: number, otherwise = 0): number => (match[index] ? Number(match[index]) : otherwise);
  const year = field(1);
  const month = field(3, field(5, 1));
  const day = field(2, field(4, field(6, 1)));
  const midnightUs = dateUs(year, month, day);
  const hour = field(7);
  const minute = field(8);
  const second = field(9);
  if (month < 1 || month > 12 || day < 1 || midnightUs >= dateUs(year, match[2] ? 13 : month + 1, 1)) return undefined;
  if (hour > 24 || (hour === 24 && minute + second > 0) || minute > 59 || second > 60) return undefined;
  const zoneMinutes = (match[11] === "-" ? -1 : 1) * (field(12) * 60 + field(13));
  const fractionUs = Math.round(Number(`0.${match[10] ?? ""}0`) * SECOND_US);
  return midnightUs + ((hour * 60 + minute - zoneMinutes) * 60 + second) * SECOND_US + fractionUs;
}

/** Like {@link tryParseTime}, but throws for invalid text. */
export function parseTime(text: string): number {
  const timeUs = tryParseTime(text);
  if (timeUs !== undefined) return timeUs;
  throw new SeisqError("bad-argument", `"${text}" is not a time; write 2018-01-31, 2018-01-31T12:00:00 or 2018.031`);
}

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Like {@link parseTime}, and also "now" and offsets from it such as "-7d" (s, m, h, d or w). */
export function parseRelativeTime(text: string, nowUs: number): number {
  const lower = text.trim().toLowerCase();
  if (lower === "now") return nowUs;
  const offset = /^(?:now *)?([+-]\d+(?:\.\d+)?) *([smhdw])$/.exec(lower);
  return offset ? nowUs + Math.round(Number(offset[1]) * UNIT_SECONDS[offset[2]!]! * SECOND_US) : parseTime(text);
}

/** The year that was last asked for. A planner asks for the same one millions of times. */
let latestYear = { year: NaN, firstDay: NaN, endDay: NaN };

/** The calendar year of a day that is counted from 1970. It is NaN for an infinite one. */
export const yearOfDay = (day: number): number => {
  if (day >= latestYear.firstDay && day < latestYear.endDay) return latestYear.year;
  const year = new Date(day * (DAY_US / 1000)).getUTCFullYear();
  latestYear = { year, firstDay: firstDayOfYear(year), endDay: firstDayOfYear(year + 1) };
  return year;
};

/** The first day of a calendar year, counted from 1970. */
export const firstDayOfYear = (year: number): number => dayOf(dateUs(year, 1, 1));

/** The first day of a span, and the day after its last. They are infinite where the span is. */
export const daysOf = ({ startUs, endUs }: Span): [first: number, end: number] => [
  dayOf(startUs),
  Math.ceil(endUs / DAY_US),
];

export const spanOfYear = (year: number): Span => ({ startUs: dateUs(year, 1, 1), endUs: dateUs(year + 1, 1, 1) });

/** The span between two times that may be relative to now, such as "-7d". It is open where a time is left out. */
export function parseSpan(start: string | undefined, end: string | undefined, nowUs = Date.now() * 1000): Span {
  return {
    startUs: start === undefined ? -Infinity : parseRelativeTime(start, nowUs),
    endUs: end === undefined ? Infinity : parseRelativeTime(end, nowUs),
  };
}
