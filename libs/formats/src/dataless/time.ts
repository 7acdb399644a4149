import { SECOND_US, tryParseTime, yearDayUs } from "@seisq/core";

const SEED_TIME = /^(\d{4}), *(\d{1,3})(?:[, ]+(\d\d?)?(?::(\d\d?)?(?::(\d\d?(?:\.\d*)?)?)?)?)?$/;
/** From this year on, a time that cannot be, such as day 999, is a way to write "no end". */
const FAR_YEAR = 2100;

/**
 * Parses SEED's YYYY,DDD,HH:MM:SS.FFFF (trailing fields are optional) or ISO 8601. Returns undefined for other text.
 */
export function parseSeedTime(text: string): number | undefined {
  const match = SEED_TIME.exec(text.trim());
  if (!match) return tryParseTime(text);
  const field = (index: number): number => Number(match[index] ?? 0);
  // Day 366 is accepted in any year, because far-future end dates often use it.
  if (field(2) < 1 || field(2) > 366 || field(3) > 24 || field(4) > 59 || field(5) >= 61) return undefined;
  return yearDayUs(field(1), field(2)) + Math.round((field(3) * 3600 + field(4) * 60 + field(5)) * SECOND_US);
}

/** Whether the end of an epoch is an impossible time in the far future, which stands for an open end. */
export function isOpenEnd(text: string): boolean {
  const year = /^\s*(\d{4})[,-][\d,:.TZ -]+$/.exec(text)?.[1];
  return Number(year) >= FAR_YEAR && parseSeedTime(text) === undefined;
}
