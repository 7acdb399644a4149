// The moving-window cross-spectral method, after Clarke and others (2011). Each short window of the coda gives a delay from
// the slope of its phase, and the slope of those delays over the lag gives the change.
//
// A delay of half a period or more would be mistaken for another, and a window's taper makes every delay seem a little
// smaller. So the current correlation is first stretched by an estimate, and only the delays that remain are measured.
import { medianOf } from "@seisq/core";
import { DOT_STEP, dotProducts, type DotPlaces } from "@seisq/kernels";
import { LruCache } from "../spectral/lru-cache.js";
import type { Change, Coda, Meter } from "./coda.js";
import { placesOfLags, valuesAt } from "./interpolate.js";
import { stretchingMeter } from "./stretching.js";

const STEPS_PER_WINDOW = 5;
/** Tapered windows that overlap so much hold as much as this share of them would without overlap. */
const INDEPENDENT_SHARE = 0.4;
/** A window is long enough for this many independent frequencies in the band, if the coda is. */
const LEAST_FREQUENCIES = 8;
/** Spectra are smoothed with these weights, over frequencies that are half a resolution apart. */
const SMOOTHING = [0.1, 0.35, 0.65, 0.9, 1, 0.9, 0.65, 0.35, 0.1];
const LEAST_COHERENCE = 0.5;
/** A frequency's weight would grow without bound as its coherence nears 1. */
const MOST_COHERENCE = 0.99;
const LEAST_WINDOWS = 3;
const ROUNDS = 2;
/** In square seconds. It keeps the weight of a window finite when its phases lie exactly on a line. */
const LEAST_VARIANCE = 1e-18;

interface Windows {
  /** The lags that the windows lie on, in samples. */
  readonly lags: readonly number[];
  readonly centresSeconds: readonly number[];
  readonly angularFrequencies: readonly number[];
  /** For each frequency, a tapered cosine and then a tapered negative sine, each `length` long. */
  readonly waves: Float32Array;
  readonly length: number;
  /** For each window, where it meets each of the waves. */
  readonly places: DotPlaces;
  readonly byteLength: number;
}

const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

function makeWindows({ rateHz, fromSeconds, toSeconds, lowHz, highHz }: Coda): Windows {
  const sideLength = Math.floor((toSeconds - fromSeconds) * rateHz) + 1;
  const wantedSeconds = Math.max(1 / lowHz, LEAST_FREQUENCIES / (highHz - lowHz));
  const samples = Math.max(1, Math.min(Math.round(wantedSeconds * rateHz), sideLength >> 1));
  const length = DOT_STEP * Math.ceil(samples / DOT_STEP);
  const step = Math.max(1, Math.round(samples / STEPS_PER_WINDOW));
  const starts = range(Math.floor((sideLength - samples) / step) + 1).map((window) => window * step);
  const firstLag = Math.ceil(fromSeconds * rateHz);
  const causal = range(sideLength + DOT_STEP).map((index) => firstLag + index);
  const lags = [...causal, ...causal.map((lag) => -lag).reverse()];
  const firsts = [...starts, ...starts.map((start) => lags.length - start - samples)];

  const stepHz = rateHz / samples / 2;
  const angularFrequencies = range(Math.floor((highHz - lowHz) / stepHz) + 1).map(
    (at) => 2 * Math.PI * (lowHz + at * stepHz),
  );
  const waves = new Float32Array(2 * angularFrequencies.length * length);
  for (const [frequency, angular] of angularFrequencies.entries()) {
    for (let index = 0; index < samples; index++) {
      const taper = Math.sin((Math.PI * (index + 0.5)) / samples) ** 2;
      waves[2 * frequency * length + index] = taper * Math.cos((angular * index) / rateHz);
      waves[(2 * frequency + 1) * length + index] = -taper * Math.sin((angular * index) / rateHz);
    }
  }
  const waveStarts = range(2 * angularFrequencies.length).map((wave) => wave * length);
  const places = Uint32Array.from(firsts.flatMap((first) => waveStarts.flatMap((wave) => [first, wave])));
  const centresSeconds = firsts.map((first) => (lags[first]! + (samples - 1) / 2) / rateHz);
  const byteLength = waves.byteLength + places.byteLength + 8 * lags.length;
  return { lags, centresSeconds, angularFrequencies, waves, length, places, byteLength };
}

const cachedWindows = new LruCache<Windows>(32 * 2 ** 20);

/** The spectrum of each window, with a real and an imaginary part for each frequency, once a change has been undone. */
function spectraOf(correlation: Float32Array, change: number, { lags, places, waves, length }: Windows): Float32Array {
  const values = valuesAt(
    correlation,
    placesOfLags(
      lags.map((lag) => lag / (1 + change)),
      correlation.length,
    ),
  );
  return dotProducts(new Float32Array(places.length / 2), places, values, waves, length);
}

function smoothed(values: readonly number[]): number[] {
  const reach = SMOOTHING.length >> 1;
  return values.map((_, at) =>
    SMOOTHING.reduce((sum, weight, tap) => sum + weight * (values[at + tap - reach] ?? 0), 0),
  );
}

