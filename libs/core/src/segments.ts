import { SECOND_US, type Span } from "./time.js";

/** Samples are Float32, or Float64 where Float32 would change a value. */
export type Samples = Float32Array | Float64Array;

/** Samples without a gap. In an irregular channel (rate 0) each sample is a segment of its own. */
export interface Segment {
  /** The first sample's time, in whole microseconds since 1970. */
  readonly startUs: number;
  readonly samples: Samples;
  /** Where overlapping samples differ, the higher rank wins. Readers give the publication version (R 1, D 2, Q 3, M 4). */
  readonly rank?: number;
}

/** The time of a sample, to the nearest microsecond. It is computed from the index, so errors never add up. */
export function sampleTimeUs(segment: Pick<Segment, "startUs">, rateHz: number, index: number): number {
  return rateHz > 0 ? segment.startUs + Math.round((index * SECOND_US) / rateHz) : segment.startUs;
}

export const lastSampleUs = (segment: Segment, rateHz: number): number =>
  sampleTimeUs(segment, rateHz, segment.samples.length - 1);

/** From the first sample to one interval after the last. An irregular sample takes up one microsecond. */
export function segmentSpan(segment: Segment, rateHz: number): Span {
  const endUs = rateHz > 0 ? sampleTimeUs(segment, rateHz, segment.samples.length) : segment.startUs + 1;
  return { startUs: segment.startUs, endUs };
}

/** How many of `length` samples from `startUs` lie before a time, by {@link sampleTimeUs}. */
export function countBefore(startUs: number, length: number, rateHz: number, timeUs: number): number {
  if (timeUs <= startUs) return 0;
  const run = { startUs };
  if (timeUs > sampleTimeUs(run, rateHz, length - 1)) return length;
  let count = Math.ceil(((timeUs - startUs) * rateHz) / SECOND_US);
  while (sampleTimeUs(run, rateHz, count - 1) >= timeUs) count--;
  while (sampleTimeUs(run, rateHz, count) < timeUs) count++;
  return count;
}

/** A segment with the rank of another, and new samples or a new time. This is faster than spreading, in loops over many. */
export const segmentLike = ({ rank, startUs: ownUs }: Segment, samples: Samples, startUs = ownUs): Segment =>
  rank === undefined ? { startUs, samples } : { startUs, samples, rank };

/** A view of the samples from index `first` up to but not including `end`. */
export function sliceSegment(segment: Segment, rateHz: number, first: number, end: number): Segment {
  if (first === 0 && end === segment.samples.length) return segment;
  return segmentLike(segment, segment.samples.subarray(first, end), sampleTimeUs(segment, rateHz, first));
}

/** Views of the samples that lie within a span. */
export function cutSegments(segments: readonly Segment[], rateHz: number, span: Span): Segment[] {
  const within = segments.slice();
  let count = 0;
  for (const segment of segments) {
    const { startUs, samples } = segment;
    if (startUs >= span.endUs) continue;
    const lastUs = lastSampleUs(segment, rateHz);
    if (lastUs < span.startUs) continue;
    const first = startUs >= span.startUs ? 0 : countBefore(startUs, samples.length, rateHz, span.startUs);
    const end = lastUs < span.endUs ? samples.length : countBefore(startUs, samples.length, rateHz, span.endUs);
    if (first < end) within[count++] = sliceSegment(segment, rateHz, first, end);
  }
  within.length = count;
  return within;
}

export function countSamples(segments: readonly Segment[]): number {
  let count = 0;
  for (const { samples } of segments) count += samples.length;
  return count;
}

const samplesOf = ({ samples }: Segment): Samples => samples;

/** The array of each segment. */
export const arraysOf = (segments: readonly Segment[]): Samples[] => segments.map(samplesOf);

/** One view of arrays that lie end to end in memory, or undefined if they do not. */
export function adjoined(arrays: readonly Samples[]): Samples | undefined {
  const [first] = arrays;
  if (!first) return undefined;
  const { buffer, byteOffset, constructor, BYTES_PER_ELEMENT: width } = first;
  let length = 0;
  for (const array of arrays) {
    const follows = array.byteOffset === byteOffset + length * width;
    if (!follows || array.buffer !== buffer || array.constructor !== constructor) return undefined;
    length += array.length;
  }
  return first instanceof Float64Array
    ? new Float64Array(first.buffer, first.byteOffset, length)
    : new Float32Array(first.buffer, first.byteOffset, length);
}

/** Concatenates arrays, as Float64 if any of them is. Returns a view without copying if they are adjacent in memory. */
export function concatSamples(arrays: readonly Samples[]): Samples {
  const view = adjoined(arrays);
  if (view) return view;
  const length = arrays.reduce((sum, array) => sum + array.length, 0);
  const joined = arrays.some((array) => array instanceof Float64Array)
    ? new Float64Array(length)
    : new Float32Array(length);
  let offset = 0;
  for (const array of arrays) {
    joined.set(array, offset);
    offset += array.length;
  }
  return joined;
}

/** Numbers as samples: Float32 if that changes none of them, else Float64. */
export function toSamples(values: ArrayLike<number>): Samples {
  if (values instanceof Float32Array) return values;
  for (let index = 0; index < values.length; index++) {
    const value = values[index]!;
    if (Math.fround(value) !== value && !Number.isNaN(value))
      return values instanceof Float64Array ? values : new Float64Array(values);
  }
  return new Float32Array(values);
}

/**
 * Joins each segment to the preceding run if it starts within half an interval of the run's next sample time. Segments
 * are not sorted first. Sample times are computed from the run's first sample, so small offsets cannot accumulate.
 */
export function joinSegments(segments: readonly Segment[], rateHz: number): Segment[] {
  const runs: { first: Segment; arrays: Samples[]; length: number }[] = [];
  for (const segment of segments) {
    const run = runs.at(-1);
    const offBy = run ? ((segment.startUs - run.first.startUs) * rateHz) / SECOND_US - run.length : Infinity;
    if (run && rateHz > 0 && Math.abs(offBy) <= 0.5 && run.first.rank === segment.rank) {
      run.arrays.push(segment.samples);
      run.length += segment.samples.length;
    } else runs.push({ first: segment, arrays: [segment.samples], length: segment.samples.length });
  }
  return runs.map(({ first, arrays }) => (arrays.length === 1 ? first : { ...first, samples: concatSamples(arrays) }));
}
