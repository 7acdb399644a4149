import { DAY_US, EventChannel, SeisChannel } from "@seisq/core";
import { allocate, withArena } from "@seisq/kernels";
import { noiseCounts } from "@seisq/test-support";
import { expect, test } from "vitest";
import { resampleChannel, resampleMarginSeconds } from "./resample.js";
import { differenceOf, errorFrom, MIDNIGHT, peakOf, sampled, sine } from "./signals.fixture.js";

const RATES = [
  [100, 20],
  [100, 40],
  [40, 100],
  [128, 50],
  [40, 40],
  [99.99993, 20],
  [200, 1],
  [1, 0.1],
  [3, 2],
];

test("a pulse is downsampled: its time does not move", () => {
  const pulse = (seconds) => Math.exp(-(((seconds - 10.013) / 0.2) ** 2));
  expect(errorFrom(pulse, resampleChannel(sampled(pulse, 100, 2000), { rate: 20 }))).toBeLessThan(1e-3);
});

test.each(RATES)("from %d to %d Hz the passband keeps its amplitude and nothing aliases", (fs, rate) => {
  const lower = Math.min(fs, rate);
  const resampled = (hz, causal) =>
    resampleChannel(sampled(sine(hz), fs, Math.ceil((400 * fs) / lower), { afterUs: 19_538 }), { rate, causal });
  const skip = Math.ceil((53 * rate) / lower);
  for (const share of [0.01, 0.23, 0.4]) {
    expect(errorFrom(sine(share * lower), resampled(share * lower, false), skip)).toBeLessThan(1e-3);
    // The amplitude of a sine, from three samples in a row.
    const [a, b, c] = resampled(share * lower, true).x.subarray(2 * skip);
    expect(Math.abs(Math.hypot(b, (c - a) / 2 / Math.sin((2 * Math.PI * share * lower) / rate)) - 1)).toBeLessThan(
      1e-3,
    );
  }
  for (const hz of fs > rate ? [0.5 * rate, 0.53 * rate, 0.49 * fs] : []) {
    for (const causal of [false, true])
      expect(peakOf(resampled(hz, causal).x.subarray(skip, -skip))).toBeLessThan(1e-3);
  }
});

test("a causal filter keeps energy from preceding an onset, and is a recorded choice", () => {
  const findings = [];
  const ramp = (seconds) => Math.max(0, seconds - 300);
  const result = resampleChannel(sampled(ramp, 100, 31_000), {
    rate: 20,
    causal: true,
    report: (f) => findings.push(f),
  });
  expect(peakOf(result.x.subarray(0, 6001))).toBe(0);
  const delay = Number(/causal filter that delays low frequencies by (\S+) s/.exec(result.notes[0])[1]);
  expect(result.x[6100]).toBeCloseTo(5 - delay, 2);
  expect(findings).toMatchObject([{ kind: "shifted" }]);
});

test.each([
  [100, 3001, 13_000],
  [40, 1009, 19_538],
  [128, 4099, 7],
  [250, 7919, -3_333],
])("the length is not a multiple of the ratio, or the start is off the grid (%d Hz)", (fs, length, afterUs) => {
  const result = resampleChannel(sampled(sine(0.1), fs, length, { afterUs }), { rate: 20 });
  expect(result.startUs - MIDNIGHT).toBe(Math.ceil(afterUs / 50_000) * 50_000 + 0);
  expect(result.lastUs - MIDNIGHT).toBe(Math.floor((afterUs + ((length - 1) * 1e6) / fs) / 50_000) * 50_000);
  expect(errorFrom(sine(0.1), result)).toBeLessThan(1e-3);
});

test.each([
  [20, 50_000],
  [3, 333_333],
  [3, 666_667],
  [128, 7813],
  [0.1, 10e6],
])("the data is already at the target rate and on the grid (%d Hz)", (rate, afterUs) => {
  const channel = sampled(sine(rate / 2.1), rate, 500, { afterUs });
  expect(resampleChannel(channel, { rate })).toEqual(channel);
});