interface Delay {
  readonly lagSeconds: number;
  readonly seconds: number;
  readonly variance: number;
  readonly coherence: number;
}

const sumOf = <Item>(items: readonly Item[], valueOf: (item: Item, index: number) => number): number =>
  items.reduce((sum, item, index) => sum + valueOf(item, index), 0);

/** By how much one window of the current correlation is later than the reference. */
function delayOf(
  reference: Float32Array,
  current: Float32Array,
  angulars: readonly number[],
  lagSeconds: number,
): Delay {
  const powerOf = (spectrum: Float32Array): number[] =>
    smoothed(angulars.map((_, at) => spectrum[2 * at]! ** 2 + spectrum[2 * at + 1]! ** 2));
  const re = angulars.map(
    (_, at) => reference[2 * at]! * current[2 * at]! + reference[2 * at + 1]! * current[2 * at + 1]!,
  );
  const im = angulars.map(
    (_, at) => reference[2 * at]! * current[2 * at + 1]! - reference[2 * at + 1]! * current[2 * at]!,
  );
  const [smoothRe, smoothIm, referencePower, currentPower] = [
    smoothed(re),
    smoothed(im),
    powerOf(reference),
    powerOf(current),
  ];
  const points = angulars.map((angular, at) => {
    const coherence =
      Math.hypot(smoothRe[at]!, smoothIm[at]!) / Math.sqrt(referencePower[at]! * currentPower[at]!) || 0;
    const square = Math.min(coherence, MOST_COHERENCE) ** 2;
    const weight = (square / (1 - square)) * Math.hypot(re[at]!, im[at]!);
    return { angular, coherence, weight, phase: Math.atan2(im[at]!, re[at]!) };
  });
  const norm = sumOf(points, ({ weight, angular }) => weight * angular ** 2);
  const seconds = -sumOf(points, ({ weight, angular, phase }) => weight * angular * phase) / norm;
  const misfit = sumOf(points, ({ weight, angular, phase }) => weight * (phase + angular * seconds) ** 2);
  const coherence = sumOf(points, (point) => point.coherence) / points.length;
  return { lagSeconds, seconds, coherence, variance: misfit / norm / points.length };
}

/** Fits a line to the delays, and gives its slope. The line need not pass through 0, so a clock's error does no harm. */
function slopeOf(delays: readonly Delay[]): { slope: number; error: number } {
  // A window whose phases happen to lie on a line must not outweigh all others.
  const typical = medianOf(delays.map(({ variance }) => variance))! + LEAST_VARIANCE;
  const weighted = (valueOf: (delay: Delay) => number): number =>
    sumOf(delays, (delay) => valueOf(delay) / (delay.variance + typical));
  const total = weighted(() => 1);
  const meanLag = weighted(({ lagSeconds }) => lagSeconds) / total;
  const meanDelay = weighted(({ seconds }) => seconds) / total;
  const spread = weighted(({ lagSeconds }) => (lagSeconds - meanLag) ** 2);
  const slope = weighted(({ lagSeconds, seconds }) => (lagSeconds - meanLag) * (seconds - meanDelay)) / spread;
  const misfit = weighted(({ lagSeconds, seconds }) => (seconds - meanDelay - slope * (lagSeconds - meanLag)) ** 2);
  return { slope, error: Math.sqrt(misfit / spread / ((delays.length - 2) * INDEPENDENT_SHARE)) };
}

export function mwcsMeter(reference: Float32Array, coda: Coda): Meter {
  const windows = cachedWindows.use(
    JSON.stringify(coda),
    () => makeWindows(coda),
    (own) => own,
  );
  const { angularFrequencies, centresSeconds } = windows;
  const width = 2 * angularFrequencies.length;
  const referenceSpectra = spectraOf(reference, 0, windows);
  const estimate = stretchingMeter(reference, coda);

  function refined(correlation: Float32Array, change: number): Change {
    const spectra = spectraOf(correlation, change, windows);
    const delays = centresSeconds.map((lagSeconds, window) =>
      delayOf(
        referenceSpectra.subarray(window * width),
        spectra.subarray(window * width),
        angularFrequencies,
        lagSeconds,
      ),
    );
    const coherence = sumOf(delays, (delay) => delay.coherence) / delays.length;
    const coherent = delays.filter((delay) => delay.coherence > LEAST_COHERENCE && Number.isFinite(delay.seconds));
    if (coherent.length < LEAST_WINDOWS) return { change: undefined, error: undefined, coherence };
    const { slope, error } = slopeOf(coherent);
    return { change: (1 + change) * (1 - slope) - 1, error, coherence };
  }

  return (correlation) => {
    let result = estimate(correlation);
    for (let round = 0; round < ROUNDS && result.change !== undefined; round++)
      result = refined(correlation, result.change);
    const isInRange = Math.abs(result.change ?? Infinity) <= coda.maxChange;
    return isInRange ? result : { change: undefined, error: undefined, coherence: result.coherence };
  };
}
