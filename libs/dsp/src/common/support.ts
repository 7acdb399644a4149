import { segmentLike, SeisqError, type Samples, type Segment, type SeisChannel } from "@seisq/core";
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

const isShared = (like: Samples, length: number): boolean => like instanceof Float32Array && length < OWN_ARRAY_SAMPLES;

/**
 * Like {@link allocateLike} for each of some arrays. The short ones lie end to end in a common array, because a day may
 * have tens of thousands of them.
 */
export function allocateEachLike(arrays: readonly Samples[], lengths: readonly number[]): Samples[] {
  let total = 0;
  for (let at = 0; at < lengths.length; at++) if (isShared(arrays[at]!, lengths[at]!)) total += lengths[at]!;
  const { buffer, byteOffset } = allocate(Float32Array, total);
  const results: Samples[] = [];
  let next = byteOffset;
  for (const length of lengths) {
    const like = arrays[results.length]!;
    if (isShared(like, length)) {
      results.push(new Float32Array(buffer, next, length));
      next += 4 * length;
    } else results.push(allocateLike(like, length));
  }
  return results;
}

/** Frees those of some arrays that are long enough to matter. */
export function releaseEach(arrays: readonly Samples[]): void {
  for (const samples of arrays) if (samples.length >= OWN_ARRAY_SAMPLES) release(samples);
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
export const mapSamples = <C extends SeisChannel>(channel: C, change: (samples: Samples) => Samples): C =>
  channel.with({ segments: channel.segments.map((segment) => withSamples(segment, change(segment.samples))) });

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
    jobs.push({ input: run, output: output.subarray(first, done) });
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
