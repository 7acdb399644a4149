import { segmentLike, SeisqError, withSegments, type Samples, type Segment, type SeisChannel } from "@seisq/core";
import {
  allocate,
  copyInto,
  firstNonFinite,
  paysToPutOff,
  release,
  type FilterJob,
  type PendingPasses,
} from "@seisq/kernels";

/** An array of the same type, with arbitrary content. */
export const allocateLike = (samples: Samples, length = samples.length): Samples =>
  samples instanceof Float64Array ? allocate(Float64Array, length) : allocate(Float32Array, length);

/** An array this long gets memory of its own, so that it can be released by itself. */
const OWN_ARRAY_SAMPLES = 4096;

/** The longest of the arrays that short ones lie in. */
const MAX_COMMON_SAMPLES = 2 ** 18;

/**
 * Does what {@link allocateLike} does, for each segment of a channel. The short arrays lie end to end in common ones, because
 * a day may have tens of thousands of them.
 */
export class SegmentArrays {
  #common: Float32Array = new Float32Array(0);
  #used = 0;

  like(samples: Samples, length = samples.length): Samples {
    if (samples instanceof Float64Array || length >= OWN_ARRAY_SAMPLES) return allocateLike(samples, length);
    if (this.#used + length > this.#common.length) {
      const doubled = Math.min(2 * this.#common.length, MAX_COMMON_SAMPLES);
      this.#common = allocate(Float32Array, Math.max(length, doubled));
      this.#used = 0;
    }
    this.#used += length;
    return this.#common.subarray(this.#used - length, this.#used);
  }
}

/** Frees an array, if it is long enough to have memory of its own. */
export function releaseIfLong(samples: Samples): void {
  if (samples.length >= OWN_ARRAY_SAMPLES) release(samples);
}

/** The output array for these samples: the input itself with `reuse`, otherwise a new array. */
export const targetFor = (samples: Samples, reuse: boolean | undefined): Samples =>
  reuse ? samples : allocateLike(samples);

/** Returns the samples in an array that may be modified. They are copied unless `reuse` is set. */
export function writable(samples: Samples, reuse: boolean | undefined): Samples {
  const target = targetFor(samples, reuse);
  if (target !== samples) copyInto(target, samples);
  return target;
}

/** Changes the samples from index `first` up to `end`, each by itself. */
export type Change<Values> = (samples: Samples, values: Values, first: number, end: number) => void;

/** Changes all samples by the given values: later and tile by tile if that pays, and otherwise at once. */
export function changeInTiles<Values>(
  samples: Samples,
  pending: PendingPasses | undefined,
  change: Change<Values>,
  values: Values,
): void {
  if (pending && paysToPutOff(samples)) pending.addPointwise(samples, change.bind(undefined, samples, values));
  else change(samples, values, 0, samples.length);
}

/** The segment itself if these are its samples, and otherwise one like it. */
export const withSamples = (segment: Segment, samples: Samples): Segment =>
  samples === segment.samples ? segment : segmentLike(segment, samples);

/** A channel with new samples in each segment. */
export function mapSamples<C extends SeisChannel>(channel: C, change: (samples: Samples) => Samples): C {
  const segments = channel.segments.slice();
  for (let at = 0; at < segments.length; at++) segments[at] = withSamples(segments[at]!, change(segments[at]!.samples));
  return withSegments(channel, segments);
}

/** Visits each run of samples that has neither NaN nor infinity. */
export function forEachFiniteRun(samples: Samples, visit: (run: Samples, first: number) => void): void {
  for (let first = 0; first < samples.length;) {
    let end = firstNonFinite(samples, first);
    if (end > first) visit(end - first === samples.length ? samples : samples.subarray(first, end), first);
    while (end < samples.length && !Number.isFinite(samples[end])) end++;
    first = end;
  }
}

/** Adds a job for each finite run of `input`, with the same part of `output`. The other samples are copied there. */
export function addFiniteJobs(jobs: FilterJob[], input: Samples, output: Samples): void {
  if (input.length > 0 && firstNonFinite(input) === input.length) return void jobs.push({ input, output });
  let done = 0;
  const copyUpTo = (end: number): void => {
    for (; done < end; done++) output[done] = input[done]!;
  };
  forEachFiniteRun(input, (run, first) => {
    copyUpTo(first);
    done += run.length;
    jobs.push({ input: run, output: output === input ? run : output.subarray(first, done) });
  });
  copyUpTo(input.length);
}

/** Whether an operation skips a channel: it is empty, or it is irregularly sampled and `irregular` is not set. */
export const isSkipped = (channel: SeisChannel, irregular = false): boolean =>
  !(channel.fs > 0 || irregular) || channel.segments.every(({ samples }) => samples.length === 0);

/** Adds the note of an operation, as in "taper(maxSeconds = 10)". */
export function addProcessingNote<C extends SeisChannel>(channel: C, name: string, parameters: object = {}): C {
  const set = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return channel.note(`${name}(${set.map(([key, value]) => `${key} = ${value}`).join(", ")})`, "processing");
}

/** Throws "bad-argument" unless the option is valid. */
export function checkOption(valid: boolean, option: string, wanted: string, found: unknown): asserts valid {
  if (!valid) throw new SeisqError("bad-argument", `${option} must be ${wanted}, found ${String(found)}`);
}
