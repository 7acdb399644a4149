// FFTs of whole, zero-padded signals, in f64. A large transform is never in memory at once. Its bins are divided into
// classes by their index modulo the number of classes. Each class is a smaller transform of the signal folded (wrapped
// around) to that size, and half of the classes are mirror images of the others.
import { withScratch, type Scratch } from "../scratch.js";
import { isWide, type FilterJob, type Floats } from "../floats.js";
import {
  CORRELATE,
  FORWARD,
  fourier,
  IMAGINARY,
  INVERSE,
  MIN_SIZE,
  placeBins,
  powerOfTwoFrom,
  twiddles,
  type BinValues,
  type ComplexValues,
} from "./fourier.js";

const POINT_BYTES = 16;
const TILE_POINTS = 1024;
const MAX_CLASSES = 32;
/** Transforms up to this size are done in one piece. */
export const WHOLE_TRANSFORM_SIZE = 2 ** 19;

/** Samples in the kernels' memory. */
interface Signal {
  readonly address: number;
  readonly length: number;
  readonly wide: boolean;
}

const signalAt = (address: number, samples: Floats): Signal => ({
  address,
  length: samples.length,
  wide: isWide(samples),
});

class PaddedTransform {
  readonly classes: number;
  /** The number of bins in a class. */
  readonly points: number;
  readonly block: number;
  readonly #size: number;
  readonly #table: number;
  readonly #tile: number;
  /** A tile of exp(2πi · index · remainder / size), and one of its conjugates. */
  readonly #turns: Float64Array;
  #remainder = 0;

  constructor(scratch: Scratch, size: number) {
    this.#size = size;
    this.classes = Math.min(Math.max(1, size / WHOLE_TRANSFORM_SIZE), MAX_CLASSES);
    this.points = size / this.classes;
    this.#tile = this.classes > 1 ? TILE_POINTS : size;
    this.#table = twiddles(scratch, this.points, true);
    this.block = scratch.bytes(this.points * POINT_BYTES);
    this.#turns = scratch.array(Float64Array, 4 * TILE_POINTS);
  }

  /** Visits the classes that do not mirror an earlier one. */
  forEachClass(visit: (remainder: number) => void): void {
    for (let remainder = 0; remainder <= this.classes / 2; remainder++) {
      this.#remainder = remainder;
      for (let index = 0; remainder > 0 && index < TILE_POINTS; index++) {
        const at = 2 * index - (index % 2);
        const angle = this.#angle(index);
        this.#turns[at] = this.#turns[at + 2 * TILE_POINTS] = Math.cos(angle);
        this.#turns[at + 2] = -Math.sin(angle);
        this.#turns[at + 2 + 2 * TILE_POINTS] = Math.sin(angle);
      }
      visit(remainder);
    }
  }

