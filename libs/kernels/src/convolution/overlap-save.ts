import { withScratch, type Scratch } from "../scratch.js";
import {
  CORRELATE,
  FORWARD,
  fourier,
  IMAGINARY,
  isWide,
  powerOfTwoFrom,
  twiddles,
  type FilterJob,
  type Floats,
} from "./fourier.js";

const LEAST_BLOCK = 1024;
const LEVEL_PROBES = 16;

/** A rough mean of the samples from `first` to `end`, of which those outside the array are 0. */
function roughLevel(samples: Floats, first: number, end: number): number {
  let sum = 0;
  for (let probe = 0.5; probe < LEVEL_PROBES; probe++) {
    sum += samples[Math.floor(first + ((end - first) * probe) / LEVEL_PROBES)] ?? 0;
  }
  return sum / LEVEL_PROBES;
}

/** A long filter that passes no constant, applied by overlap-save in the precision of the samples. */
export class ZeroSumFilter {
  readonly #taps: Float64Array;
  /** For the block size and precision last used. */
  #spectrum: Floats | undefined;

  /** `taps` is the impulse response, with lag 0 in the middle of its odd length. It must add up to 0. */
  constructor(taps: Float64Array) {
    this.#taps = taps;
  }

  /** The memory that the filter holds on to. */
  get byteLength(): number {
    return this.#taps.byteLength + (this.#spectrum?.byteLength ?? 0);
  }

  /** Convolves each input, taken as 0 past its ends, and multiplies by `gain`. All jobs are of one precision. */
  apply(jobs: readonly FilterJob[], gain = 1): void {
    if (!jobs[0]) return;
    const wide = isWide(jobs[0].input);
    const width = wide ? 8 : 4;
    const size = this.#cheapestSize(jobs);
    const reach = (this.#taps.length - 1) / 2;
    const hop = size - 2 * reach;
    const kernel = fourier();
    withScratch((shared) => {
      const table = twiddles(shared, size, wide);
      const block = shared.bytes(2 * size * width);
      const spectrum = this.#loadSpectrum(shared, size, wide, table);
      for (const { input, output } of jobs) {
        withScratch((scratch) => {
          const [from, to, { length }] = [scratch.input(input), scratch.output(output), input];
          // Two stretches ride as one complex block. Each loses its offset, which would only cost precision.
          for (let start = 0; start < length; start += 2 * hop) {
            const parts = [
              [block, start],
              [block + IMAGINARY, start + hop],
            ] as const;
            for (const [part, first] of parts) {
              const level = roughLevel(input, first - reach, first - reach + size);
              kernel.loadPart(wide, part, size, from, length, first - reach, level);
            }
            kernel.transform(wide, CORRELATE, block, size, table, spectrum);
            for (const [part, first] of parts) {
              if (first < length) kernel.storePart(wide, to + first * width, Math.min(hop, length - first), part, gain);
            }
          }
        });
      }
    });
  }

  #cheapestSize(jobs: readonly FilterJob[]): number {
    const overlap = this.#taps.length - 1;
    const least = Math.max(LEAST_BLOCK, powerOfTwoFrom(overlap + 1));
    // Larger blocks need more passes and more memory, and fall out of the caches.
    const cost = (size: number): number =>
      size ** 1.25 * jobs.reduce((pairs, { input }) => pairs + Math.ceil(input.length / (2 * (size - overlap))), 0);
    return [least, 2 * least, 4 * least].reduce((best, size) => (cost(size) < cost(best) ? size : best));
  }

  #loadSpectrum(scratch: Scratch, size: number, wide: boolean, table: number): number {
    if (this.#spectrum?.length === 2 * size && isWide(this.#spectrum) === wide) return scratch.input(this.#spectrum);
    const floats = (length: number): Floats =>
      wide ? scratch.array(Float64Array, length) : scratch.array(Float32Array, length);
    const taps = this.#taps;
    const [spectrum, reversed] = [floats(2 * size), floats(taps.length)];
    for (let index = 0; index < taps.length; index++) reversed[index] = taps[taps.length - 1 - index]! / size;
    const kernel = fourier();
    kernel.clear(spectrum.byteOffset, spectrum.byteLength);
    kernel.loadPart(wide, spectrum.byteOffset, size, reversed.byteOffset, taps.length, 0, 0);
    kernel.transform(wide, FORWARD, spectrum.byteOffset, size, table, 0);
    this.#spectrum = spectrum.slice();
    return spectrum.byteOffset;
  }
}
