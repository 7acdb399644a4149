import {
  countBefore,
  sampleTimeUs,
  SECOND_US,
  SeisqError,
  sliceSegment,
  type InstrumentResponse,
  type Samples,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { MIN_NORMAL, Periodogram } from "@seisq/kernels";
import { forEachFiniteRun } from "../common/support.js";
import { instrumentOf, shapeTransfer, type Instrument } from "./instrument.js";
import { LruCache } from "./lru-cache.js";
import { smoothValues } from "./smooth-values.js";

/** Options of {@link hourlyPsd}. The defaults are those of McNamara and Buland (2004). */
export interface PsdOptions {
  /** 3600 by default. */
  readonly windowSeconds?: number;
  /** The fraction of a window that the next one shares; 0.5 by default. */
  readonly overlap?: number;
  /** The width of the band that is averaged at each period; 1 by default. */
  readonly smoothingOctaves?: number;
  /** The distance between periods; 1/8 by default. */
  readonly stepOctaves?: number;
}

/** Power spectral densities, one for each window. */
export interface Psds {
  /** Rising. */
  readonly periodsSeconds: number[];
  /** The time of each window's first sample. */
  readonly startsUs: number[];
  /** By window and then by period, relative to 1 `units`²/Hz. */
  readonly decibels: Float32Array[];
  /** m/s2 for ground motion, else the sensor's own unit. */
  readonly units: string;
}

const MIN_SUBWINDOW_SAMPLES = 16;
const TAPER_FRACTION = 0.1;

interface Band {
  readonly periodSeconds: number;
  readonly firstBin: number;
  readonly lastBin: number;
}

/**
 * Some band edges fall exactly on a bin, so rounding decides the band. The edges are computed as in ObsPy, to round the
 * same way.
 */
function bandsOf(size: number, rateHz: number, smoothingOctaves: number, stepOctaves: number): Band[] {
  const binHz = 1 / (size * (1 / rateHz));
  const periodOf = (bin: number): number => 1 / (bin * binHz);
  const width = 2 ** smoothingOctaves;
  const bands: Band[] = [];
  let firstBin = size / 2;
  let lastBin = size / 2;
  for (let left = periodOf(size / 2) / Math.sqrt(width); ; left *= 2 ** stepOctaves) {
    const right = left * width;
    while (firstBin > 1 && periodOf(firstBin - 1) <= right) firstBin--;
    while (lastBin > 0 && periodOf(lastBin) < left) lastBin--;
    const periodSeconds = Math.sqrt(left * right);
    if (firstBin <= lastBin) bands.push({ periodSeconds, firstBin, lastBin });
    if (periodSeconds >= periodOf(1)) return bands;
  }
}

function cosineWindow(size: number): Float64Array {
  const edge = Math.round(size * TAPER_FRACTION) - 1;
  const window = new Float64Array(size).fill(1);
  for (let index = 0; index < edge; index++)
    window[index] = window[size - 1 - index] = (1 - Math.cos((Math.PI * index) / edge)) / 2;
  return window;
}

/** The factors that convert each periodogram bin to one-sided power density in the result's unit, for a gain of 1. */
function densityFactors(instrument: Instrument, window: Float64Array, rateHz: number): Float64Array {
  const transfer = shapeTransfer(instrument, (instrument.motion?.order ?? 2) - 2);
  const { re, im } = smoothValues(transfer, 0, rateHz / window.length, window.length / 2 + 1);
  const scale = rateHz * window.reduce((sum, weight) => sum + weight * weight, 0);
  return re.map((real, bin) => (bin === re.length - 1 ? 1 : 2) / (scale * (real ** 2 + im[bin]! ** 2)));
}

/** The same as `Periodogram.sumLog10`, for the rare stretch of bins in which some are 0 or unknown. */
function plainSumLog10(power: Float64Array, factors: Float64Array, first: number, end: number): number {
  const densityAt = (bin: number): number => Math.max(power[bin]! * factors[bin]!, MIN_NORMAL);
  // At a null of the response the density is unknown, so that of the nearest bin before is used.
  let known = first - 1;
  while (known >= 1 && !(densityAt(known) < Infinity)) known--;
  let density = known >= 1 ? densityAt(known) : 1;
  let sum = 0;
  for (let bin = first; bin < end; bin++) {
    if (densityAt(bin) < Infinity) density = densityAt(bin);
    sum += Math.log10(density);
  }
  return sum;
}

/** Sets `sums[last]` for each of the rising `lasts` to the sum of the logarithms of the densities from bin 1 to it. */
function sumLogarithms(
  periodogram: Periodogram,
  power: Float64Array,
  lasts: readonly number[],
  sums: Float64Array,
): void {
  let sum = 0;
  let first = 1;
  for (const last of lasts) {
    const own = periodogram.sumLog10(first, last + 1);
    sums[last] = sum += Number.isNaN(own) ? plainSumLog10(power, periodogram.factors, first, last + 1) : own;
    first = last + 1;
  }
}

/** What all windows of one rate and one model of instrument share. */
class Design {
  readonly bands: readonly Band[];
  readonly taper: Float64Array;
  readonly #factors: Float64Array;
  /** The bins at which a band ends, or after which one begins. */
  readonly #lasts: readonly number[];
  readonly #sums: Float64Array;

  constructor(instrument: Instrument, size: number, rateHz: number, bands: readonly Band[]) {
    this.bands = bands;
    this.taper = cosineWindow(size);
    this.#factors = densityFactors(instrument, this.taper, rateHz);
    this.#lasts = [...new Set(bands.flatMap(({ firstBin, lastBin }) => [firstBin - 1, lastBin]))].sort((a, b) => a - b);
    this.#sums = new Float64Array(this.#factors.length);
  }

  get byteLength(): number {
    return this.taper.byteLength + this.#factors.byteLength + this.#sums.byteLength;
  }

  setFactors({ factors }: Periodogram, gain: number): void {
    const ofShape = this.#factors;
    const squaredGain = gain ** 2;
    for (let bin = 0; bin < factors.length; bin++) factors[bin] = ofShape[bin]! / squaredGain;
  }

  /** Turns a periodogram's latest power into the mean level of each band, in dB. */
  levelsOf(periodogram: Periodogram, power: Float64Array): Float32Array {
    const sums = this.#sums;
    sumLogarithms(periodogram, power, this.#lasts, sums);
    const levels = new Float32Array(this.bands.length);
    for (let at = 0; at < levels.length; at++) {
      const { firstBin, lastBin } = this.bands[at]!;
      levels[at] = (10 * (sums[lastBin]! - sums[firstBin - 1]!)) / (lastBin - firstBin + 1);
    }
    return levels;
  }
}

const designs = new LruCache<Design>(4 * 2 ** 20);

/** The windows of `length` finite samples that begin at whole multiples of the step. */
function windowsOf({ segments, fs }: SeisChannel, length: number, stepUs: number, isFinite: boolean): Segment[] {
  const windows: Segment[] = [];
  for (const segment of segments.filter(({ samples }) => samples.length >= length)) {
    const addWindows = (run: Samples, runFirst: number): void => {
      const runEnd = runFirst + run.length;
      for (let slot = Math.floor(sampleTimeUs(segment, fs, runFirst - 1) / stepUs) + 1; ; slot++) {
        const first = countBefore(segment.startUs, runEnd, fs, slot * stepUs);
        if (first + length > runEnd) break;
        windows.push(sliceSegment(segment, fs, first, first + length));
      }
    };
    if (isFinite) addWindows(segment.samples, 0);
    else forEachFiniteRun(segment.samples, addWindows);
  }
  return windows;
}

/**
 * Computes power spectral densities from counts, following McNamara and Buland (2004). Windows begin at whole multiples
 * of their step since 1970, and a window with a gap or a NaN is skipped. Each window is divided into subwindows of at
 * most a quarter of its length that overlap by 75%. These are detrended and tapered, and their mean spectrum is divided
 * by the response and averaged in dB over bands. `isFinite` means that all samples are known to be finite.
 */
export function hourlyPsd(
  channel: SeisChannel,
  response: InstrumentResponse | undefined,
  options: PsdOptions & { readonly isFinite?: boolean } = {},
): Psds {
  const { windowSeconds = 3600, overlap = 0.5, smoothingOctaves = 1, stepOctaves = 1 / 8 } = options;
  const { id, fs } = channel;
  const stepUs = Math.round(windowSeconds * (1 - overlap) * SECOND_US);
  if (!(
    overlap >= 0 &&
    overlap <= 0.99 &&
    stepUs > 0 &&
    smoothingOctaves > 0 &&
    stepOctaves >= 1 / 1024 &&
    Number.isFinite(stepUs + smoothingOctaves + stepOctaves)
  )) {
    const rule = "a window and widths in octaves above 0, and an overlap from 0 to 0.99";
    throw new SeisqError("bad-argument", `${id}: power spectral densities need ${rule}`);
  }
  const instrument = instrumentOf(response, id);
  const psds: Psds = {
    periodsSeconds: [],
    startsUs: [],
    decibels: [],
    units: instrument.motion ? "m/s2" : instrument.units,
  };
  const length = Math.round(windowSeconds * fs);
  const size = 2 ** Math.floor(Math.log2(length / 4));
  if (!(size >= MIN_SUBWINDOW_SAMPLES)) return psds;
  const windows = windowsOf(channel, length, stepUs, options.isFinite ?? false);
  const key = [instrument.name, instrument.motion?.order, fs, size, smoothingOctaves, stepOctaves].join();
  const make = (): Design => new Design(instrument, size, fs, bandsOf(size, fs, smoothingOctaves, stepOctaves));
  designs.use(key, make, (design) => {
    psds.periodsSeconds.push(...design.bands.map(({ periodSeconds }) => periodSeconds));
    if (windows.length === 0) return;
    Periodogram.over(design.taper, (periodogram) => {
      design.setFactors(periodogram, instrument.gain);
      for (const { startUs, samples } of windows) {
        const power = smoothingOctaves >= 1 ? periodogram.of(samples) : periodogram.inFloat64(samples);
        psds.startsUs.push(startUs);
        psds.decibels.push(design.levelsOf(periodogram, power));
      }
    });
  });
  return psds;
}
