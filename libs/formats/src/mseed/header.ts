// What the headers of both versions have in common.
import { DAY_US, SECOND_US, yearDayUs } from "@seisq/core";

/** Quality codes of version 2, in the order of the publication versions 1 to 4 that stand for them. */
export const QUALITIES = ["R", "D", "Q", "M"] as const;

/** A quality code of miniSEED 2: raw, undetermined, quality-controlled, or modified by a data centre. */
export type MseedQuality = (typeof QUALITIES)[number];

/** A JavaScript number can represent every microsecond in this range of years. */
export const FIRST_YEAR = 1685;
export const LAST_YEAR = 2254;

/** A rate outside these bounds is treated as corruption. */
export const MIN_RATE_HZ = 1e-9;
export const MAX_RATE_HZ = 1e9;

/**
 * The longest span of one record. Each day with a sample becomes a file, so one record with a wrong rate could
 * otherwise create 30,000 files.
 */
export const MAX_RECORD_DAYS = 1000;

/** How many samples at this rate lie within {@link MAX_RECORD_DAYS}. */
export const maxSamplesInRecord = (rateHz: number): number =>
  Math.floor((MAX_RECORD_DAYS * DAY_US * rateHz) / SECOND_US) + 1;

/** This many bytes are always enough to recognize the start of a header. */
export const MAX_FIXED_HEADER_BYTES = 48;

export interface RecordHeader {
  readonly version: 2 | 3;
  /** The length of the whole record, in bytes. It may extend past the available bytes. */
  readonly length: number;
  readonly id: string;
  readonly rateHz: number;
  readonly startUs: number;
  readonly sampleCount: number;
  readonly rank: number;
  readonly encoding: number;
  /** The byte order of the payload. */
  readonly littleEndian: boolean;
  /** From the record's start. */
  readonly payloadOffset: number;
  /** Irregularities in the header and how they were handled, each worded to follow "has". */
  readonly irregularities: readonly string[];
}

/** A header, or "incomplete" if the bytes end within it, or a description of its error. */
export type ParsedHeader = RecordHeader | "incomplete" | { readonly fault: string };

export const isHeader = (parsed: ParsedHeader): parsed is RecordHeader =>
  typeof parsed === "object" && !("fault" in parsed);

export const isClock = (hour: number, minute: number, second: number): boolean =>
  hour < 24 && minute < 60 && second <= 60;

export const isDate = (year: number, dayOfYear: number): boolean =>
  year >= FIRST_YEAR && year <= LAST_YEAR && dayOfYear >= 1 && dayOfYear <= 366;

/**
 * Converts header fields to a time, ignoring leap seconds. Second 60 is second 0 of the next minute, and a record's
 * samples follow its start at its rate, regardless of its flags. All samples are therefore kept, and an inserted leap
 * second appears as a one-second overlap with the first record after it.
 */
export function headerTimeUs(year: number, dayOfYear: number, hour: number, minute: number, second: number): number {
  return yearDayUs(year, dayOfYear) + ((hour * 60 + minute) * 60 + second) * SECOND_US;
}

export const SECOND_60 = "a start in second 60, read as second 0 of the next minute";
export const LEAP_SECOND = "a leap second, through which the samples are timed as if there were none";

/** Whether a record is within a second of midnight. Some loggers set the leap-second flag days in advance. */
export function isNearMidnight(startUs: number, sampleCount: number, rateHz: number): boolean {
  const endUs = startUs + (sampleCount * SECOND_US) / rateHz;
  return Math.floor((startUs - SECOND_US) / DAY_US) !== Math.floor((endUs + SECOND_US) / DAY_US);
}
