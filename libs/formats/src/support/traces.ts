// Helpers for the trace readers: ids, time checks, and keeping the readable part of a damaged file.
import {
  dateUs,
  FormatError,
  formatPlace,
  joinId,
  SECOND_US,
  type Codes,
  type Finding,
  type FindingKind,
  type Misc,
  type MiscValue,
  type Place,
  type Samples,
  type Segment,
} from "@seisq/core";
import type { ReadContext } from "../common/format.js";
import { WIDTH, type Binary, type NumberType } from "./binary.js";

/** An id from a header's codes. A dot or control character within a code would break the id, so it becomes `_`. */
export function idOf({ network = "", station = "", location = "", channel = "" }: Partial<Codes>): string {
  const clean = (code: string): string => code.replace(/[.\p{Cc}]/gu, "_");
  return joinId({
    network: clean(network),
    station: clean(station),
    location: location === "--" ? "" : clean(location),
    channel: clean(channel),
  });
}

/** A file's own name, without its folders or the suffix of a compressor. */
export const baseName = (file: string): string =>
  file
    .split(/[\\/]/)
    .at(-1)!
    .replace(/\.(?:gz|bz2)$/i, "");

/** The microseconds of a time of day. Second 60 runs on into the next minute. */
export const clockUs = (hour: number, minute: number, second: number): number =>
  (hour * 60 + minute) * 60 * SECOND_US + Math.round(second * SECOND_US);

export function findingAt(kind: FindingKind, place: Place, detail: string, more: Partial<Finding> = {}): Finding {
  const { byteOffset } = place;
  return {
    kind,
    message: `${formatPlace(place)}: ${detail}`,
    ...(byteOffset !== undefined && { byteOffset }),
    ...more,
  };
}

const isValidTime = (timeUs: number): boolean => timeUs >= dateUs(0, 1, 1) && timeUs < dateUs(10_000, 1, 1);

/** A time in whole microseconds; throws unless it lies in the years 0 to 9999. */
export function checkedTime(timeUs: number, place: Place, what: string): number {
  if (isValidTime(timeUs)) return Math.round(timeUs);
  throw new FormatError("malformed", place, `${what} is not a time in the years 0 to 9999`);
}

/**
 * Checks that a run's start and rate give each sample a valid time. Returns one segment, or none if the run is empty.
 */
export function checkedRun(startUs: number, rateHz: number, samples: Samples, place: Place): Segment[] {
  if (!(rateHz > 0 && rateHz < Infinity))
    throw new FormatError("malformed", place, `the sample rate is ${rateHz} Hz, and must be positive`);
  const segment = { startUs: checkedTime(startUs, place, "the start"), samples };
  checkedTime(startUs + (samples.length * SECOND_US) / rateHz, place, `the end, at a rate of ${rateHz} Hz,`);
  return samples.length > 0 ? [segment] : [];
}

/**
 * Returns how many of the `stated` samples at `offset` are in the file. Reports missing samples, and throws if all are
 * missing.
 */
export function availableSamples(
  data: Binary,
  offset: number,
  stated: number,
  type: NumberType,
  findings: Finding[],
): number {
  const width = WIDTH[type];
  if (stated < 0) throw new FormatError("malformed", data.place(offset), `the header states ${stated} samples`);
  if (data.has(offset, stated * width)) return stated;
  if (!data.has(offset, width)) data.need(offset, stated * width, `a run of ${stated} samples`);
  const held = Math.floor((data.size - offset) / width);
  const detail = `the file ends after ${held} of the ${stated} samples that the header states`;
  findings.push(findingAt("damaged", data.place(data.size), detail, { count: stated - held }));
  return held;
}

/** Reports any bytes after the expected end of the file, unless they are zero padding. */
export function reportSurplus(data: Binary, end: number, findings: Finding[]): void {
  const surplus = data.bytes.subarray(end);
  if (surplus.every((byte) => byte === 0)) return;
  const detail = `${surplus.length} bytes follow the samples that the header states, and were not read`;
  findings.push(findingAt("damaged", data.place(end), detail, { byteLength: surplus.length }));
}

/** The maximum number of errors in one file that are listed individually. */
const LISTED_FAULTS = 100;

/** Collects the errors in parts of a file, so that the other parts can still be read. */
export class Faults {
  readonly #listed: FormatError[] = [];
  readonly #findings: Finding[] = [];
  #count = 0;

  /** Reads one part. If that throws a FormatError, records the error with its `outcome` and returns undefined. */
  attempt<T>(read: () => T, outcome: string): T | undefined {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.add(error, outcome);
      return undefined;
    }
  }

  /** Errors are slow to make, so where there may be very many, pass a function that makes one. */
  add(fault: FormatError | (() => FormatError), outcome: string): void {
    if (++this.#count > LISTED_FAULTS) return;
    const error = fault instanceof FormatError ? fault : fault();
    const { byteOffset } = error.place;
    this.#listed.push(error);
    this.#findings.push({
      kind: "damaged",
      message: `${error.message}; ${outcome}`,
      ...(byteOffset !== undefined && { byteOffset }),
    });
  }

  /** Returns the errors as findings. If no data was kept, throws the first error instead. */
  toFindings(keptAny: boolean): Finding[] {
    const [first] = this.#listed;
    if (first && !keptAny) throw first;
    if (!first || this.#count <= LISTED_FAULTS) return this.#findings;
    const detail = `${this.#count - LISTED_FAULTS} more faults are not listed`;
    return [...this.#findings, findingAt("damaged", { file: first.place.file }, detail)];
  }
}

/** Header fields for `misc`: all of them with the `full` option, else none. */
export function fullMisc({ options }: ReadContext, ...headers: Readonly<Record<string, MiscValue>>[]): Misc {
  return new Map(options?.full ? headers.flatMap((header) => Object.entries(header)) : []);
}
