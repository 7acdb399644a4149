import { SECOND_US, tryParseTime, yearDayUs } from "@seisq/core";

const SEED_TIME = /^(\d{4}), *(\d{1,3})(?:[, ]+(\d\d?)?(?::(\d\d?)?(?::(\d\d?(?:\.\d*)?)?)?)?)?$/;

/** SEED's YYYY,DDD,HH:MM:SS.FFFF, cut off anywhere, or else ISO 8601. Undefined if the text is neither. */
export function parseSeedTime(text: string): number | undefined {
  const match = SEED_TIME.exec(text.trim());
  if (!match) return tryParseTime(text);
  const field = (index: number): number => Number(match[index] ?? 0);
  // Far-off end dates are often put on day 366 of a year that has none.
  if (field(2) < 1 || field(2) > 366 || field(3) > 24 || field(4) > 59 || field(5) >= 61) return undefined;
  return yearDayUs(field(1), field(2)) + Math.round((field(3) * 3600 + field(4) * 60 + field(5)) * SECOND_US);
}
