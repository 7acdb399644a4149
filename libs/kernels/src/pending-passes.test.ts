import { expect, test } from "vitest";
import { allocate, withArena } from "./arena.js";
import { PendingPasses, TILE_SAMPLES } from "./pending-passes.js";

const LENGTH = 3 * TILE_SAMPLES + 5;

/** Ones, which are yet to be raised by one and then tripled. */
function pendingOn(samples, pending = new PendingPasses()) {
  samples.fill(1);
  for (const change of [(value) => value + 1, (value) => 3 * value]) {
    pending.addPointwise(samples, (first, end) => {
      for (let at = first; at < end; at++) samples[at] = change(samples[at]);
    });
  }
  return pending;
}

const valuesIn = (samples) => [...new Set(samples)];

test("passes run in order, once, and only as far as a reader has come", () =>
  withArena(() => {
    const samples = allocate(Float32Array, LENGTH);
    const pending = pendingOn(samples);
    expect(valuesIn(samples)).toEqual([1]);
    pending.finishPart(samples.subarray(TILE_SAMPLES, TILE_SAMPLES + 1));
    expect(valuesIn(samples.subarray(0, 2 * TILE_SAMPLES))).toEqual([6]);
    expect(valuesIn(samples.subarray(2 * TILE_SAMPLES))).toEqual([1]);
    pending.finish();
    pending.finish();
    expect(valuesIn(samples)).toEqual([6]);
  }));

test("a view across neighbouring arrays finishes both, and leaves a third alone", () =>
  withArena(() => {
    const whole = allocate(Float64Array, 3 * LENGTH);
    const pending = new PendingPasses();
    for (const part of [0, 1, 2]) pending.include(pendingOn(whole.subarray(part * LENGTH, (part + 1) * LENGTH)));
    pending.finishPart(whole.subarray(LENGTH - 1, 2 * LENGTH));
    expect(valuesIn(whole.subarray(0, 2 * LENGTH))).toEqual([6]);
    expect(valuesIn(whole.subarray(2 * LENGTH))).toEqual([1]);
  }));

test("nothing is put off on a short array, or on one outside the kernels' memory", () =>
  withArena(() => {
    for (const samples of [allocate(Float32Array, TILE_SAMPLES), new Float32Array(LENGTH)]) {
      pendingOn(samples);
      expect(valuesIn(samples)).toEqual([6]);
    }
  }));
