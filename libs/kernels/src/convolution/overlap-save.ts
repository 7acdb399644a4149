import { copyInto } from "../copy.js";
import { heapBuffer } from "../heap.js";
import { withScratch, type Scratch } from "../scratch.js";
import { isWide, type FilterJob, type Floats } from "../floats.js";
import { CORRELATE, FORWARD, fourier, IMAGINARY, powerOfTwoFrom, twiddles } from "./fourier.js";

const MIN_BLOCK = 1024;
/** Real and imaginary parts share cache lines, so both are moved a tile at a time. */
const TILE_POINTS = 8192;
const LEVEL_PROBES = 16;

/** A rough mean of the samples from `first` to `end`, of which those outside the array are 0. */
function roughLevel(samples: Floats, first: number, end: number): number {
  let sum = 0;
  for (let probe = 0.5; probe < LEVEL_PROBES; probe++) {
    sum += samples[Math.floor(first + ((end - first) * probe) / LEVEL_PROBES)] ?? 0;
  }
  return sum / LEVEL_PROBES;
}

/**
 * Two consecutive windows from `start`, transformed together as the real and imaginary parts of one block. Each yields
 * `size` minus the filter's overlap samples.
 */
interface Pair {
  readonly start: number;
  readonly size: number;
}

/** Larger blocks need more passes and fall out of the caches, but lose less to the overlap. */
const costOf = (pairs: readonly Pair[]): number => pairs.reduce((sum, { size }) => sum + size ** 1.25, 0);

const cheapest = (plans: readonly Pair[][]): Pair[] =>
  plans.reduce((best, plan) => (costOf(plan) < costOf(best) ? plan : best));

/** Covers the samples with blocks of one size, and the remainder with blocks of the same or a smaller size. */
function planPairs(length: number, overlap: number): Pair[] {
  const least = Math.max(MIN_BLOCK, powerOfTwoFrom(overlap + 1));
  const sizes = [least, 2 * least, 4 * least];
  const cover = (from: number, to: number, size: number): Pair[] => {
    const stride = 2 * (size - overlap);
    return Array.from({ length: Math.ceil((to - from) / stride) }, (_, index) => ({
      start: from + index * stride,
      size,
    }));
  };
  // Skip sizes that are barely larger than the overlap, because they would need very many blocks.
  const useful = sizes.filter((size) => 16 * (size - overlap) >= Math.min(size, length));
  return cheapest(
    useful.flatMap((size) => {
      const whole = length - (length % (2 * (size - overlap)));
      return useful
        .filter((rest) => rest <= size)
        .map((rest) => [...cover(0, whole, size), ...cover(whole, length, rest)]);
    }),
  );
}

/**
 * Lets a filter work in place. A block reads the `reach` samples before its start, which the blocks before it have
 * overwritten with their results. So those samples are put back for as long as the block reads them.
 */
class OverwrittenSamples {
  readonly #samples: Floats;
  readonly #originals: Floats;
  readonly #results: Floats;

  constructor(scratch: Scratch, samples: Floats, reach: number) {
    this.#samples = samples;
    this.#originals = scratch.arrayLike(samples, reach);
    this.#results = scratch.arrayLike(samples, reach);
  }

