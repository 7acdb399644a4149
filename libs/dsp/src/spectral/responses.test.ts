import { DAY_US, fctoresp, MultiStageResp, SeisChannel } from "@seisq/core";
import { noiseCounts } from "@seisq/test-support";
import FFT from "fft.js";
import { describe, expect, test } from "vitest";
import {
  envelopeChannel,
  equalizeRespChannel,
  hourlyPsd,
  removeRespChannel,
  removeResponseChannel,
  responseMarginSeconds,
  translateRespChannel,
  whitenChannel,
} from "./index.js";
import { LruCache } from "./lru-cache.js";
import { bandWeight } from "./response-design.js";
import { differenceOf, errorFrom, geophone, MIDNIGHT, peakOf, recorded, sampled, sine } from "./signals.fixture.js";
import { smoothValues } from "./smooth-values.js";

const preFilter = [0.05, 0.1, 3, 4];
const steady = (gain, fields = {}) => sampled(recorded(gain, 0.5), 10, 30_000, fields);
const failure = (code, text) => expect.objectContaining({ code, message: expect.stringMatching(text) });

describe("removeResponseChannel", () => {
  test.each([
    ["displacement", "m", (seconds) => sine(0.5)(seconds - 0.5) / Math.PI],
    ["velocity", "m/s", sine(0.5)],
    ["acceleration", "m/s2", (seconds) => sine(0.5)(seconds + 0.5) * Math.PI],
  ])("gives %s, and fields that describe it", (to, units, motion) => {
    const result = removeResponseChannel(steady(6e8, { gain: 6e8 }), { epoch: geophone(6e8), to, preFilter });
    expect(errorFrom(motion, result, 10_000)).toBeLessThan(1e-5);
    expect(result).toMatchObject({ gain: 1, units, resp: { a0: 1, p: [], z: [] } });
    expect(result.notes[0]).toContain("pre-filter 0.05, 0.1, 3, 4 Hz, no water level");
  });

  // At 20 Hz the kernel's two bands cross over from 0.019 to 0.25 Hz, and its nodes would alias 1.25 Hz and beside it.
  test.each([0.03, 0.06, 0.1, 0.135, 0.18, 0.25, 1.15, 1.25, 1.27, 7])("a long kernel is right at %f Hz", (hz) => {
    const channel = sampled(recorded(6e8, hz), 20, 170_000);
    const result = removeResponseChannel(channel, { epoch: geophone(6e8), preFilter: [0.005, 0.01, 8, 9] });
    expect(errorFrom(sine(hz), result, 80_000)).toBeLessThan(1e-5);
  });

  test("a long kernel is right beside a sharp notch, whose ring a short high band would cut off", () => {
    const [epoch, omega, width] = [geophone(6e8), 2 * Math.PI * 3, 0.02];
    const pair = (real) => [1, -1].map((sign) => [real, sign * omega]);
    const filter = { ...epoch.response.stages[0].filter, poles: pair(-width), zeros: pair(-width / 2) };
    epoch.response.stages.push({ filter, gain: 1 });
    const result = removeResponseChannel(sampled(recorded(6e8, 3), 20, 170_000), {
      epoch,
      preFilter: [0.005, 0.01, 8, 9],
    });
    // At its own frequency the notch halves the amplitude, and turns the phase by width / (4 omega).
    const expected = (seconds) => 2 * sine(3)(seconds - width / (4 * omega) / omega);
    expect(errorFrom(expected, result, 80_000)).toBeLessThan(1e-5);
  });

  test("a channel has several epochs, or its gain changes mid-day", () => {
    for (const gain of [400, -1600]) {
      const result = removeResponseChannel(steady(gain), { epoch: geophone(gain), preFilter });
      expect(errorFrom(sine(0.5), result, 4000)).toBeLessThan(1e-5);
    }
  });

  test("no epoch covers the data: counts are never passed off as ground motion", () => {
    const responses = [undefined, { sensitivity: 5, inputUnits: "M/S", stages: [] }, geophone(0).response];
    for (const epoch of [undefined, ...responses.map((response) => ({ id: "", response }))]) {
      const channel = steady(1, { gain: 5, units: "m/s" });
      expect(() => removeResponseChannel(channel, { epoch })).toThrow(failure("no-metadata", /^XX\.A\.\.BHZ: /));
    }
  });

  test.each([
    ["NM/S", 1e-9],
    ["cm/s", 1e-2],
  ])("a response is given in %s", (units, metres) => {
    const result = removeResponseChannel(steady(6e8), { epoch: geophone(6e8 * metres, units), preFilter });
    expect(result.units).toBe("m/s");
    expect(errorFrom(sine(0.5), result, 4000)).toBeLessThan(1e-5);
  });

  test.each([
    ["PA", "Pa"],
    ["RAD/S", "rad/s"],
    ["furlongs", "furlongs"],
  ])("the sensor measures pressure, rotation or an unknown quantity (%s)", (stated, units) => {
    const epoch = geophone(50, stated);
    const result = removeResponseChannel(steady(50), { epoch, preFilter });
    expect(result.units).toBe(units);
    expect(errorFrom(sine(0.5), result, 4000)).toBeLessThan(1e-5);
    expect(() => removeResponseChannel(steady(50), { epoch, to: "velocity" })).toThrow(failure("no-metadata", units));
  });

  test("the result does not depend on what is cached", () => {
    const options = { epoch: geophone(7), preFilter: [0.06, 0.1, 3, 4] };
    const [first, ...later] = [1, 2, 3].map(() => removeResponseChannel(steady(7), options).x);
    for (const x of later) expect(differenceOf(x, first)).toBe(0);
  });

  test("without an epoch, the channel's own response, gain and units serve", () => {
    const resp = Object.assign(fctoresp(0.1, 1), { f0: 4 });
    const result = removeResponseChannel(steady(70, { resp, gain: 70, units: "m/s" }), { preFilter });
    expect(errorFrom(sine(0.5), result, 4000)).toBeLessThan(1e-5);
  });

  test("a corner above Nyquist names the channel, and stages at odds with the sensitivity are reported", () => {
    const epoch = geophone(10);
    expect(() => removeResponseChannel(steady(1), { epoch, preFilter: [1, 2, 8, 9] })).toThrow(/XX\.A\.\.BHZ.*Nyquist/);
    const findings = [];
    Object.assign(epoch.response, { sensitivity: 20, sensitivityFrequencyHz: 1 });
    expect(() => removeResponseChannel(steady(1), { epoch })).toThrow(/0\.495 times.*trust/);
    removeResponseChannel(steady(1), { epoch, trust: "stages", report: (finding) => findings.push(finding) });
    expect(findings).toMatchObject([{ kind: "warning", message: expect.stringContaining("0.495 times") }]);
  });

  test.each(["velocity", "displacement"].flatMap((to) => [2, 10].map((fs) => [to, fs])))(
    "three days as shards, each with its own trend, equal one long run (%s, %i Hz)",
    (to, fs) => {
      const options = { epoch: geophone(1e9), to, preFilter: [0.005, 0.01, 0.4 * fs, 0.45 * fs] };
      const whole = new SeisChannel({ fs, startUs: MIDNIGHT, x: noiseCounts(3 * fs * 86_400, 3) });
      const long = removeResponseChannel(whole, options);
      const marginUs = responseMarginSeconds(options.preFilter, to) * 1e6;
      for (const day of [0, 1, 2]) {
        const span = { startUs: MIDNIGHT + day * DAY_US, endUs: MIDNIGHT + (day + 1) * DAY_US };
        const spareUs = day === 2 ? 3e6 : 0; // This puts the coarse nodes at other samples.
        const cut = whole.cut({ startUs: span.startUs - marginUs - spareUs, endUs: span.endUs + marginUs });
        const x = cut.x.map((value, index) => (day === 1 ? value + 500 - index / 256 : value));
        const shard = removeResponseChannel(new SeisChannel({ fs, startUs: cut.startUs, x }), options);
        expect(differenceOf(shard.cut(span).x, long.cut(span).x)).toBeLessThan(1e-5 * peakOf(long.x));
      }
    },
  );
});

