import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import { centredMoments } from "../series/sums.js";
import { FORWARD, fourier, IMAGINARY, isWide, twiddles, type Floats } from "./fourier.js";

const steps = kernelModule<{
  loadDetrended(
    wide: boolean,
    wideBlock: boolean,
    part: number,
    count: number,
    samples: number,
    window: number,
    start: number,
    slope: number,
  ): void;
  addPower(wideBlock: boolean, totals: number, block: number, size: number): void;
  listPlaces(wideBlock: boolean, size: number, places: number): void;
  foldPower(wideBlock: boolean, totals: number, size: number, places: number, scale: number, target: number): void;
}>("periodogram");

/** Real and imaginary parts share cache lines, so both are filled a tile at a time. */
const TILE_POINTS = 2048;

/**
 * Rounding in Float32 adds about 2e-14 of the mean power to each bin. Its result is kept only if no bin has less than
 * this share of the mean. An octave at higher frequencies averages the errors of more bins, so the share is divided by
 * the bin's number, up to a limit.
 */
const LEAST_POWER_SHARE = 3e-7;
const MOST_AVERAGED_BINS = 1000;

/** Float32 holds smaller squares than this with fewer digits. */
const LEAST_FLOAT32_POWER = 1e-27;

/** The least-squares line of a segment, with its value in the middle. */
interface Line {
  readonly mean: number;
  readonly slope: number;
}

/** Welch's mean of squared spectra. Its segments are as long as its window, and each starts a quarter after the last. */
export class Periodogram {
  readonly #size: number;
  readonly #wideWindow: Float64Array;
  readonly #narrowWindow: Float32Array;
  readonly #block: number;
  readonly #totals: number;
  readonly #power: Float64Array;
  /** Where each bin lies among the totals, which depends on their precision. */
  readonly #places: number;
  #placesAreWide: boolean | undefined;

  private constructor(scratch: Scratch, window: Float64Array) {
    const size = window.length;
    this.#size = size;
    this.#wideWindow = scratch.array(Float64Array, size);
    this.#wideWindow.set(window);
    this.#narrowWindow = scratch.array(Float32Array, size);
    this.#narrowWindow.set(window);
    this.#block = scratch.bytes(16 * size);
    this.#totals = scratch.bytes(8 * size);
    this.#places = scratch.bytes(4 * size);
    this.#power = scratch.array(Float64Array, size / 2 + 1);
  }

  /** Runs a synchronous task with a temporary periodogram. The window's length is a power of two of at least 16. */
  static over<T>(window: Float64Array, task: (periodogram: Periodogram) => T): T {
    return withScratch((scratch) => task(new Periodogram(scratch, window)));
  }

  /** The segments overlap, so their lines are put together from the moments of their quarters. */
  #linesOf(samples: Floats): Line[] {
    const size = this.#size;
    const hop = size / 4;
    const quarters = Array.from({ length: Math.floor(samples.length / hop) }, (_, at) =>
      centredMoments(samples.subarray(at * hop, (at + 1) * hop)),
    );
    return quarters.slice(3).map((_, first) => {
      const own = quarters.slice(first, first + 4);
      const sum = own.reduce((total, quarter) => total + quarter.sum, 0);
      const moment = own.reduce((total, quarter, at) => total + quarter.moment + (at - 1.5) * hop * quarter.sum, 0);
      return { mean: sum / size, slope: (12 * moment) / (size * (size * size - 1)) };
    });
  }

  #compute(samples: Floats, lines: readonly Line[], wideBlock: boolean): void {
    withScratch((scratch) => this.#computeWith(scratch, samples, lines, wideBlock));
  }

  #computeWith(scratch: Scratch, samples: Floats, lines: readonly Line[], wideBlock: boolean): void {
    const from = scratch.input(samples);
    const kernel = fourier();
    const size = this.#size;
    const block = this.#block;
    const width = wideBlock ? 8 : 4;
    const window = (wideBlock ? this.#wideWindow : this.#narrowWindow).byteOffset;
    const table = twiddles(scratch, size, wideBlock);
    const tile = Math.min(size, TILE_POINTS);
    const load = (part: number, segment: number, point: number): void => {
      const { mean, slope } = lines[segment]!;
      const first = from + ((segment * size) / 4 + point) * samples.BYTES_PER_ELEMENT;
      const start = mean + slope * (point - (size - 1) / 2);
      steps().loadDetrended(
        isWide(samples),
        wideBlock,
        part + 2 * point * width,
        tile,
        first,
        window + point * width,
        start,
        slope,
      );
    };
    kernel.clear(this.#totals, width * size);
    // Two segments are transformed as one complex block. The sum of their powers is the mean of its power at f and at
    // -f.
    for (let segment = 0; segment < lines.length; segment += 2) {
      const hasSecond = segment + 1 < lines.length;
      if (!hasSecond) kernel.clear(block, 2 * width * size);
      for (let point = 0; point < size; point += tile) {
        load(block, segment, point);
        if (hasSecond) load(block + IMAGINARY, segment + 1, point);
      }
      kernel.transform(wideBlock, FORWARD, block, size, table, 0);
      steps().addPower(wideBlock, this.#totals, block, size);
    }
    if (this.#placesAreWide !== wideBlock) steps().listPlaces(wideBlock, size, this.#places);
    this.#placesAreWide = wideBlock;
    steps().foldPower(wideBlock, this.#totals, size, this.#places, 1 / (2 * lines.length), this.#power.byteOffset);
  }

  /** Whether the power in Float32 is far above what rounding adds, both in the transform and in subtracting the lines. */
  #isAboveRounding(lines: readonly Line[]): boolean {
    const power = this.#power;
    let sum = 0;
    let least = Infinity;
    for (let bin = 1; bin < power.length; bin++) {
      sum += power[bin]!;
      least = Math.min(least, power[bin]! * Math.min(bin, MOST_AVERAGED_BINS));
    }
    const ofLines = lines.reduce((total, { slope }) => total + (slope ** 2 * this.#size ** 3) / 12, 0) / lines.length;
    return least > Math.max(LEAST_FLOAT32_POWER, LEAST_POWER_SHARE * (sum / power.length + ofLines)) && sum < Infinity;
  }

  /**
   * The power in bins 0 to half the window's length. Each segment is detrended and multiplied by the window. The result
   * is valid until the next call.
   */
  inFloat64(samples: Floats): Float64Array {
    this.#compute(samples, this.#linesOf(samples), true);
    return this.#power;
  }

  /** The same, but computed in Float32, which is twice as fast, wherever rounding cannot change the mean level of an octave by 0.001 dB. */
  of(samples: Floats): Float64Array {
    if (isWide(samples)) return this.inFloat64(samples);
    const lines = this.#linesOf(samples);
    this.#compute(samples, lines, false);
    if (!this.#isAboveRounding(lines)) this.#compute(samples, lines, true);
    return this.#power;
  }
}