  #before(index: number): Floats {
    return this.#samples.subarray(Math.max(0, index - this.#originals.length), index);
  }

  /** Calls `read` for the block from `start`, whose results will end at `end`. Blocks must come in order. */
  restoreFor(start: number, end: number, read: () => void): void {
    const overwritten = this.#before(start);
    copyInto(this.#results, overwritten);
    copyInto(overwritten, this.#originals.subarray(0, overwritten.length));
    read();
    copyInto(this.#originals, this.#before(end));
    copyInto(overwritten, this.#results.subarray(0, overwritten.length));
  }
}

/** A long filter with zero gain at 0 Hz, applied by overlap-save in the precision of the samples. */
export class ZeroSumFilter {
  readonly #taps: Float64Array;
  /**
   * The filter's spectra, by precision and size. A spectrum is cached only on its second use, because caching costs as
   * much as computing it.
   */
  readonly #spectra = new Map<string, Floats | undefined>();

  /** `taps` is the impulse response, with lag 0 in the middle of its odd length. It must add up to 0. */
  constructor(taps: Float64Array) {
    this.#taps = taps;
  }

  /** The memory that the filter holds on to. */
  get byteLength(): number {
    return [this.#taps, ...this.#spectra.values()].reduce((sum, array) => sum + (array?.byteLength ?? 0), 0);
  }

  /** Convolves each input, taken as 0 past its ends, and multiplies by `gain`. A job's output may be its input. */
  apply(jobs: readonly FilterJob[], gain = 1): void {
    for (const job of jobs) withScratch((scratch) => this.#convolve(scratch, job, gain));
  }

  #convolve(scratch: Scratch, { input, output }: FilterJob, gain: number): void {
    const kernel = fourier();
    const wide = isWide(input);
    const width = input.BYTES_PER_ELEMENT;
    const { length } = input;
    const from = scratch.input(input);
    const to = scratch.output(output);
    const reach = (this.#taps.length - 1) / 2;
    const overwritten = from === to ? new OverwrittenSamples(scratch, input, Math.min(reach, length)) : undefined;
    const pairs = planPairs(length, 2 * reach);
    const largest = pairs[0]?.size ?? MIN_BLOCK;
    const table = twiddles(scratch, largest, wide);
    const block = scratch.bytes(2 * largest * width);
    const spectrum = scratch.arrayLike(input, 2 * largest);
    for (const [index, { start, size }] of pairs.entries()) {
      if (size !== pairs[index - 1]?.size) this.#loadSpectrum(spectrum.subarray(0, 2 * size), table, block);
      const hop = size - 2 * reach;
      const tile = Math.min(size, TILE_POINTS);
      const load = (): void => {
        // Subtract each window's offset, which the filter removes anyway, to preserve precision.
        const levels = [start, start + hop].map((first) => roughLevel(input, first - reach, first - reach + size));
        for (let point = 0; point < size; point += tile) {
          const part = block + 2 * point * width;
          const first = start + point - reach;
          kernel.loadPart(wide, part, tile, from, length, first, levels[0]!);
          kernel.loadPart(wide, part + IMAGINARY, tile, from, length, first + hop, levels[1]!);
        }
      };
      if (overwritten) overwritten.restoreFor(start, start + 2 * hop, load);
      else load();
      kernel.transform(wide, CORRELATE, block, size, table, spectrum.byteOffset);
      for (let point = 0; point < hop; point += tile) {
        for (let side = 0; side < 2; side++) {
          const first = start + side * hop + point;
          const count = Math.min(tile, hop - point, length - first);
          const part = block + 2 * point * width + side * IMAGINARY;
          if (count > 0) kernel.storePart(wide, to + first * width, count, part, gain);
        }
      }
    }
  }

  /** Fills a block with the spectrum of the reversed taps. `work` is the address of a block of the same size. */
  #loadSpectrum(spectrum: Floats, table: number, work: number): void {
    const taps = this.#taps;
    const wide = isWide(spectrum);
    const size = spectrum.length / 2;
    const key = `${wide} ${size}`;
    const kept = this.#spectra.get(key);
    if (kept) return spectrum.set(kept);
    const reversed = new (wide ? Float64Array : Float32Array)(heapBuffer() as ArrayBuffer, work, taps.length);
    for (let index = 0; index < taps.length; index++) reversed[index] = taps[taps.length - 1 - index]! / size;
    const kernel = fourier();
    kernel.clear(spectrum.byteOffset, spectrum.byteLength);
    kernel.loadPart(wide, spectrum.byteOffset, 4 * Math.ceil(taps.length / 4), work, taps.length, 0, 0);
    kernel.transform(wide, FORWARD, spectrum.byteOffset, size, table, 0);
    this.#spectra.set(key, this.#spectra.has(key) ? spectrum.slice() : undefined);
  }
}
