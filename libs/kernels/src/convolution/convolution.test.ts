import { seededRandom } from "@seisq/test-support";
import fc from "fast-check";
import FFT from "fft.js";
import { expect, test } from "vitest";
import { allocate, withArena } from "../arena.js";
import {
  amplitudeSpectrum,
  convolveOdd,
  filterPadded,
  impulseResponse,
  Periodogram,
  mixInto,
  powerOfTwoFrom,
  resampleRuns,
  takeModulus,
  TwoBandFilter,
  WHOLE_TRANSFORM_SIZE,
  ZeroSumFilter,
} from "./index.js";

const kinds = fc.constantFrom(Float32Array, Float64Array);
const seeds = fc.nat();
const between = (min, max) => fc.integer({ min, max });
const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 7, numRuns });

function noise(Kind, length, seed) {
  const random = seededRandom(seed);
  return new Kind(length).map(() => random() - 0.5);
}

function expectClose(actual, expected, scale = 1) {
  expect(actual.length).toBe(expected.length);
  const error = actual.reduce((most, value, index) => Math.max(most, Math.abs(value - expected[index])), 0);
  expect(error).toBeLessThan(scale * (actual instanceof Float32Array ? 2e-6 : 1e-11));
}

function spectrumOf(samples, size) {
  const [padded, spectrum] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  samples.forEach((value, index) => (padded[2 * index] = value));
  new FFT(size).transform(spectrum, padded);
  return spectrum;
}

const convolved = (input, tapAt, reach) =>
  Float64Array.from(input, (_, index) => {
    let sum = 0;
    for (let lag = -reach; lag <= reach; lag++) sum += tapAt(lag) * (input[index - lag] ?? 0);
    return sum;
  });

function mirrored(input, index, hold) {
  const last = input.length - 1;
  if (index >= 0 && index <= last) return input[index];
  const end = index < 0 ? 0 : last;
  return hold || last === 0 ? input[end] : 2 * input[end] - mirrored(input, 2 * end - index, hold);
}

test("resampling equals the plain weighted sums", () => {
  const ratios = fc.constantFrom([1, 1], [5, 1], [5, 2], [2, 5], [64, 25], [1.0153, 0]);
  const lengths = fc.oneof(between(1, 400), between(12_000, 36_000));
  check(
    50,
    kinds,
    ratios,
    lengths,
    between(1, 12),
    fc.boolean(),
    seeds,
    (Kind, [down, up], length, eights, causal, seed) => {
      const [taps, phases, step, position] = [8 * eights, 4, down / (up || 1), 0.137];
      const before = causal ? taps - 1 : taps / 2 - 1;
      const raw = noise(Float64Array, (phases + 1) * taps, seed).map((value) => value + 1);
      const rowSum = (at) => raw.subarray(at - (at % taps), at - (at % taps) + taps).reduce((a, b) => a + b);
      const weights = Kind.from(raw, (value, at) => value / rowSum(at));
      const input = noise(Kind, length, seed + 1);
      const output = new Kind(Math.max(1, Math.floor((length - 1 - position) / step) + 1));
      resampleRuns([{ input, output, position }], {
        weights,
        taps,
        before,
        step,
        causal,
        ratio: up ? [down, up] : undefined,
      });
      const expected = Float64Array.from(output, (_, index) => {
        const place = position + index * step;
        const row = (place % 1) * phases;
        let sum = 0;
        for (let tap = 0, at = Math.floor(row) * taps; tap < taps; tap++, at++) {
          const weight = weights[at] + (row % 1) * (weights[at + taps] - weights[at]);
          sum += weight * mirrored(input, Math.floor(place) - before + tap, causal);
        }
        return sum;
      });
      expectClose(output, expected, 5);
    },
  );
});

