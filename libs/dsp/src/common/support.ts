import { segmentLike, SeisqError, type Samples, type Segment, type SeisChannel } from "@seisq/core";
import { allocate, copyInto, firstNonFinite, release, type PendingPasses } from "@seisq/kernels";

/** An array of the same type, with arbitrary content. */
export const allocateLike = (samples: Samples, length = samples.length): Samples =>
  samples instanceof Float64Array ? allocate(Float64Array, length) : allocate(Float32Array, length);

/** An array this long gets memory of its own, so that it can be released by itself. */
const OWN_ARRAY_SAMPLES = 4096;

/**
 * Like {@link allocateLike} for each of some arrays. The short ones lie end to end in a common array, because a day may
 * have tens of thousands of them.
 */
export function allocateEachLike(arrays: readonly Samples[], lengths: readonly number[]): Samples[] {
  const isShared = (at: number): boolean => arrays[at] instanceof Float32Array && lengths[at]! < OWN_ARRAY_SAMPLES;
  const total = lengths.reduce((sum, length, at) => (isShared(at) ? sum + length : sum), 0);
  const { buffer, byteOffset } = allocate(Float32Array, total);
  let next = byteOffset;
  return lengths.map((length, at) => {
    if (!isShared(at)) return allocateLike(arrays[at]!, length);
    next += 4 * length;
    return new Float32Array(buffer, next - 4 * length, length);
  });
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

/** Changes each sample by itself, in ranges of indices: later and tile by tile if that pays, and otherwise at once. */
export function changeInTiles(
  samples: Samples,
  pending: PendingPasses | undefined,
  change: (first: number, end: number) => void,
): void {
  if (pending) pending.addPointwise(samples, change);
  else change(0, samples.length);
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