test("the length is a large prime: the samples are those of the round number next to it", () => {
  const x = noiseCounts(1_000_003, 1);
  const [prime, round] = [x, x.subarray(0, 1e6)].map(
    (x) => resampleChannel(new SeisChannel({ fs: 100, x }), { rate: 20 }).x,
  );
  expect(differenceOf(prime.subarray(0, 199_900), round.subarray(0, 199_900))).toBeLessThan(1e-6 * peakOf(x));
});

test.each([
  [4, 1, false],
  [5, 2, false],
  [1, 2.5, false],
  [4, 1, true],
  [2, 0.7071, false],
])("days at %d Hz with margins equal one long run at %d Hz (causal: %s)", (fs, rate, causal) => {
  const whole = new SeisChannel({ fs, startUs: MIDNIGHT + 19_538, x: noiseCounts(3 * 86_400 * fs, 2) });
  const long = resampleChannel(whole, { rate, causal });
  const marginUs = resampleMarginSeconds({ rate, causal }, fs) * 1e6;
  for (const startUs of [0, 1, 2].map((day) => MIDNIGHT + day * DAY_US)) {
    const day = { startUs, endUs: startUs + DAY_US };
    const shard = resampleChannel(whole.cut({ startUs: startUs - marginUs, endUs: day.endUs + marginUs }), {
      rate,
      causal,
    });
    expect(differenceOf(shard.cut(day).x, long.cut(day).x)).toBeLessThan(1e-5 * peakOf(long.x));
  }
});

test("a segment far shorter than the filter keeps its line", () => {
  for (const length of [6, 7, 30, 131]) {
    const line = (seconds) => 5 + 3 * seconds;
    expect(
      errorFrom(line, resampleChannel(sampled(line, 100, length, { afterUs: 3000, Kind: Float64Array }), { rate: 20 })),
    ).toBeLessThan(1e-5);
  }
});

test("a run of NaN acts as a gap, and stays NaN", () => {
  const channel = sampled(sine(1), 100, 3000);
  channel.segments[0].samples.fill(NaN, 1001, 1103);
  const { x } = resampleChannel(channel, { rate: 20 });
  const part = (from, to) =>
    resampleChannel(channel.cut({ startUs: MIDNIGHT + from, endUs: MIDNIGHT + to }), { rate: 20 }).x;
  expect([...x]).toEqual([...part(0, 10.01e6), ...new Array(20).fill(NaN), ...part(11.03e6, 30e6)]);
});

test("a lone sample is kept on the grid, and reported as dropped off it", () => {
  const findings = [];
  const segments = [50_000, 160_000].map((startUs) => ({ startUs, samples: Float64Array.of(2 ** 30 + 1) }));
  const result = resampleChannel(new EventChannel({ fs: 100, baz: 12, segments }), {
    rate: 20,
    report: (f) => findings.push(f),
  });
  expect(result).toMatchObject({ baz: 12, startUs: 50_000, sampleCount: 1 });
  expect(result.x[0]).toBeCloseTo(2 ** 30 + 1, 4);
  expect(findings).toMatchObject([{ kind: "dropped", count: 1 }]);
});

test("irregular channels are left alone, and impossible rates are refused by name", () => {
  const irregular = new SeisChannel({
    x: [1, 2],
    t: [
      [1, 5],
      [2, 900],
    ],
  });
  expect(resampleChannel(irregular, { rate: 20 })).toEqual(irregular);
  for (const rate of [0, NaN, 1e-9, 1e6])
    expect(() => resampleChannel(sampled(sine(1), 1, 1000), { rate })).toThrow("XX.A..BHZ");
});

test("with reuse, the input's memory is free again", () =>
  withArena(() => {
    const samples = allocate(Float32Array, 5000).fill(3);
    const result = resampleChannel(new SeisChannel({ fs: 100, x: samples }), { rate: 20, reuse: true });
    expect(allocate(Float32Array, 5000).fill(0).byteOffset).toBe(samples.byteOffset);
    expect(errorFrom(() => 3, result)).toBeLessThan(1e-5);
  }));