test("overlap-save equals direct convolution, in the arena too", async () => {
  await withArena(() =>
    check(30, kinds, between(1, 5000), between(1, 600), seeds, (Kind, length, reach, seed) => {
      const taps = zeroSum(reach, seed);
      const [input, room] = [noise(Kind, length, seed + 1), allocate(Kind, length + 1).fill(7)];
      new ZeroSumFilter(taps).apply([{ input, output: room.subarray(0, length) }], 1 / reach);
      expectClose(
        room.subarray(0, length),
        convolved(input, (lag) => taps[reach + lag] / reach, reach),
      );
      expect(room[length]).toBe(7);
    }),
  );
});

test("a filter gives the same samples in place as into another array", async () => {
  const filters = {
    "overlap-save": (reach, seed) => (jobs) => new ZeroSumFilter(zeroSum(reach, seed)).apply(jobs),
    "two bands": (reach, seed) => (jobs) =>
      new TwoBandFilter(zeroSum(reach, seed), zeroSum(reach, seed + 1)).apply(jobs),
  };
  const compare = (Kind, length, seed, apply) => {
    const [input, output] = [allocate(Kind, length), allocate(Kind, length)];
    input.set(noise(Kind, length, seed));
    apply([{ input, output }]);
    apply([{ input, output: input }]);
    expect(input.findIndex((value, index) => value !== output[index])).toBe(-1);
  };
  await withArena(() => {
    // Near a power of two, the filter reaches back over several blocks.
    const reaches = fc.oneof(between(1, 600), between(470, 511));
    check(
      40,
      kinds,
      between(1, 20_000),
      reaches,
      fc.constantFrom(...Object.values(filters)),
      seeds,
      (Kind, length, reach, make, seed) => compare(Kind, length, seed, make(reach, seed)),
    );
    const factors = (first, stride, count) => ({
      re: new Float64Array(count).map((_, index) => Math.cos(first + index * stride)),
      im: new Float64Array(count),
    });
    for (const length of [100, 300_000])
      compare(Float32Array, length, 1, (jobs) => filterPadded(jobs, powerOfTwoFrom(2 * length), factors));
  });
});

function zeroSum(reach, seed) {
  const taps = noise(Float64Array, 2 * reach + 1, seed);
  taps[reach] -= taps.reduce((a, b) => a + b);
  return taps;
}

/** The B-spline of order 8 as a sum of truncated powers, at every sixteenth of a node from -4 to 4. */
const SPLINE = Array.from({ length: 129 }, (_, at) =>
  [1, -8, 28, -56].reduce(
    (sum, factor, k) => sum + (factor * Math.max(0, 4 - Math.abs(at / 16 - 4) - k) ** 7) / 5040,
    0,
  ),
);

test("two bands equal direct convolution, the coarse one between plain sums of splines", async () => {
  const lengths = fc.oneof(between(1, 400), between(65_400, 65_700));
  const cases = (Kind, length, inArena, seed) => {
    const [fine, coarse, input] = [zeroSum(3, seed), zeroSum(5, seed + 1), noise(Kind, length, seed + 2)];
    const room = (inArena ? allocate(Kind, length + 1) : new Kind(length + 1)).fill(7);
    new TwoBandFilter(fine, coarse).apply([{ input, output: room.subarray(0, length) }], 0.5);

    const sampleOf = (node, at) => 16 * (node - 4) + at - 64;
    const nodes = Array.from({ length: Math.ceil(length / 16) + 9 }, (_, node) =>
      SPLINE.reduce((sum, weight, at) => sum + (weight * (input[sampleOf(node, at)] ?? 0)) / 16, 0),
    );
    const expected = convolved(input, (lag) => fine[3 + lag] / 2, 3);
    convolved(nodes, (lag) => coarse[5 + lag] / 2, 5).forEach((value, node) =>
      SPLINE.forEach((weight, at) => (expected[sampleOf(node, at)] += weight * value)),
    );
    expectClose(room.subarray(0, length), expected);
    expect(room[length]).toBe(7);
  };
  await withArena(() => check(24, kinds, lengths, fc.boolean(), seeds, cases));
});

