// Each kernel beside its plain reference, which is the definition as sums in Float64.
import fc from "fast-check";
import { expect, test } from "vitest";
import { allocate, withArena } from "../arena.js";
import { lagsOfCrossSpectra, sumCrossSpectra } from "./cross-spectra.js";
import { dotProducts } from "./dot-products.js";
import { OverlappingMoments } from "./moments.js";
import { fastSizeFrom } from "./transform.js";
import { rowBytesOf, TIME_NORMALIZATIONS, windowSpectra, type SpectraDesign } from "./window-spectra.js";

const RUNS = { seed: 21, numRuns: 60 };
const range = (count: number) => Array.from({ length: count }, (_, index) => index);
const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const farthest = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  Math.max(...range(a.length).map((at) => Math.abs(a[at] - b[at])));

function noise(count: number, seed: number): Float32Array {
  let state = seed + 1;
  return Float32Array.from({ length: count }, () => (state = (state * 48_271) % 2_147_483_647) / 1_073_741_823.5 - 1);
}

const runningMean = (values: number[], reach: number) =>
  values.map((_, at) => values.slice(Math.max(0, at - reach), at + reach + 1)).map((near) => sum(near) / near.length);

function detrended(samples: Float32Array): number[] {
  const times = range(samples.length).map((index) => index - (samples.length - 1) / 2);
  const mean = sum([...samples]) / samples.length;
  const slope = sum(times.map((time, at) => time * samples[at])) / sum(times.map((time) => time ** 2));
  return times.map((time, at) => samples[at] - mean - slope * time);
}

/** By component, a real and an imaginary part for each bin that is kept. */
function plainSpectra(components: Float32Array[], design: SpectraDesign): number[][] {
  const { windowSamples, size, taper, firstBin, binWeights, whiteningReach, meanReach } = design;
  const series = components.map(detrended);
  const lengths = range(windowSamples).map((at) => Math.hypot(...series.map((own) => own[at])));
  const deviation = Math.hypot(...lengths) / Math.sqrt(windowSamples);
  const divisors = {
    none: lengths.map(() => 1),
    "one-bit": lengths,
    clip: lengths.map((length) => Math.max(1, length / (3 * deviation))),
    "running-mean": runningMean(lengths, meanReach),
  }[design.normalize];
  const spectra = series.map((own) => {
    const tapered = own.map((value, at) => (value / divisors[at]) * (taper[at] ?? taper[windowSamples - 1 - at] ?? 1));
    const partOf = (wave, bin) => sum(tapered.map((value, at) => value * wave((-2 * Math.PI * bin * at) / size)));
    return range(Math.floor(size / 2) + 1).map((bin) => [partOf(Math.cos, bin), partOf(Math.sin, bin)]);
  });
  const amplitudes = spectra[0].map((_, bin) => Math.hypot(...spectra.flatMap((own) => own[bin])));
  const levels = whiteningReach === undefined ? amplitudes.map(() => 1) : runningMean(amplitudes, whiteningReach);
  const kept = spectra.map((own) =>
    [...binWeights].flatMap((weight, at) => own[firstBin + at].map((part) => (part * weight) / levels[firstBin + at])),
  );
  const norm = Math.hypot(...kept.flat()) / Math.sqrt(components.length);
  return kept.map((own) => own.map((part) => part / norm));
}

/** One window's real and imaginary parts, from spectra in rows. */
const columnOf = (spectra: Float32Array, rowBytes: number, window: number) =>
  range((4 * spectra.length) / rowBytes).flatMap((row) =>
    [0, 8].map((part) => spectra[(row * rowBytes) / 4 + 16 * (window >> 3) + (window & 7) + part]),
  );

test.each([
  [40_000, 40_000],
  [660, 675],
  [37_001, 37_500],
  [7, 8],
])("the fast size from %i is SciPy's, %i", (count, size) => expect(fastSizeFrom(count)).toBe(size));

test("the spectra of windows are those of the definition, for any size, method and number of components", () => {
  const anyCase = fc.record({
    windowSamples: fc.oneof(
      { weight: 9, arbitrary: fc.integer({ min: 16, max: 130 }) },
      { weight: 1, arbitrary: fc.integer({ min: 520, max: 700 }) },
    ),
    lag: fc.integer({ min: 1, max: 30 }),
    normalize: fc.constantFrom(...TIME_NORMALIZATIONS),
    whiteningReach: fc.constantFrom(undefined, 0, 2),
    componentCount: fc.constantFrom(1, 3),
    isGiven: fc.array(fc.boolean(), { minLength: 1, maxLength: 10 }),
    seed: fc.nat(1000),
  });
  fc.assert(
    fc.property(anyCase, ({ windowSamples, lag, normalize, whiteningReach, componentCount, isGiven, seed }) => {
      const size = fastSizeFrom(windowSamples + lag);
      const firstBin = whiteningReach === undefined ? 0 : 3;
      const binWeights = noise(Math.floor(size / 2) + 1 - firstBin, seed).map(Math.abs);
      const design = {
        windowSamples,
        stepSamples: 5,
        size,
        normalize,
        whiteningReach,
        firstBin,
        binWeights,
        meanReach: 4,
        taper: Float32Array.of(0, 0.3, 0.8),
      };
      // Windows of very different sizes share a transform, and one sample in each stands out.
      const samplesOf = (window, component) =>
        noise(windowSamples, seed + 31 * window + 7 * component).map(
          (value, at) => 10 ** (window % 5) * (value * (at === 9 ? 9 : 1) + 40 + at / 9),
        );
      const windows = isGiven.map((given, window) =>
        given ? range(componentCount).map((component) => samplesOf(window, component)) : undefined,
      );
      const { spectra, faults } = windowSpectra(design, windows, { componentCount, unit: 50 });
      expect(faults.filter(Boolean)).toEqual([]);
      for (const [window, samples] of windows.entries()) {
        const expected = samples
          ? plainSpectra(samples, design).flat()
          : Array(2 * componentCount * binWeights.length).fill(0);
        const found = spectra.flatMap((own) => columnOf(own, rowBytesOf(windows.length), window));
        expect(farthest(expected, found)).toBeLessThan(samples ? 2e-5 : Number.MIN_VALUE);
      }
    }),
    RUNS,
  );
});

