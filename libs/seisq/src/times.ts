import { parseTimeWindow, type TimeSpec } from "@seisq/clients";
import { calendarTime, dateUs, formatTime, SeisqError, yearDayUs } from "@seisq/core";

/** A date as seconds since 1970. */
export const d2u = (date: Date): number => date.getTime() / 1000;

/** Seconds since 1970 as a date, to the nearest millisecond. */
export const u2d = (seconds: number): Date => new Date(Math.round(seconds * 1000));

/** The month and day, both from 1, of a day of the year. */
export function j2md(year: number, dayOfYear: number): [month: number, day: number] {
  const date = calendarTime(yearDayUs(year, dayOfYear));
  if (date.dayOfYear !== dayOfYear || date.year !== year)
    throw new SeisqError("bad-argument", `${year} has no day ${dayOfYear}`);
  return [date.month, date.day];
}

/** The day of the year of a date. */
export function md2j(year: number, month: number, day: number): number {
  const date = calendarTime(dateUs(year, month, day));
  if (date.month !== month || date.day !== day)
    throw new SeisqError("bad-argument", `there is no date ${year}-${month}-${day}`);
  return date.dayOfYear;
}

/**
 * Returns a window's start and end as text, the earlier first. A number is an offset in seconds from the other time. If
 * both are numbers, they are offsets from the start of the current minute.
 */
export function parsetimewin(s: TimeSpec, t: TimeSpec): [start: string, end: string] {
  const { startUs, endUs } = parseTimeWindow(s, t);
  return [formatTime(startUs).slice(0, -1), formatTime(endUs).slice(0, -1)];
}