function checkPadded(Kind, length, size, seed) {
  const input = noise(Kind, length, seed);
  const [re, im] = [1, 2].map((offset) => noise(Float64Array, size / 2 + 1, seed + offset));
  const output = new Kind(length);
  filterPadded([{ input, output }], size, (first, stride, count) => {
    const pick = (values) => new Float64Array(count).map((_, index) => values[first + index * stride]);
    return { re: pick(re), im: pick(im) };
  });
  const spectrum = spectrumOf(input, size);
  const [product, back] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  for (let bin = 0; bin < size; bin++) {
    const byRe = re[Math.min(bin, size - bin)];
    const byIm = bin <= size / 2 ? im[bin] : -im[size - bin];
    product[2 * bin] = spectrum[2 * bin] * byRe - spectrum[2 * bin + 1] * byIm;
    product[2 * bin + 1] = spectrum[2 * bin] * byIm + spectrum[2 * bin + 1] * byRe;
  }
  new FFT(size).inverseTransform(back, product);
  expectClose(
    output,
    new Float64Array(length).map((_, index) => back[2 * index]),
  );
  if (size < 16) return;
  const moduli = new Float64Array(size / 2 + 1);
  amplitudeSpectrum(input, size, moduli);
  expectClose(
    moduli,
    moduli.map((_, bin) => Math.hypot(spectrum[2 * bin], spectrum[2 * bin + 1])),
    Math.sqrt(length),
  );
}

test("padded transforms equal those of fft.js", () => {
  const lengths = fc.oneof(between(1, 9), between(10, 5000));
  check(50, kinds, lengths, seeds, (Kind, length, seed) => checkPadded(Kind, length, powerOfTwoFrom(2 * length), seed));
});

test("so does one that is too large to be done in one piece", () =>
  checkPadded(Float32Array, 700_001, 4 * WHOLE_TRANSFORM_SIZE, 3));

test("an odd filter equals direct convolution", () => {
  check(30, kinds, between(1, 300), seeds, (Kind, length, seed) => {
    const [input, taps, output] = [noise(Kind, length, seed), noise(Kind, length, seed + 1), new Kind(length)];
    convolveOdd({ input, output }, taps);
    expectClose(
      output,
      convolved(input, (lag) => Math.sign(lag) * taps[Math.abs(lag)], length - 1),
    );
  });
});

test("an impulse response is the signal whose spectrum was given", () => {
  check(20, between(4, 12), seeds, (power, seed) => {
    const [size, reach] = [2 ** power, 5];
    const signal = noise(Float64Array, size, seed);
    const spectrum = spectrumOf(signal, size);
    const part = (offset) => new Float64Array(size / 2 + 1).map((_, bin) => spectrum[2 * bin + offset]);
    expectClose(impulseResponse({ re: part(0), im: part(1) }, reach), [
      ...signal.slice(-reach),
      ...signal.slice(0, reach + 1),
    ]);
  });
});

test("the mean periodogram equals that of each stretch, detrended and windowed", () => {
  check(20, kinds, fc.oneof(between(4, 9), fc.constant(14)), between(1, 6), seeds, (Kind, power, count, seed) => {
    const size = 2 ** power;
    const [samples, window] = [
      noise(Kind, size + ((count - 1) * size) / 4 + 1, seed),
      noise(Float64Array, size, seed + 1).fill(0.5, size / 10, size - size / 10),
    ];
    const times = window.map((_, index) => index - (size - 1) / 2);
    const expected = new Float64Array(size / 2 + 1);
    for (let stretch = 0; stretch < count; stretch++) {
      const part = Float64Array.from(samples.subarray((stretch * size) / 4, (stretch * size) / 4 + size));
      const mean = part.reduce((a, b) => a + b) / size;
      const slope =
        part.reduce((sum, value, index) => sum + value * times[index], 0) /
        times.reduce((sum, time) => sum + time * time, 0);
      const spectrum = spectrumOf(
        part.map((value, index) => (value - mean - slope * times[index]) * window[index]),
        size,
      );
      expected.forEach((_, bin) => (expected[bin] += (spectrum[2 * bin] ** 2 + spectrum[2 * bin + 1] ** 2) / count));
    }
    expectClose(
      Periodogram.over(window, (periodogram) => periodogram.inFloat64(samples).slice()),
      expected,
      size,
    );
  });
});