  /** Folds a signal into a block, whose transform is then the current class of bins. */
  foldSignal({ address, length, wide }: Signal, block = this.block): void {
    const kernel = fourier();
    for (let first = 0; first < this.points; first += this.#tile) {
      const tile = block + first * POINT_BYTES;
      kernel.clear(tile, this.#tile * POINT_BYTES);
      for (let index = first; index < length; index += this.points) {
        const count = Math.min(this.#tile, length - index);
        const angle = this.#angle(index);
        kernel.fold(wide, tile, address + index * (wide ? 8 : 4), count, Math.cos(angle), Math.sin(angle));
      }
      if (this.#remainder > 0) kernel.twist(tile, this.#turns.byteOffset, this.#tile);
    }
  }

  transform(mode: number, block = this.block, spectrum = 0): void {
    fourier().transform(true, mode, block, this.points, this.#table, spectrum);
  }

  /**
   * Multiplies the spectrum of `input` by the conjugate of `spectrum`, and adds the contribution of the current class
   * and its mirror image to the output.
   */
  correlate(input: Signal, spectrum: number, output: Signal, gain = 1): void {
    this.foldSignal(input);
    this.transform(CORRELATE, this.block, spectrum);
    this.unfoldInto(output, gain);
  }

  /**
   * Does the same for jobs, two at a time, if there is only one class. The filter is real, so a second signal can be the
   * imaginary part of the first. `scratch` is flushed after each two.
   */
  correlateInTwos(jobs: readonly FilterJob[], scratch: Scratch, spectrum: number, gain: number): void {
    const kernel = fourier();
    for (let first = 0; first < jobs.length; first += 2) {
      const count = Math.min(2, jobs.length - first);
      kernel.clear(this.block, this.points * POINT_BYTES);
      for (let side = 0; side < count; side++) {
        const { input } = jobs[first + side]!;
        kernel.widenIntoPart(isWide(input), this.block + side * IMAGINARY, scratch.input(input), input.length);
      }
      this.transform(CORRELATE, this.block, spectrum);
      for (let side = 0; side < count; side++) {
        const { output } = jobs[first + side]!;
        const part = this.block + side * IMAGINARY;
        kernel.narrowFromPart(isWide(output), part, scratch.output(output), output.length, gain / this.#size);
      }
      scratch.flush();
    }
  }

  /** Adds to the output what the block, after an inverse transform, and its mirror image contribute. */
  unfoldInto({ address, length, wide }: Signal, gain: number): void {
    const kernel = fourier();
    const width = wide ? 8 : 4;
    if (this.#remainder === 0) kernel.clear(address, length * width);
    const scale = ((2 * this.#remainder) % this.classes === 0 ? gain : 2 * gain) / this.#size;
    for (let first = 0; first < this.points; first += this.#tile) {
      const tile = this.block + first * POINT_BYTES;
      if (this.#remainder > 0) kernel.twist(tile, this.#turns.byteOffset + TILE_POINTS * POINT_BYTES, this.#tile);
      for (let index = first; index < length; index += this.points) {
        const count = Math.min(this.#tile, length - index);
        const angle = this.#angle(index);
        kernel.unfold(wide, tile, address + index * width, count, scale * Math.cos(angle), scale * Math.sin(angle));
      }
    }
  }

  #angle(index: number): number {
    return (-2 * Math.PI * ((index * this.#remainder) % this.#size)) / this.#size;
  }
}

/** Converts the factors for a transform smaller than `MIN_SIZE` to equivalent factors for `MIN_SIZE`. */
function spreadOut(factors: BinValues, size: number): BinValues {
  const { re, im } = factors(0, 1, Math.floor(size / 2) + 1);
  const step = MIN_SIZE / size;
  const spread = (values: Float64Array): Float64Array =>
    Float64Array.from({ length: MIN_SIZE / 2 + 1 }, (_, bin) => (bin % step ? 0 : step * values[bin / step]!));
  return () => ({ re: spread(re), im: spread(im) });
}

/**
 * Pads each input with zeros to `size` (a power of two), multiplies its spectrum by the factors and `gain`, and
 * truncates the result to the input's length. Factors are requested up to bin size / 2, in a single call if `size` is
 * at most {@link WHOLE_TRANSFORM_SIZE}. A job's output may be its input.
 */
export function filterPadded(jobs: readonly FilterJob[], size: number, factors: BinValues, gain = 1): void {
  if (size < MIN_SIZE) return filterPadded(jobs, MIN_SIZE, spreadOut(factors, size), gain);
  withScratch((shared) => {
    const padded = new PaddedTransform(shared, size);
    const { classes, points } = padded;
    const spectrum = shared.bytes(points * POINT_BYTES);
    const signals = ({ input, output }: FilterJob): [Signal, Signal] => [
      signalAt(input === output ? shared.copy(input) : shared.input(input), input),
      signalAt(shared.output(output), output),
    ];
    // Large jobs stay in the kernels' memory across all classes. Small jobs, which may be many, are copied in one at a
    // time.
    const resident = classes > 1 ? jobs.map(signals) : undefined;
    padded.forEachClass((remainder) => {
      const skip = remainder === 0 ? 1 : 0;
      const positive = factors(remainder, classes, points / 2 + skip);
      const negative = (2 * remainder) % classes === 0 ? positive : factors(classes - remainder, classes, points / 2);
      withScratch((scratch) => {
        placeBins(scratch, [spectrum, points], positive, { conjugate: true });
        placeBins(scratch, [spectrum, points], negative, { downwards: true, skip });
      });
      if (resident) for (const [input, output] of resident) padded.correlate(input, spectrum, output, gain);
      else withScratch((scratch) => padded.correlateInTwos(jobs, scratch, spectrum, gain));
    });
  });
}

/** Convolves with the odd filter whose taps at lags 0, 1, 2 and so on are given, as many as there are samples. */
export function convolveOdd({ input, output }: FilterJob, taps: Floats): void {
  withScratch((scratch) => {
    const padded = new PaddedTransform(scratch, Math.max(MIN_SIZE, powerOfTwoFrom(2 * input.length)));
    const spectrum = scratch.bytes(padded.points * POINT_BYTES);
    const filter = signalAt(scratch.input(taps), taps);
    const from = signalAt(scratch.input(input), input);
    const to = signalAt(scratch.output(output), output);
    padded.forEachClass(() => {
      padded.foldSignal(filter, spectrum);
      padded.transform(FORWARD, spectrum);
      fourier().keepOddPart(spectrum, padded.points);
      padded.correlate(from, spectrum, to);
    });
  });
}

/**
 * Pads the input with zeros to `size`, a power of two from 16, and keeps only the phases of its spectrum. Each bin but
 * the first gets `gain` times the weight of a band with four corners, in cycles per sample, and half cosines between
 * them. Returns the least modulus within the band, as a share of the greatest of all. If that is 0, the output is NaN.
 */
export function keepPhases(
  { input, output }: FilterJob,
  size: number,
  corners: readonly number[],
  gain: number,
): number {
  return withScratch((scratch) => {
    const padded = new PaddedTransform(scratch, size);
    const from = signalAt(scratch.input(input), input);
    const to = signalAt(scratch.output(output), output);
    const band = scratch.input(Float64Array.from(corners));
    const range = scratch.array(Float64Array, 2);
    range.set([Infinity, 0]);
    padded.forEachClass((remainder) => {
      padded.foldSignal(from);
      padded.transform(FORWARD);
      fourier().keepPhases(padded.block, padded.points, remainder, padded.classes, band, range.byteOffset);
      padded.transform(INVERSE);
      padded.unfoldInto(to, gain);
    });
    return range[0]! / range[1]! || 0;
  });
}

/** Fills `moduli` with bins 0 to size / 2 of the samples padded with zeros to `size`, a power of two from 16. */
export function amplitudeSpectrum(samples: Floats, size: number, moduli: Floats): void {
  withScratch((scratch) => {
    const padded = new PaddedTransform(scratch, size);
    const { block, classes, points } = padded;
    const signal = signalAt(scratch.input(samples), samples);
    const picked = scratch.array(Float64Array, points);
    padded.forEachClass((remainder) => {
      padded.foldSignal(signal);
      padded.transform(FORWARD);
      fourier().pickModuli(block, points, picked.byteOffset);
      for (let index = 0, bin = remainder; index < points; index++, bin += classes) {
        moduli[Math.min(bin, size - bin)] = picked[index]!;
      }
    });
  });
}

/** Lags -reach to reach of the real signal whose bins 0 to size / 2 are given, for a size that is a power of two from 16. */
export function impulseResponse(bins: ComplexValues, reach: number): Float64Array {
  const size = 2 * (bins.re.length - 1);
  return withScratch((scratch) => {
    const table = twiddles(scratch, size, true);
    const block = scratch.array(Float64Array, 2 * size);
    withScratch((inner) => placeBins(inner, [block.byteOffset, size], bins, {}));
    withScratch((inner) =>
      placeBins(inner, [block.byteOffset, size], bins, { downwards: true, conjugate: true, skip: 1 }),
    );
    fourier().transform(true, INVERSE, block.byteOffset, size, table, 0);
    const taps = new Float64Array(2 * reach + 1);
    for (let lag = -reach; lag <= reach; lag++) {
      const index = lag & (size - 1);
      taps[lag + reach] = block[2 * index - (index & 1)]! / size;
    }
    return taps;
  });
}
