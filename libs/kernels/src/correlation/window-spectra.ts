// Turns the windows of a channel, or of a sensor's components together, into spectra of unit energy.
import { allocate } from "../arena.js";
import { fourier } from "../convolution/fourier.js";
import { withScratch, type Scratch } from "../scratch.js";
import { slopeOf } from "../series/sums.js";
import { kernel, POINT_BYTES, WINDOWS_AT_ONCE } from "./kernel.js";
import { OverlappingMoments } from "./moments.js";
import { LaneTransform } from "./transform.js";

export const TIME_NORMALIZATIONS = ["none", "one-bit", "clip", "running-mean"] as const;

/** The normalisation `clip` limits a window to this many of its standard deviations. */
const CLIP_DEVIATIONS = 3;
/** What rounding can leave of a straight line, as a share of its mean and of its rise over one sample. */
const ROUNDING_OF_MEAN = 1e-9;
const ROUNDING_OF_SLOPE = 2e-3;
/** A window is described to the kernel by three Float64, of which the first holds its address as an integer. */
const WINDOW_VALUES = 3;

export interface SpectraDesign {
  readonly windowSamples: number;
  /** About how far each window begins after the one before. */
  readonly stepSamples: number;
  /** The length of the transform. */
  readonly size: number;
  readonly normalize: (typeof TIME_NORMALIZATIONS)[number];
  /** For `running-mean`: how many samples to each side the mean takes in. */
  readonly meanReach: number;
  /** The weights of a window's first samples. Those of its last are the same in reverse. */
  readonly taper: Float32Array;
  /** The bins that are kept begin with this one, and each is multiplied by its weight. */
  readonly firstBin: number;
  readonly binWeights: Float32Array;
  /** If given, each bin is first divided by the mean amplitude of itself and of so many bins to each side. */
  readonly whiteningReach: number | undefined;
}

/** The samples of each component in one window, which are all finite. Undefined for a window that is left out. */
export type WindowSamples = readonly Float32Array[] | undefined;

export interface SpectraOptions {
  readonly componentCount: number;
  /** About the size of the samples' variation. They are divided by it, so that their squares fit in Float32. */
  readonly unit: number;
  /** A window is left out if the length of its components' vector reaches so many units anywhere. */
  readonly peakLimit?: number | undefined;
}

/** Why a window that was given has no spectrum. */
export type WindowFault = "flat" | "peak";

/** The bytes that the spectra of so many windows have for each bin. */
export const rowBytesOf = (windowCount: number): number => 2 * POINT_BYTES * Math.ceil(windowCount / WINDOWS_AT_ONCE);

/** The working space for eight windows, and the steps that they go through. */
class Batch {
  readonly #design: SpectraDesign;
  readonly #options: SpectraOptions;
  readonly #transform: LaneTransform;
  readonly #moments: OverlappingMoments;
  /** A block for each component. */
  readonly #blocks: number[];
  readonly #blockBytes: number;
  /** For each component, a series of real parts and one of imaginary parts. They have the bins that whitening looks at. */
  readonly #parts: number[];
  readonly #partBins: { readonly first: number; readonly count: number };
  readonly #amplitudes: number;
  readonly #means: number;
  readonly #zeros: Float32Array;
  readonly #tapers: readonly [rising: number, falling: number];
  readonly #binWeights: number;
  readonly #windows: Float64Array;
  /** These have a value for each window. */
  readonly #energies: Float64Array;
  readonly #point: Float32Array;

  constructor(scratch: Scratch, design: SpectraDesign, options: SpectraOptions) {
    const { size, windowSamples, taper, firstBin, binWeights, whiteningReach = 0 } = design;
    const seriesOf = (count: number, points: number): number[] => {
      const first = scratch.bytes(count * points * POINT_BYTES);
      return Array.from({ length: count }, (_, index) => first + index * points * POINT_BYTES);
    };
    const first = Math.max(0, firstBin - whiteningReach);
    const end = Math.min(Math.floor(size / 2) + 1, firstBin + binWeights.length + whiteningReach);
    this.#design = design;
    this.#options = options;
    this.#transform = new LaneTransform(size);
    this.#moments = new OverlappingMoments(design.stepSamples);
    this.#blocks = seriesOf(options.componentCount, size);
    this.#blockBytes = size * POINT_BYTES;
    this.#partBins = { first, count: end - first };
    this.#parts = seriesOf(2 * options.componentCount, end - first);
    this.#amplitudes = scratch.bytes(size * POINT_BYTES);
    this.#means = scratch.bytes(size * POINT_BYTES);
    this.#zeros = scratch.array(Float32Array, Math.max(windowSamples, WINDOWS_AT_ONCE)).fill(0);
    this.#tapers = [scratch.copy(taper), scratch.copy(taper.toReversed())];
    this.#binWeights = scratch.copy(binWeights);
    this.#windows = scratch.array(Float64Array, WINDOW_VALUES * WINDOWS_AT_ONCE);
    this.#energies = scratch.array(Float64Array, WINDOWS_AT_ONCE);
    this.#point = scratch.array(Float32Array, WINDOWS_AT_ONCE);
  }

