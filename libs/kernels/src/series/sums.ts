import { heapBuffer, isInHeap, reserve } from "../heap.js";
import { kernelModule } from "../module.js";

export type Floats = Float32Array | Float64Array;

const kernel = kernelModule<{
  summarize(from: number, count: number, wide: boolean, out: number): void;
  moments(from: number, count: number, wide: boolean, out: number): void;
  subtractLine(to: number, from: number, count: number, wide: boolean, first: number, slope: number): void;
  firstNonFinite(from: number, count: number, wide: boolean): number;
}>("series-sums");

/**
 * Samples per call. Adding short partial sums preserves precision, and arrays outside the heap are copied one tile at a
 * time.
 */
const TILE = 8192;

interface Workspace {
  readonly results: Float64Array;
  readonly narrow: Float32Array;
  readonly wide: Float64Array;
}

let kept: Workspace | undefined;

/** Kept for the thread's life, as a day may have tens of thousands of segments. */
function workspace(): Workspace {
  if (kept) return kept;
  const address = reserve(8 * TILE + 64);
  return (kept = {
    results: new Float64Array(heapBuffer(), address + 8 * TILE, 8),
    narrow: new Float32Array(heapBuffer(), address, TILE),
    wide: new Float64Array(heapBuffer(), address, TILE),
  });
}

const tileFor = (samples: Floats): Floats => (samples instanceof Float64Array ? workspace().wide : workspace().narrow);

/** The address at which a kernel reads up to a tile of samples. */
function addressOf(samples: Floats, first: number, count: number): number {
  if (isInHeap(samples)) return samples.byteOffset + first * samples.BYTES_PER_ELEMENT;
  const tile = tileFor(samples);
  tile.set(samples.subarray(first, first + count));
  return tile.byteOffset;
}

/** Totals of samples. NaN counts only in `nanCount`. */
export interface Summary {
  sum: number;
  sumOfSquares: number;
  min: number;
  max: number;
  nanCount: number;
}

export function summarize(arrays: Iterable<Floats>): Summary {
  const { results } = workspace();
  const summary = { sum: 0, sumOfSquares: 0, min: Infinity, max: -Infinity, nanCount: 0 };
  for (const samples of arrays) {
    for (let first = 0; first < samples.length; first += TILE) {
      const count = Math.min(TILE, samples.length - first);
      kernel().summarize(addressOf(samples, first, count), count, samples instanceof Float64Array, results.byteOffset);
      summary.sum += results[0]!;
      summary.sumOfSquares += results[1]!;
      summary.min = Math.min(summary.min, results[2]!);
      summary.max = Math.max(summary.max, results[3]!);
      summary.nanCount += results[4]!;
    }
  }
  return summary;
}

/** The sums of x[i] and of (i − middle)·x[i], where the middle is (length − 1)/2. A NaN makes both NaN. */
export function centredMoments(samples: Floats): { sum: number; moment: number } {
  const { results } = workspace();
  const middle = (samples.length - 1) / 2;
  let sum = 0;
  let moment = 0;
  for (let first = 0; first < samples.length; first += TILE) {
    const count = Math.min(TILE, samples.length - first);
    kernel().moments(addressOf(samples, first, count), count, samples instanceof Float64Array, results.byteOffset);
    sum += results[0]!;
    moment += results[1]! + (first - middle) * results[0]!;
  }
  return { sum, moment };
}

/** Sets target[i] = source[i] − (start + slope·i). The two are of one type and length, and may be the same. */
export function subtractLine(target: Floats, source: Floats, start: number, slope: number): void {
  const tile = isInHeap(target) ? undefined : tileFor(target);
  for (let first = 0; first < source.length; first += TILE) {
    const count = Math.min(TILE, source.length - first);
    const to = tile ? tile.byteOffset : target.byteOffset + first * target.BYTES_PER_ELEMENT;
    const from = addressOf(source, first, count);
    kernel().subtractLine(to, from, count, source instanceof Float64Array, start + slope * first, slope);
    if (tile) target.set(tile.subarray(0, count), first);
  }
}

/** The index of the first NaN or infinity at or after `from`, or the length. */
export function firstNonFinite(samples: Floats, from = 0): number {
  // Non-finite samples often come in clusters, so the first search is short.
  for (let first = from, step = 512; first < samples.length; first += step, step = TILE) {
    const count = Math.min(step, samples.length - first);
    const found = kernel().firstNonFinite(addressOf(samples, first, count), count, samples instanceof Float64Array);
    if (found < count) return first + found;
  }
  return samples.length;
}