test.each([
  ["removeResponse", (channel) => removeResponseChannel(channel, { epoch: geophone(3), preFilter })],
  ["removeResponse by water level", (channel) => removeResponseChannel(channel, { epoch: geophone(3) })],
  ["remove_resp", removeRespChannel],
  ["envelope", envelopeChannel],
  ["whiten", (channel) => whitenChannel(channel, { low: 0.5, high: 2, smoothHz: 0.1 })],
])("%s treats NaN as a gap, copes with a lone sample, and leaves its input alone", (_, operation) => {
  const x = Float64Array.from(noiseCounts(9000, 4)).fill(NaN, 100, 110).fill(NaN, 111, 112);
  const channelOf = (x) => new SeisChannel({ fs: 10, x, resp: fctoresp(1) });
  const channel = channelOf(x.slice());
  const result = operation(channel);
  const part = (first, end) => operation(channelOf(x.subarray(first, end))).x;
  expect([...result.x]).toEqual([...part(0, 100), ...x.subarray(100, 110), ...part(110, 111), NaN, ...part(112, 9000)]);
  expect(result.x.filter(Number.isFinite)).toHaveLength(8989);
  expect(result.x).toBeInstanceOf(Float64Array);
  expect([result.notes.length, channel.notes.length, channel.x]).toEqual([1, 0, x]);
});

