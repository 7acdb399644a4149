// SeisIO's gap matrix, which is how the native format stores sample times.
import { SeisqError } from "./errors.js";
import type { Samples, Segment } from "./segments.js";
import { SECOND_US } from "./time.js";

/** Rows of [sample number from 1, microseconds]: the start, then each gap. With rate 0, the time of every sample. */
export type GapMatrix = [sampleNumber: number, microseconds: number][];

/** Rounds to the nearest whole number, and a half to the even one. */
export function roundHalfEven(value: number): number {
  const nearest = Math.round(value);
  return nearest - value === 0.5 && nearest % 2 !== 0 ? nearest - 1 : nearest;
}

/**
 * The sample interval as SeisIO rounds it, in whole microseconds. Gaps are computed from this value, so that SeisIO
 * reconstructs each segment's exact start.
 */
export const wholeIntervalUs = (rateHz: number): number => roundHalfEven(SECOND_US / rateHz);

/** The two columns of a gap matrix. */
export interface GapColumns {
  readonly sampleNumbers: Float64Array;
  readonly microseconds: Float64Array;
}

/** The gap matrix as two arrays, which are far quicker to make than its rows if there are thousands. */
export function toGapColumns(segments: readonly Segment[], rateHz: number): GapColumns {
  const sampleNumbers = new Float64Array(segments.length + 1);
  const microseconds = new Float64Array(segments.length + 1);
  const intervalUs = wholeIntervalUs(rateHz);
  let rows = 0;
  let count = 0;
  let expectedUs = 0;
  for (const { startUs, samples } of segments) {
    if (samples.length === 0) continue;
    sampleNumbers[rows] = count + 1;
    microseconds[rows++] = startUs - expectedUs;
    if (rateHz > 0) expectedUs = startUs + samples.length * intervalUs;
    count += samples.length;
  }
  if (rateHz > 0 && count > 0 && (rows === 1 || sampleNumbers[rows - 1]! < count)) sampleNumbers[rows++] = count;
  return { sampleNumbers: sampleNumbers.subarray(0, rows), microseconds: microseconds.subarray(0, rows) };
}

export function toGapMatrix(segments: readonly Segment[], rateHz: number): GapMatrix {
  const { sampleNumbers, microseconds } = toGapColumns(segments, rateHz);
  return Array.from(sampleNumbers, (sampleNumber, row) => [sampleNumber, microseconds[row]!]);
}

/** A gap-free run of samples, given by its position in the channel's sample array. */
export interface Run {
  readonly startUs: number;
  /** The index of its first sample, from 0. */
  readonly first: number;
  readonly length: number;
}

/** The runs that a gap matrix describes in `count` samples. */
export function gapMatrixRuns(t: GapMatrix, rateHz: number, count: number): Run[] {
  if (count === 0) return [];
  const malformed = (detail: string): SeisqError => new SeisqError("malformed", `the time matrix ${detail}`);
  if (!(rateHz > 0)) {
    if (t.length !== count) throw malformed(`of an irregular channel has ${t.length} rows for ${count} samples`);
    return t.map(([, startUs], first) => ({ startUs, first, length: 1 }));
  }
  if (t[0]?.[0] !== 1) throw malformed("does not begin with sample 1");
  const runs = [{ startUs: t[0][1], first: 0, length: count }];
  for (const [row, [sampleNumber, gapUs]] of t.entries()) {
    if (row === 0 || (gapUs === 0 && row === t.length - 1)) continue;
    const run = runs.at(-1)!;
    const first = sampleNumber - 1;
    if (first <= run.first || first >= count)
      throw malformed(`has sample number ${sampleNumber} out of order, in row ${row + 1}`);
    run.length = first - run.first;
    runs.push({ startUs: run.startUs + run.length * wholeIntervalUs(rateHz) + gapUs, first, length: count - first });
  }
  return runs;
}

/** Splits `x` into the segments that a gap matrix describes. The segments are views of `x`. */
export function fromGapMatrix(t: GapMatrix, x: Samples, rateHz: number): Segment[] {
  return gapMatrixRuns(t, rateHz, x.length).map(({ startUs, first, length }) => ({
    startUs,
    samples: x.subarray(first, first + length),
  }));
}