  /** The address of a point that has a value for each window, given the window's energy. It is valid until the next call. */
  #pointOf(valueOf: (energy: number, window: number) => number): number {
    for (let window = 0; window < WINDOWS_AT_ONCE; window++)
      this.#point[window] = valueOf(this.#energies[window]!, window);
    return this.#point.byteOffset;
  }

  /** Whether loading can keep only the signs, because nothing needs the values themselves. */
  get #loadsSigns(): boolean {
    return this.#design.normalize === "one-bit" && this.#blocks.length === 1 && this.#options.peakLimit === undefined;
  }

  /** Fills the blocks with the windows less their lines. Gives, for each window, whether any of its components is flat. */
  #load(windows: readonly WindowSamples[]): boolean[] {
    const { windowSamples } = this.#design;
    const { unit } = this.#options;
    const addresses = new Uint32Array(this.#windows.buffer, this.#windows.byteOffset, 2 * this.#windows.length);
    const isFlat = windows.map(() => false);
    const totals = new Float64Array(WINDOWS_AT_ONCE);
    for (const [component, block] of this.#blocks.entries()) {
      const floors: number[] = [];
      withScratch((scratch) => {
        for (let window = 0; window < WINDOWS_AT_ONCE; window++) {
          const samples = windows[window]?.[component] ?? this.#zeros.subarray(0, windowSamples);
          const { sum, moment } = this.#moments.of(samples);
          const mean = sum / windowSamples;
          const slope = slopeOf(moment, windowSamples);
          addresses[2 * WINDOW_VALUES * window] = scratch.input(samples);
          this.#windows.set([mean - (slope * (windowSamples - 1)) / 2, slope], WINDOW_VALUES * window + 1);
          floors.push(windowSamples * ((ROUNDING_OF_MEAN * mean) ** 2 + (ROUNDING_OF_SLOPE * slope) ** 2));
        }
        this.#energies.fill(0);
        for (const half of [0, 1]) {
          const described = this.#windows.byteOffset + (half * this.#windows.byteLength) / 2;
          const energies = this.#energies.byteOffset + (half * this.#energies.byteLength) / 2;
          kernel().loadWindows(block + 16 * half, windowSamples, described, 1 / unit, this.#loadsSigns, energies);
        }
      });
      for (const [window, energy] of this.#energies.entries()) {
        if (!(energy * unit ** 2 > floors[window]!)) isFlat[window] = true;
        totals[window]! += energy;
      }
    }
    this.#energies.set(totals);
    return isFlat;
  }

  /** Finds the length of the components' vector at each sample, or takes the value at `least` where that is greater. */
  #measureSamples(least = this.#zeros.byteOffset): void {
    const count = this.#design.windowSamples;
    kernel().amplitudes(this.#amplitudes, this.#blocks[0]!, count, this.#blocks.length, this.#blockBytes, least);
  }

  #findPeaks(): boolean[] {
    const { peakLimit } = this.#options;
    if (peakLimit === undefined) return [];
    this.#measureSamples();
    kernel().greatest(this.#point.byteOffset, this.#amplitudes, this.#design.windowSamples);
    return Array.from(this.#point, (peak) => peak >= peakLimit);
  }

  /** Divides some series by the amplitudes, or by their running mean. */
  #divide(series: readonly number[], count: number, reach: number): void {
    for (const half of reach > 0 ? [0, 16] : [])
      kernel().runningMean(this.#means + half, this.#amplitudes + half, count, reach);
    for (const at of series) kernel().divide(at, reach > 0 ? this.#means : this.#amplitudes, count);
  }

  /** Every method leaves values near 1, so that no window drowns in the rounding of the one that shares its transform. */
  #normalize(): void {
    const { normalize, windowSamples, meanReach } = this.#design;
    if (this.#loadsSigns) return;
    if (normalize === "none") {
      const factors = this.#pointOf((energy) => (energy > 0 ? Math.sqrt(windowSamples / energy) : 0));
      for (const block of this.#blocks) kernel().scaleWindows(block, POINT_BYTES, block, windowSamples, factors);
      return;
    }
    const limitOf = (energy: number): number => CLIP_DEVIATIONS * Math.sqrt(energy / windowSamples);
    this.#measureSamples(normalize === "clip" ? this.#pointOf(limitOf) : undefined);
    this.#divide(this.#blocks, windowSamples, normalize === "running-mean" ? meanReach : 0);
  }

  #taperAndTransform(): void {
    const { windowSamples, size, taper } = this.#design;
    const { first, count } = this.#partBins;
    const places = this.#transform.places.byteOffset;
    for (const [component, block] of this.#blocks.entries()) {
      kernel().weighPoints(block, taper.length, this.#tapers[0]);
      kernel().weighPoints(block + (windowSamples - taper.length) * POINT_BYTES, taper.length, this.#tapers[1]);
      fourier().clear(block + windowSamples * POINT_BYTES, (size - windowSamples) * POINT_BYTES);
      this.#transform.run(block);
      kernel().separateBins(
        this.#parts[2 * component]!,
        this.#parts[2 * component + 1]!,
        block,
        places,
        size,
        first,
        count,
      );
    }
  }

  #whiten(): void {
    const { whiteningReach } = this.#design;
    const { count } = this.#partBins;
    if (whiteningReach === undefined) return;
    const noLimit = this.#pointOf(() => 0);
    kernel().amplitudes(this.#amplitudes, this.#parts[0]!, count, this.#parts.length, count * POINT_BYTES, noLimit);
    this.#divide(this.#parts, count, whiteningReach);
  }

  /** Fills the columns that begin at `targets` in the components' spectra, and says which windows are at fault. */
  run(windows: readonly WindowSamples[], targets: readonly number[], rowBytes: number): (WindowFault | undefined)[] {
    const { firstBin, binWeights } = this.#design;
    const isFlat = this.#load(windows);
    const hasPeak = this.#findPeaks();
    this.#normalize();
    this.#taperAndTransform();
    this.#whiten();

    const kept = this.#parts.map((part) => part + (firstBin - this.#partBins.first) * POINT_BYTES);
    this.#energies.fill(0);
    for (const part of kept) {
      kernel().weighPoints(part, binWeights.length, this.#binWeights);
      kernel().addEnergies(this.#energies.byteOffset, part, binWeights.length);
    }
    const faults = windows.map((samples, window): WindowFault | undefined => {
      if (!samples) return undefined;
      if (isFlat[window] || !(this.#energies[window]! > 0)) return "flat";
      return hasPeak[window] ? "peak" : undefined;
    });
    const factors = this.#pointOf((energy, window) =>
      windows[window] && !faults[window] ? Math.sqrt(targets.length / energy) : 0,
    );
    for (const [index, part] of kept.entries())
      kernel().scaleWindows(
        targets[index >> 1]! + (index & 1) * POINT_BYTES,
        rowBytes,
        part,
        binWeights.length,
        factors,
      );
    return faults;
  }
}

/**
 * Gives the spectra of each component, laid out as assembly/correlation/pairs.ts describes. Each window is detrended,
 * normalised, tapered, transformed, whitened and weighted. It is then scaled so that the mean over its components of the sum
 * of its squares is 1. A window that is left out, or at fault, has zeros.
 */
export function windowSpectra(
  design: SpectraDesign,
  windows: readonly WindowSamples[],
  options: SpectraOptions,
): { spectra: Float32Array[]; faults: (WindowFault | undefined)[] } {
  const rowBytes = rowBytesOf(windows.length);
  const length = (design.binWeights.length * rowBytes) / 4;
  const spectra = Array.from({ length: options.componentCount }, () => allocate(Float32Array, length));
  const faults: (WindowFault | undefined)[] = [];
  withScratch((scratch) => {
    const batch = new Batch(scratch, design, options);
    const addresses = spectra.map((own) => scratch.output(own));
    for (let first = 0; first < windows.length; first += WINDOWS_AT_ONCE) {
      const targets = addresses.map((address) => address + rowBytesOf(first));
      faults.push(...batch.run(windows.slice(first, first + WINDOWS_AT_ONCE), targets, rowBytes));
    }
  });
  return { spectra, faults };
}