test("windows that share parts have the moments of their own samples", () =>
  withArena(() => {
    const samples = allocate(Float32Array, 20_000);
    samples.set(noise(samples.length, 3).map((value, at) => value + at / 100));
    const moments = new OverlappingMoments(700);
    for (const first of [0, 700, 2100, 2101, 4200]) {
      const window = samples.subarray(first, first + 9001);
      const expected = [sum([...window]), sum(Array.from(window, (value, at) => value * (at - 4500)))];
      const found = moments.of(window);
      expect(farthest([found.sum / expected[0], found.moment / expected[1]], [1, 1])).toBeLessThan(1e-12);
    }
  }));

test("a straight line is flat under any method, and a peak is measured in units", () => {
  const ramp = Float32Array.from(range(64), (at) => 1e6 + 3 * at);
  const spiked = noise(64, 1).fill(500, 30, 31);
  for (const normalize of TIME_NORMALIZATIONS) {
    const design = {
      windowSamples: 64,
      stepSamples: 64,
      size: 72,
      normalize,
      whiteningReach: 0,
      firstBin: 1,
      binWeights: new Float32Array(30).fill(1),
      meanReach: 4,
      taper: Float32Array.of(0),
    };
    const windows = [[ramp], [new Float32Array(64)], [spiked], [noise(64, 2)]];
    const { spectra, faults } = windowSpectra(design, windows, { componentCount: 1, unit: 10, peakLimit: 10 });
    expect(faults).toEqual(["flat", "flat", "peak", undefined]);
    expect(range(4).map((window) => Math.round(Math.hypot(...columnOf(spectra[0], 64, window))))).toEqual([0, 0, 0, 1]);
  }
});

test("a cross-spectrum is the sum over windows of conj(first) times second, for any list of pairs", () => {
  const anyPairs = fc.array(fc.tuple(fc.nat(3), fc.nat(3)), { minLength: 1, maxLength: 9 });
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 30 }), fc.integer({ min: 1, max: 5 }), anyPairs, (windows, bins, chosen) => {
      const rowBytes = rowBytesOf(windows);
      const spectra = range(4).map((channel) => noise((bins * rowBytes) / 4, channel));
      const pairs = chosen.map(([first, second]) => ({ first, second, values: new Float32Array(2 * bins + 2) }));
      sumCrossSpectra(
        spectra.map(({ buffer }) => new Uint8Array(buffer)),
        rowBytes,
        1,
        pairs,
      );
      for (const { first, second, values } of pairs) {
        const columns = range(rowBytes / 8).map((window) =>
          [first, second].map((channel) => columnOf(spectra[channel], rowBytes, window)),
        );
        const expected = range(bins).flatMap((bin) => [
          sum(columns.map(([a, b]) => a[2 * bin] * b[2 * bin] + a[2 * bin + 1] * b[2 * bin + 1])),
          sum(columns.map(([a, b]) => a[2 * bin] * b[2 * bin + 1] - a[2 * bin + 1] * b[2 * bin])),
        ]);
        expect(farthest([0, 0, ...expected], values)).toBeLessThan(1e-5);
      }
    }),
    RUNS,
  );
});

test("lags are the inverse transform of a cross-spectrum, whatever else is transformed with it", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 20, max: 1500 }),
      fc.integer({ min: 1, max: 9 }),
      fc.integer({ min: 1, max: 6 }),
      (least, maxLag, count) => {
        const size = fastSizeFrom(least);
        const bins = (size >> 1) - 2;
        const jobOf = (seed) => ({
          values: noise(2 * bins, seed),
          factor: (1 + seed) / bins,
          lags: new Float32Array(2 * maxLag + 1),
        });
        const jobs = range(count).map(jobOf);
        lagsOfCrossSpectra(jobs, size, 2);
        for (const { values, factor, lags } of jobs) {
          const termOf = (lag, at, angle = (2 * Math.PI * (at + 2) * lag) / size) =>
            values[2 * at] * Math.cos(angle) - values[2 * at + 1] * Math.sin(angle);
          const expected = range(lags.length).map(
            (index) => factor * sum(range(bins).map((at) => termOf(index - maxLag, at))),
          );
          expect(farthest(expected, lags)).toBeLessThan(2e-6);
        }
        const alone = jobOf(count - 1);
        lagsOfCrossSpectra([alone], size, 2);
        expect(alone.lags).toEqual(jobs.at(-1).lags);
      },
    ),
    RUNS,
  );
});

test("dot products begin where they are told to", () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 1, max: 6 }),
      fc.array(fc.tuple(fc.nat(50), fc.nat(50)), { minLength: 1 }),
      (steps, places) => {
        const [values, weights] = [noise(100, 1), noise(100, 2)];
        const found = dotProducts(
          new Float32Array(places.length),
          Uint32Array.from(places.flat()),
          values,
          weights,
          8 * steps,
        );
        const expected = places.map(([a, b]) => sum(range(8 * steps).map((at) => values[a + at] * weights[b + at])));
        expect(farthest(expected, found)).toBeLessThan(2e-6);
      },
    ),
    RUNS,
  );
});
