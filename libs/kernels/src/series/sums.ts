import type { Floats } from "../floats.js";
import { heapBuffer, isInHeap, reserve } from "../heap.js";
import { kernelModule } from "../module.js";

const kernel = kernelModule<{
  sums(from: number, count: number, wide: boolean, wanted: number, out: number): void;
  subtractGentleLine(to: number, from: number, count: number, first: number, slope: number): void;
  subtractLine(to: number, from: number, count: number, wide: boolean, first: number, slope: number): void;
  firstNonFinite(from: number, count: number, wide: boolean): number;
}>("series-sums");

/**
 * Samples per call. Adding short partial sums preserves precision, and arrays outside the heap are copied one tile at a
 * time.
 */
const TILE = 32_768;
/** The kernels build a line by adding, so they subtract it from no more samples than this at a time. */
const LINE_TILE = 8192;
/** Within a tile of an array this long, a line rises by so small a share of its range that Float32 holds it well. */
const MIN_GENTLE_SAMPLES = 64 * LINE_TILE;

// What the kernel `sums` computes besides the sum.
const FIGURES = 1;
const MOMENT = 2;
/** The number of values that it stores. */
const RESULT_COUNT = 6;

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

/** The sums of x[i] and of (i − middle)·x[i], where the middle is (length − 1)/2. */
export interface Moments {
  readonly sum: number;
  /** It is not finite if any sample is not. */
  readonly moment: number;
}

/** The results of the kernel `sums` for up to a tile of samples. They are valid until the next call. */
function sumsOfTile(samples: Floats, first: number, count: number, wanted: number): Float64Array {
  const { results } = workspace();
  kernel().sums(addressOf(samples, first, count), count, samples instanceof Float64Array, wanted, results.byteOffset);
  return results;
}

const wantedFor = (withMoments: boolean): number => (withMoments ? FIGURES | MOMENT : FIGURES);

/**
 * The number of a sample, counted in sample intervals from 1970. Samples often lie on a whole or a half interval. A third
 * is added before rounding down, so that a microsecond of error in such a time does not change its number.
 */
export const sampleNumberAt = (timeUs: number, rateHz: number): number => Math.floor((timeUs / 1e6) * rateHz + 1 / 3);

/** The number of samples before the first whose number is a multiple of the tile's length. */
const leadOf = (firstNumber: number): number => (TILE - (firstNumber % TILE)) % TILE;

/**
 * The sums of whole tiles, taken as their samples are decoded and still in the cache. `summarize` gives the same result
 * with and without them. They are found by address, so they are void once their samples are changed or released.
 */
export class TileSums {
  readonly withMoments: boolean;
  /** For each run of adjacent tiles: the address of the first, and the results of the kernel for all of them end to end. */
  readonly #runs: { readonly address: number; readonly results: number[] }[] = [];

  constructor(withMoments: boolean) {
    this.withMoments = withMoments;
  }

  /**
   * Takes the sums of samples without a gap. `firstNumber` is the {@link sampleNumberAt} the first of them. Returns the
   * index at which the first tile that is not whole begins, or the length if that lies beyond it.
   */
  add(samples: Float32Array, firstNumber: number): number {
    if (!isInHeap(samples)) return samples.length;
    let first = leadOf(firstNumber);
    for (; first + TILE <= samples.length; first += TILE) {
      const results = sumsOfTile(samples, first, TILE, wantedFor(this.withMoments));
      const run = this.#runToContinueAt(samples.byteOffset + 4 * first);
      for (let at = 0; at < RESULT_COUNT; at++) run.push(results[at]!);
    }
    return Math.min(first, samples.length);
  }

