// Lines whose fields may touch, and so are cut by column. Columns count from 1, and a range includes both of its ends.
import { FormatError, SECOND_US, tryParseTime, type Place } from "@seisq/core";
import { decodeText, splitLines } from "../common/text.js";
import { parseDecimal, quoted } from "../xml/values.js";

export interface Line {
  readonly text: string;
  readonly place: Place;
}

export const linesOf = (bytes: Uint8Array, file: string): Line[] =>
  splitLines(decodeText(bytes)).map((text, index) => ({ text, place: { file, line: index + 1 } }));

export function failAt({ place }: Line, detail: string): never {
  throw new FormatError("malformed", place, detail);
}

/** Undefined for a field that is blank, or filled with asterisks because its number did not fit. */
export function numberOf(field: string | undefined, line: Line): number | undefined {
  if (field === undefined || /^[\s*_]*$/.test(field)) return undefined;
  return parseDecimal(field) ?? failAt(line, `${quoted(field)} is not a number`);
}

export const textIn = ({ text }: Line, first: number, last = first): string => text.slice(first - 1, last).trim();

export const columnReader = (line: Line) => (first: number, last: number) =>
  numberOf(line.text.slice(first - 1, last), line);

/** Throws if a latitude or a longitude cannot be one. */
export function checkPosition(line: Line, lat = 0, lon = 0): void {
  if (Math.abs(lat) > 90) failAt(line, `the latitude ${lat} is outside -90 to 90`);
  if (Math.abs(lon) > 360) failAt(line, `the longitude ${lon} is outside -360 to 360`);
}

/** The start of a day. It throws if the calendar has no such day. */
export function midnightUs(line: Line, year = NaN, month = NaN, day = NaN): number {
  return (
    tryParseTime(`${year}-${month}-${day}`) ??
    failAt(line, `year ${year}, month ${month} and day ${day} are not a date`)
  );
}

/** The time since midnight. Locators write 60 seconds or more, where they have not carried them into the minute. */
export function clockUs(
  line: Line,
  [hour = 0, minute = 0, seconds = 0]: readonly (number | undefined)[],
  maxHour = 24,
): number {
  if (hour < 0 || hour > maxHour || minute < 0 || minute > 60) failAt(line, `${hour}:${minute} is not a time of day`);
  return Math.round((hour * 3600 + minute * 60 + seconds) * SECOND_US);
}
