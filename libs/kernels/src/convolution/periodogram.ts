import { isWide, MIN_NORMAL, type Floats } from "../floats.js";
import { KeptTable } from "../kept-table.js";
import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import { centredMoments, slopeOf, type Moments } from "../series/sums.js";
import { ADD_POWER, fourier, twiddles } from "./fourier.js";

/** Where a part of a segment begins, and its line there. */
type Detrended = [samples: number, start: number, slope: number];

const steps = kernelModule<{
  loadDetrended(
    wide: boolean,
    wideBlock: boolean,
    block: number,
    count: number,
    window: number,
    ...segments: [...Detrended, ...Detrended]
  ): void;
  clearImaginary(block: number, bytes: number): void;
  measurePower(power: number, count: number, mostBins: number, out: number): void;
  sumLog2(a: number, b: number, count: number): number;
  listPlaces(wideBlock: boolean, size: number, places: number): void;
  foldPower(wideBlock: boolean, totals: number, size: number, places: number, scale: number, target: number): void;
}>("periodogram");

/** A line is subtracted from this many points at a time, over which it rises too little for Float32 to lose precision. */
const PART_POINTS = 2048;

/**
 * Rounding in Float32 adds about 2e-14 of the mean power to each bin. Its result is kept only if no bin has less than
 * this share of the mean. An octave at higher frequencies averages the errors of more bins, so the share is divided by
 * the bin's number, up to a limit.
 */
const LEAST_POWER_SHARE = 3e-7;
const MOST_AVERAGED_BINS = 1000;

/** Float32 holds smaller squares than this with fewer digits. */
const LEAST_FLOAT32_POWER = 1e-27;

/** The most values that the kernel `sumLog2` takes at once. */
const MAX_LOGARITHMS = 1024;

const keptPlaces = { narrow: new KeptTable(), wide: new KeptTable() };

/** The address of a list that says where each bin lies among the totals. It is valid until the next call. */
function placesOfBins(size: number, wideBlock: boolean): number {
  const kept = wideBlock ? keptPlaces.wide : keptPlaces.narrow;
  return kept.addressFor(size, 4 * size, (address) => steps().listPlaces(wideBlock, size, address));
}

/** The least-squares line of a segment, with its value in the middle. */
interface Line {
  readonly mean: number;
  readonly slope: number;
}

/**
 * For each part of a window, the first point of the earliest part of the run that has the same weights. A window is mostly
 * flat, and reading those weights from one place leaves more of the cache to the transform.
 */
function equalPartsOf(window: Float64Array): number[] {
  const bytesOf = (point: number): Buffer => Buffer.from(window.buffer, window.byteOffset + 8 * point, 8 * PART_POINTS);
  const firsts = [0];
  for (let point = PART_POINTS; point < window.length; point += PART_POINTS)
    firsts.push(bytesOf(point).equals(bytesOf(firsts.at(-1)!)) ? firsts.at(-1)! : point);
  return firsts;
}

/** Welch's mean of squared spectra. Its segments are as long as its window, and each starts a quarter after the last. */
export class Periodogram {
  /** A factor for each bin, which the caller sets before it calls {@link sumLog10}. */
  readonly factors: Float64Array;
  readonly #size: number;
  readonly #wideWindow: Float64Array;
  readonly #narrowWindow: Float32Array;
  readonly #equalParts: readonly number[];
  readonly #block: number;
  readonly #totals: number;
  readonly #power: Float64Array;
  readonly #measures: Float64Array;

  private constructor(scratch: Scratch, window: Float64Array) {
    const size = window.length;
    this.#size = size;
    this.#wideWindow = scratch.array(Float64Array, size);
    this.#wideWindow.set(window);
    this.#narrowWindow = scratch.array(Float32Array, size);
    this.#narrowWindow.set(window);
    this.#equalParts = equalPartsOf(window);
    this.#block = scratch.bytes(16 * size);
    this.#totals = scratch.bytes(8 * size);
    this.#power = scratch.array(Float64Array, size / 2 + 1);
    this.factors = scratch.array(Float64Array, size / 2 + 1);
    this.#measures = scratch.array(Float64Array, 2);
  }

  /** Runs a synchronous task with a temporary periodogram. The window's length is a power of two of at least 16. */
  static over<T>(window: Float64Array, task: (periodogram: Periodogram) => T): T {
    return withScratch((scratch) => task(new Periodogram(scratch, window)));
  }

