// Parses times that were typed by people or saved by spreadsheets.
import { DAY_US, dateUs, tryParseTime } from "@seisq/core";

export type DateOrder = "day-first" | "month-first";

const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const YEAR_LAST = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})(?!\d)/;
const DAY_NAME_YEAR = /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]?([a-z]{3,9})\.?,?[- /]?(\d{4})(?!\d)/i;
const NAME_DAY_YEAR = /^([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})(?!\d)/i;
const YEAR_FIRST = /^(\d{4})([-/. ])(\d\d?|[a-z]{3,9})\2(\d\d?)(?!\d)/i;

const monthOf = (text: string): number => Number(text) || MONTHS.indexOf(text.slice(0, 3).toLowerCase()) + 1;

/**
 * The day and month order of a date that ends in its year, or undefined if it is ambiguous. Dates with dots have the
 * day first.
 */
export function dateOrderOf(text: string): DateOrder | undefined {
  const [, first, separator, second] = YEAR_LAST.exec(text) ?? [];
  if (Number(second) > 12) return "month-first";
  return Number(first) > 12 || separator === "." ? "day-first" : undefined;
}

/** Whether the date means two different days in the two orders. */
export function isAmbiguous(text: string): boolean {
  const match = YEAR_LAST.exec(text);
  return !!match && !dateOrderOf(text) && Number(match[1]) !== Number(match[3]);
}

function withIsoDate(text: string, order: DateOrder | undefined): string {
  const iso = (year: string, month: string, day: string): string => `${year}-${monthOf(month)}-${day}`;
  return text
    .replace(YEAR_FIRST, (_, year: string, _separator, month: string, day: string) => iso(year, month, day))
    .replace(YEAR_LAST, (_, a: string, _separator, b: string, year: string) =>
      order === "month-first" ? iso(year, a, b) : iso(year, b, a),
    )
    .replace(DAY_NAME_YEAR, (_, day: string, month: string, year: string) => iso(year, month, day))
    .replace(NAME_DAY_YEAR, (_, month: string, day: string, year: string) => iso(year, month, day));
}

/** A count of days as spreadsheets keep them (from 1927 on), or of seconds or milliseconds since 1970 (from 1973 on). */
function parseNumericTime(text: string): number | undefined {
  const digits = /^(\d+)(?:[.,]\d+)?$/.exec(text)?.[1]!.length;
  const value = Number(text.replace(",", "."));
  if (digits === 5) return dateUs(1899, 12, 30) + Math.round((value * DAY_US) / 1000) * 1000;
  if (digits === 9 || digits === 10) return Math.round(value * 1e6);
  return digits === 13 ? Math.round(value * 1000) : undefined;
}

/** The time in microseconds, and whether it is written to the second; undefined if the text has no whole date. */
export function parseTypedTime(text: string, order?: DateOrder): { timeUs: number; hasSeconds: boolean } | undefined {
  if (text.length > 80) return undefined;
  const counted = parseNumericTime(text);
  if (counted !== undefined) return { timeUs: counted, hasSeconds: !/^\d{5}$/.test(text) };
  const iso = withIsoDate(
    text
      .normalize("NFKC")
      .replace(/\s+/g, " ")
      .replace(/^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? /i, ""),
    order,
  )
    .replace(/^(\d{8})(\d{6})/, "$1T$2")
    .replace(/(?:, |_| at )(?=\d\d?:)/, " ")
    .replace(/ ?(?:GMT|UTC)(?=[+-]|$)/i, "")
    .replace(/\b(\d\d?)((?::[\d.,]+)+) ?([ap])\.?m\.?/i, (_, hour: string, rest: string, half: string) => {
      return `${(Number(hour) % 12) + (half.toLowerCase() === "p" ? 12 : 0)}${rest}`;
    });
  const timeUs = /^\d{4}(?:-\d\d?-\d|\d{4}|[.,-]\d{3})/.test(iso) ? tryParseTime(iso) : undefined;
  return timeUs === undefined ? undefined : { timeUs, hasSeconds: /:\d\d:\d\d|[T ]\d{6}/i.test(iso) };
}

/** Whether a text is more than a time of day. */
export const hasDate = (text: string): boolean => /^\d{4}-|^\d{8}[T \d]|\d[-/.]\d+[-/.]\d|[a-z]{3}.*\d{4}/i.test(text);

/** Whether a time states its own zone, or is a count since 1970, which has none. */
export const hasZone = (text: string): boolean =>
  /(?:z|utc|gmt|[T :]\d[\d:.,]* ?(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)$|^(?:\d{9,10}|\d{13})(?:[.,]\d+)?$/i.test(text);