test("translation replaces the first stage, does nothing between equal responses, and needs one to start from", () => {
  const [from, to] = [fctoresp(1), fctoresp(0.1, 1)];
  const channel = steady(1, { resp: new MultiStageResp({ stage: [from, null], gain: [2, 3] }), gain: 6 });
  const result = translateRespChannel(channel, { resp: to });
  expect(result).toMatchObject({ gain: 6, resp: { stage: [to, null], gain: [2, 3] } });
  expect(equalizeRespChannel(channel, { zeros: to.z, poles: to.p }).x).toEqual(result.x);
  expect(translateRespChannel(channel, { resp: from })).toEqual(channel);
  expect(() => removeRespChannel(steady(1))).toThrow(failure("no-metadata", "XX.A..BHZ"));
});

test("whitening turns red noise into noise of variance 1, or of its band's share of that", () => {
  const channel = new SeisChannel({ fs: 20, x: noiseCounts(50_000, 5) });
  const correlation = (x, lag) => x.reduce((sum, value, index) => sum + value * (x[index + lag] ?? 0), 0) / x.length;
  const { x } = whitenChannel(channel);
  expect(Math.abs(correlation(x, 0) - 1)).toBeLessThan(0.15);
  expect(Math.abs(correlation(x, 1))).toBeLessThan(0.02);
  // A half cosine passes 3/8 of the power.
  const share = (2 + (3 / 8) * (2 - Math.SQRT2 + 4 * (Math.SQRT2 - 1))) / 10;
  expect(correlation(whitenChannel(channel, { low: 2, high: 4 }).x, 0) / correlation(x, 0)).toBeCloseTo(share, 2);
  expect(() => whitenChannel(channel, { high: 11 })).toThrow("Nyquist");
});

test.each([
  [3000, { low: 2, high: 4 }],
  [3000, {}],
  [300_000, { low: 0.1, high: 8 }],
])("whitening %i samples in one transform equals dividing by the amplitudes, with %j", (length, band) => {
  const channel = new SeisChannel({
    fs: 20,
    segments: [{ startUs: 0, samples: Float64Array.from(noiseCounts(length, 2)) }],
  });
  const size = 2 ** Math.ceil(Math.log2(2 * length));
  const fft = new FFT(size);
  const [padded, spectrum] = [new Float64Array(2 * size), new Float64Array(2 * size)];
  channel.x.forEach((value, index) => (padded[2 * index] = value));
  fft.transform(spectrum, padded);
  const { low = 0, high = 10 } = band;
  const corners = [low * Math.SQRT1_2, low, high, Math.min(high * Math.SQRT2, 10)] as const;
  for (let bin = 0; bin < size; bin++) {
    const weight = bin === 0 ? 0 : bandWeight(corners, (20 * Math.min(bin, size - bin)) / size);
    const factor = (weight * Math.sqrt(length)) / Math.hypot(spectrum[2 * bin], spectrum[2 * bin + 1]);
    for (const part of [0, 1]) spectrum[2 * bin + part] *= factor;
  }
  fft.inverseTransform(padded, spectrum);
  const expected = channel.x.map((_, index) => padded[2 * index]);
  expect(differenceOf(whitenChannel(channel, band).x, expected)).toBeLessThan(1e-9 * peakOf(expected));
});

test("whitening leaves silence silent", () => {
  expect(peakOf(whitenChannel(new SeisChannel({ fs: 20, x: new Float32Array(100) })).x)).toBe(0);
});

test("spectral densities leave out windows with a gap or a NaN", () => {
  const channel = new SeisChannel({
    fs: 1,
    startUs: MIDNIGHT + 600e6,
    x: noiseCounts(4 * 3600, 6).fill(NaN, 7000, 7001),
  });
  const { startsUs } = hourlyPsd(channel, geophone(1).response);
  expect(startsUs.map((startUs) => (startUs - MIDNIGHT) / 3600e6)).toEqual([0.5, 1, 2.5, 3]);
});

test("interpolation holds across a sharp resonance, at a small share of the evaluations", () => {
  let evaluations = 0;
  const resonance = (hz) => ({ re: hz.map((f) => 1 / (1e-6 + (f - 3) ** 2)), im: hz.map(Math.sin) });
  const { re } = smoothValues((hz) => ((evaluations += hz.length), resonance(hz)), 1, 1e-4, 100_000);
  const exact = resonance(re.map((_, index) => 1 + index * 1e-4)).re;
  expect(peakOf(re.map((value, index) => value / exact[index] - 1))).toBeLessThan(1e-6);
  expect(evaluations).toBeLessThan(10_000);
});

test("the cache keeps the most recent values within its budget", () => {
  const [recent, made] = [new LruCache(25_000), []];
  for (const key of "abacab") recent.use(key, () => (made.push(key), { byteLength: 10_000 }), String);
  expect(made.join("")).toBe("abcb");
});