  /** The segments overlap, so their lines are put together from the moments of their quarters. */
  #linesOf(samples: Floats): Line[] {
    const size = this.#size;
    const hop = size / 4;
    const quarters: Moments[] = [];
    const lines: Line[] = [];
    for (let first = 0; first + hop <= samples.length; first += hop) {
      if (quarters.push(centredMoments(samples.subarray(first, first + hop))) < 4) continue;
      let sum = 0;
      let moment = 0;
      for (let at = 0; at < 4; at++) {
        const quarter = quarters[lines.length + at]!;
        sum += quarter.sum;
        moment += quarter.moment + (at - 1.5) * hop * quarter.sum;
      }
      lines.push({ mean: sum / size, slope: slopeOf(moment, size) });
    }
    return lines;
  }

  #compute(samples: Floats, lines: readonly Line[], wideBlock: boolean): void {
    withScratch((scratch) => this.#computeWith(scratch, samples, lines, wideBlock));
  }

  /** Fills the block with two segments, detrended and multiplied by the window. `from` is the address of the samples. */
  #load(from: number, wide: boolean, lines: readonly Line[], early: number, late: number, wideBlock: boolean): void {
    const size = this.#size;
    const width = wideBlock ? 8 : 4;
    const sampleBytes = wide ? 8 : 4;
    const window = (wideBlock ? this.#wideWindow : this.#narrowWindow).byteOffset;
    const partPoints = Math.min(size, PART_POINTS);
    const { mean: earlyMean, slope: earlySlope } = lines[early]!;
    const { mean: lateMean, slope: lateSlope } = lines[late]!;
    const kernel = steps();
    for (let point = 0; point < size; point += partPoints) {
      const fromMiddle = point - (size - 1) / 2;
      kernel.loadDetrended(
        wide,
        wideBlock,
        this.#block + 2 * point * width,
        partPoints,
        window + this.#equalParts[point / partPoints]! * width,
        from + ((early * size) / 4 + point) * sampleBytes,
        earlyMean + earlySlope * fromMiddle,
        earlySlope,
        from + ((late * size) / 4 + point) * sampleBytes,
        lateMean + lateSlope * fromMiddle,
        lateSlope,
      );
    }
    if (late === early) kernel.clearImaginary(this.#block, 2 * width * size);
  }

  #computeWith(scratch: Scratch, samples: Floats, lines: readonly Line[], wideBlock: boolean): void {
    const from = scratch.input(samples);
    const kernel = fourier();
    const size = this.#size;
    const table = twiddles(scratch, size, wideBlock);
    kernel.clear(this.#totals, (wideBlock ? 8 : 4) * size);
    // Two segments are transformed as one complex block. The sum of their powers is the mean of its power at f and at
    // -f.
    for (let early = 0; early < lines.length; early += 2) {
      this.#load(from, isWide(samples), lines, early, Math.min(early + 1, lines.length - 1), wideBlock);
      kernel.transform(wideBlock, ADD_POWER, this.#block, size, table, this.#totals);
    }
    steps().foldPower(
      wideBlock,
      this.#totals,
      size,
      placesOfBins(size, wideBlock),
      1 / (2 * lines.length),
      this.#power.byteOffset,
    );
  }

  /** Whether the power in Float32 is far above what rounding adds, both in the transform and in subtracting the lines. */
  #isAboveRounding(lines: readonly Line[]): boolean {
    const power = this.#power;
    steps().measurePower(power.byteOffset, power.length - 1, MOST_AVERAGED_BINS, this.#measures.byteOffset);
    const sum = this.#measures[0]!;
    const least = this.#measures[1]!;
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

  /**
   * The same, but computed in Float32, which is twice as fast, wherever rounding cannot change the mean level of an octave
   * by 0.001 dB.
   */
  of(samples: Floats): Float64Array {
    if (isWide(samples)) return this.inFloat64(samples);
    const lines = this.#linesOf(samples);
    this.#compute(samples, lines, false);
    if (!this.#isAboveRounding(lines)) this.#compute(samples, lines, true);
    return this.#power;
  }

  /**
   * The sum of log10(power · factor) over the bins of the latest result from `first` up to `end`. It takes no logarithm for
   * each bin, and is NaN unless every product is a positive normal number.
   */
  sumLog10(first: number, end: number): number {
    const power = this.#power;
    const { factors } = this;
    const evenEnd = end - ((end - first) % 2);
    let sum = 0;
    for (let bin = first; bin < evenEnd; bin += MAX_LOGARITHMS) {
      const count = Math.min(MAX_LOGARITHMS, evenEnd - bin);
      sum += Math.log10(2) * steps().sumLog2(power.byteOffset + 8 * bin, factors.byteOffset + 8 * bin, count);
    }
    if (evenEnd === end) return sum;
    const last = power[evenEnd]! * factors[evenEnd]!;
    return last >= MIN_NORMAL && last < Infinity ? sum + Math.log10(last) : NaN;
  }
}