test("pointwise kernels equal plain loops", () => {
  const spoilers = fc.array(fc.tuple(fc.nat(), fc.constantFrom(NaN, Infinity)), { maxLength: 5 });
  check(100, kinds, between(1, 200), spoilers, seeds, (Kind, length, spoiled, seed) => {
    const [x, y, z] = [0, 1, 2].map((offset) => noise(Kind, length, seed + offset));
    const moduli = y.slice();
    takeModulus(x, moduli);
    expectClose(
      moduli,
      x.map((value, index) => Math.hypot(value, y[index])),
    );

    for (const [index, value] of spoiled) x[index % length] = value;
    const sums = new Kind(length);
    expect(
      mixInto(sums, [
        [2, x],
        [-3, y],
        [0.1, z],
      ]),
    ).toBe(x.filter(Number.isNaN).length);
    expect(sums).toEqual(x.map((value, index) => 2 * value - 3 * y[index] + 0.1 * z[index]));
  });
});

test("a periodogram of Float32 is within 0.001 dB of that in Float64 in every octave, however far tones and trends stand out", () => {
  const loudness = fc.constantFrom(0, 10, 300, 3e3, 1e4, 3e4, 1e5, 1e6);
  let inFloat32 = 0;
  check(
    100,
    between(6, 14),
    loudness,
    loudness,
    fc.constantFrom(1, 1e-9, 1e-20, 1e15),
    seeds,
    (power, tone, trend, scale, seed) => {
      const size = 2 ** power;
      const window = new Float64Array(size).map((_, index) => Math.sin((Math.PI * index) / size) ** 2);
      const samples = noise(Float32Array, 5 * size, seed).map(
        (value, index) => scale * (value + tone * Math.sin(0.7 * index) + (trend * index) / size),
      );
      const [exact, quick] = Periodogram.over(window, (periodogram) => [
        periodogram.inFloat64(samples).slice(),
        periodogram.of(samples).slice(),
      ]);
      let worstDb = 0;
      for (let first = 1; first < size / 2; first = Math.ceil(1.1 * first)) {
        const errorsDb = exact.slice(first, 2 * first).map((value, at) => 10 * Math.log10(quick[first + at] / value));
        worstDb = Math.max(worstDb, Math.abs(errorsDb.reduce((a, b) => a + b) / errorsDb.length));
      }
      expect(worstDb).toBeLessThan(0.001);
      if (worstDb > 0) inFloat32++;
    },
  );
  expect(inFloat32).toBeGreaterThan(10);
});

test("a periodogram's sum of logarithms equals the plain one, and is NaN where a product is 0 or infinite", () => {
  const random = seededRandom(3);
  const samples = Float64Array.from({ length: 16_384 }, () => random() - 0.5);
  Periodogram.over(new Float64Array(8192).fill(1), (periodogram) => {
    const { factors } = periodogram;
    for (let bin = 0; bin < factors.length; bin++) factors[bin] = 10 ** (500 * random() - 250);
    const power = periodogram.inFloat64(samples);
    for (const [first, end] of [
      [1, 1],
      [1, 2],
      [2, 5],
      [7, 1031],
      [1, 4097],
      [2, 4097],
    ]) {
      const plain = power.subarray(first, end).reduce((sum, own, at) => sum + Math.log10(own * factors[first + at]), 0);
      expect(periodogram.sumLog10(first, end)).toBeCloseTo(plain, 8);
    }
    for (const factor of [0, 1e-320, Infinity, NaN]) {
      factors[12] = factor;
      expect([periodogram.sumLog10(10, 13), periodogram.sumLog10(10, 20)]).toEqual([NaN, NaN]);
    }
  });
});
