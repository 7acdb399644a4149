// The waveform datasets of an ASDF file: /Waveforms/NET.STA/NET.STA.LOC.CHA__START__END__TAG.
import { FormatError, SECOND_US, sampleTimeUs, type Samples } from "@seisq/core";
import type { Dataset } from "h5wasm/node";
import { asSamples, type StoredNumbers } from "../support/samples.js";
import { checkedTime } from "../support/traces.js";

/** One run of samples in an ASDF file. */
export interface AsdfTrace {
  readonly id: string;
  readonly tag: string;
  /** Its path within the file. */
  readonly path: string;
  readonly rateHz: number;
  readonly sampleCount: number;
  /** The end is one interval after the last sample. */
  readonly startUs: number;
  readonly endUs: number;
  /** The `publicID`s of the events that it belongs to. */
  readonly eventIds: readonly string[];
  readonly labels: readonly string[];
}

/** The prefix of the label with which seisq marks samples that are no longer counts, as in "units=m/s". */
export const UNITS_LABEL = "units=";

/** The most bytes that one read of a dataset may give: 1 GiB. */
export const READ_LIMIT_BYTES = 2 ** 30;
/** Deflate's maximum compression ratio. A dataset that claims more data than this allows is corrupt. */
export const MAX_COMPRESSION_RATIO = 1032;

const NUMBER_CLASSES = [0, 1]; // H5T_INTEGER, H5T_FLOAT
const NAME = /^((?:[^.]*\.){3}.*?)__.*?__.*?__(.*)$/;

/** The length of a dataset that is a plain list of numbers. */
export function lengthOf(dataset: Dataset, file: string): number {
  const { shape, type, size } = dataset.metadata;
  if (shape?.length === 1 && shape[0]! >= 0 && NUMBER_CLASSES.includes(type) && [1, 2, 4, 8].includes(size))
    return shape[0]!;
  throw new FormatError("unsupported", { file }, `${dataset.path} is not a list of numbers`);
}

/**
 * Converts nanoseconds to the nearest microsecond. A count of nanoseconds is too large for a number to hold exactly.
 */
function microseconds(nanoseconds: unknown): number {
  if (typeof nanoseconds !== "bigint") return typeof nanoseconds === "number" ? nanoseconds / 1000 : NaN;
  return Number(nanoseconds / 1000n) + Math.round(Number(nanoseconds % 1000n) / 1000);
}

/** The id and tag in a dataset's name. */
export function parseName(name: string): Pick<AsdfTrace, "id" | "tag"> | undefined {
  const [, id, tag = ""] = NAME.exec(name) ?? [];
  return id === undefined ? undefined : { id, tag };
}

/** Describes a dataset from its attributes, without reading samples. */
export function describeTrace(dataset: Dataset, name: Pick<AsdfTrace, "id" | "tag">, file: string): AsdfTrace {
  const { path, attrs } = dataset;
  const scalar = (key: string): unknown => {
    const attribute = attrs[key];
    if (attribute?.metadata.total_size !== 1) return undefined;
    const { value } = attribute;
    return value && typeof value === "object" ? (value as ArrayLike<unknown>)[0] : value;
  };
  const list = (key: string): string[] => {
    const text = scalar(key);
    return typeof text === "string" ? text.split(",").flatMap((item) => item.trim() || []) : [];
  };
  const rateHz = Number(scalar("sampling_rate"));
  if (!(rateHz > 0 && rateHz < Infinity))
    throw new FormatError("malformed", { file }, `${path} has no positive sampling_rate`);
  const sampleCount = lengthOf(dataset, file);
  const startUs = checkedTime(microseconds(scalar("starttime")), { file }, `the starttime of ${path}`);
  checkedTime(startUs + (sampleCount * SECOND_US) / rateHz, { file }, `the end of ${path}`);
  const endUs = sampleTimeUs({ startUs }, rateHz, sampleCount);
  return { ...name, path, rateHz, sampleCount, startUs, endUs, eventIds: list("event_id"), labels: list("labels") };
}

/** Converts h5wasm values to samples. Also returns how many integers had to be rounded to fit a 64-bit float. */
export function samplesOf(values: StoredNumbers | BigInt64Array | BigUint64Array): [Samples, rounded: number] {
  if (!(values instanceof BigInt64Array || values instanceof BigUint64Array)) return [asSamples(values), 0];
  const numbers = new Float64Array(values.length);
  let rounded = 0;
  for (let index = 0; index < values.length; index++) {
    const value = (numbers[index] = Number(values[index]));
    if (!Number.isSafeInteger(value) && BigInt(value) !== values[index]) rounded++;
  }
  return [asSamples(numbers), rounded];
}
