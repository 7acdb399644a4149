import { daySpan, SeisChannel } from "@seisq/core";
import { noiseCounts } from "@seisq/test-support";
import { expect, test } from "vitest";
import { sampleFigures } from "./sample-figures.js";

const DAY = daySpan(19_000);
const figuresOf = (x: Float32Array | Float64Array, fs = 1) =>
  sampleFigures([new SeisChannel({ id: "XX.ONE..BHZ", fs, startUs: DAY.startUs, x })], DAY);
const alternating = (middle: number, sizeAt: (second: number) => number) =>
  Float64Array.from({ length: 86_400 }, (_, second) => middle + (second % 2 ? 1 : -1) * sizeAt(second));

test("the standard deviation is about the mean, however large that is, and one loud hour leaves the hourly one alone", () => {
  for (const middle of [0, 8e6, 1e12]) {
    const { std, hourlyStd } = figuresOf(alternating(middle, (second) => (second < 3600 ? 49 : 1)));
    expect(std).toBeCloseTo(Math.sqrt((49 ** 2 + 23) / 24), 6);
    expect(hourlyStd).toBeCloseTo(1, 6);
  }
});

test("equal samples are flat from ten of them and a second on, wherever they lie", () => {
  const flatSecondsOf = (first: number, length: number, fs: number) =>
    figuresOf(Float32Array.from({ length: 1000 }, (_, index) => index).fill(-1, first, first + length), fs).flatSeconds;
  for (const first of [0, 1, 2, 3, 4, 5, 37, 900]) {
    expect([9, 10, 11].map((length) => flatSecondsOf(first, length, 1))).toEqual([0, 10, 11]);
    expect([99, 100].map((length) => flatSecondsOf(first, length, 100))).toEqual([0, 1]);
  }
});

test("samples are clipped at full scale or where they pile up at an extreme, and a single peak is not", () => {
  const quiet = noiseCounts(86_400, 3);
  expect(figuresOf(quiet)).toMatchObject({ clippedSamples: 0, spikes: 0, flatSeconds: 0 });
  expect(figuresOf(quiet.with(500, 2 ** 23 - 1).with(900, -(2 ** 23)), 2)).toMatchObject({
    clippedSamples: 2,
    clippedSeconds: 1,
    spikes: 2,
  });
  expect(figuresOf(quiet.with(500, 1e6))).toMatchObject({ clippedSamples: 0, spikes: 1 });
  const wave = Float32Array.from({ length: 1000 }, (_, index) => Math.round(9000 * Math.sin(index / 16)));
  const clipped = wave.map((value) => Math.max(-5000, Math.min(5000, value)));
  expect(figuresOf(clipped).clippedSamples).toBe(wave.filter((value) => Math.abs(value) >= 5000).length);
});

test("samples that are no numbers are left out", () => {
  const samples = alternating(10, () => 2).fill(NaN, 1000, 9000);
  expect(figuresOf(samples)).toMatchObject({ std: 2, hourlyStd: 2, spikes: 0, flatSeconds: 0 });
  expect(figuresOf(samples.fill(NaN))).toMatchObject({ std: null, hourlyStd: null, spikes: 0 });
});