  #runToContinueAt(address: number): number[] {
    const last = this.#runs.at(-1);
    if (last && last.address + (last.results.length / RESULT_COUNT) * 4 * TILE === address) return last.results;
    const results: number[] = [];
    this.#runs.push({ address, results });
    return results;
  }

  include(other: TileSums): void {
    for (const run of other.#runs) this.#runs.push(run);
  }

  /** Those of the whole tile that begins at an index, if they were taken. They are valid until the next call. */
  at(samples: Floats, first: number): Float64Array | undefined {
    if (!(samples instanceof Float32Array && isInHeap(samples))) return undefined;
    // The latest run comes first, since its samples may lie where those of an earlier one were.
    for (let index = this.#runs.length - 1; index >= 0; index--) {
      const run = this.#runs[index]!;
      const tile = (samples.byteOffset + 4 * first - run.address) / (4 * TILE);
      if (!(Number.isInteger(tile) && tile >= 0 && tile * RESULT_COUNT < run.results.length)) continue;
      const { results } = workspace();
      for (let at = 0; at < RESULT_COUNT; at++) results[at] = run.results[tile * RESULT_COUNT + at]!;
      return results;
    }
    return undefined;
  }
}

/** One pass over the samples, whose first tile has `lead` of them. With a `summary`, their totals are added to it. */
function addUp(samples: Floats, wanted: number, summary?: Summary, lead = 0, known?: TileSums): Moments {
  const middle = (samples.length - 1) / 2;
  let sum = 0;
  let moment = 0;
  for (let first = 0, end = lead || TILE; first < samples.length; first = end, end += TILE) {
    const count = Math.min(end, samples.length) - first;
    const results = (count === TILE && known?.at(samples, first)) || sumsOfTile(samples, first, count, wanted);
    sum += results[0]!;
    moment += results[1]! + (first - middle) * results[0]!;
    if (!summary) continue;
    summary.sum += results[0]!;
    summary.sumOfSquares += results[2]!;
    summary.min = Math.min(summary.min, results[3]!);
    summary.max = Math.max(summary.max, results[4]!);
    summary.nanCount += results[5]!;
  }
  return { sum, moment };
}

/** Where the tiles of some arrays lie in time, and the sums that are known of them. */
export interface TileGrid {
  /** The {@link sampleNumberAt} the first sample of an array, by its position in the list. */
  firstNumberOf(position: number): number;
  readonly known?: TileSums | undefined;
}

/** If `moments` is given, those of each array are found in the same pass and appended to it. */
export function summarize(arrays: readonly Floats[], moments?: Moments[], grid?: TileGrid): Summary {
  const summary = { sum: 0, sumOfSquares: 0, min: Infinity, max: -Infinity, nanCount: 0 };
  const withMoments = moments !== undefined;
  const known = grid?.known?.withMoments === withMoments ? grid.known : undefined;
  for (let position = 0; position < arrays.length; position++) {
    const samples = arrays[position]!;
    const lead = grid && samples.length > TILE ? leadOf(grid.firstNumberOf(position)) : 0;
    const own = addUp(samples, wantedFor(withMoments), summary, lead, known);
    moments?.push(own);
  }
  return summary;
}

/** The slope, for each sample, of the least-squares line through `count` samples that have this moment. */
export const slopeOf = (moment: number, count: number): number =>
  count > 1 ? (12 * moment) / (count * (count * count - 1)) : 0;

/** A NaN makes both sums NaN. */
export const centredMoments = (samples: Floats): Moments => addUp(samples, MOMENT);

/**
 * Sets target[i] = source[i] − (start + slope·i), for the indices from `begin` up to `end`. The two arrays are of one type
 * and length, and may be the same.
 */
export function subtractLine(
  target: Floats,
  source: Floats,
  start: number,
  slope: number,
  begin = 0,
  end = source.length,
): void {
  const tile = isInHeap(target) ? undefined : tileFor(target);
  const wide = source instanceof Float64Array;
  const isGentle = !wide && source.length >= MIN_GENTLE_SAMPLES;
  for (let first = begin; first < end; first += LINE_TILE) {
    const count = Math.min(LINE_TILE, end - first);
    const to = tile ? tile.byteOffset : target.byteOffset + first * target.BYTES_PER_ELEMENT;
    const from = addressOf(source, first, count);
    if (isGentle) kernel().subtractGentleLine(to, from, count, start + slope * first, slope);
    else kernel().subtractLine(to, from, count, wide, start + slope * first, slope);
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
