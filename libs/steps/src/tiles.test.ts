import { SeisChannel } from "@seisq/core";
import { allocate, PendingPasses, withArena } from "@seisq/kernels";
import { noiseCounts } from "@seisq/test-support";
import fc from "fast-check";
import { expect, test } from "vitest";
import { applySteps } from "./apply.js";
import { bindSteps } from "./route.js";
import { STEPS } from "./table.js";

const CHOICES = [
  ["detrend", {}],
  ["detrend", { degree: 2 }],
  ["demean", {}],
  ["taper", { maxSeconds: 2000, fraction: 0.4 }],
  ["filter", { low: 2, high: 8 }],
  ["filter", { type: "highpass", low: 0.01 }],
  ["filter", { type: "lowpass", high: 5, zeroPhase: false }],
  ["resample", { rate: 20 }],
  ["resample", { rate: 40 }],
  ["resample", { rate: 20, causal: true }],
  ["normalize", {}],
] as const;

const recipeOf = (choices) =>
  bindSteps(
    choices.map(([name, given]) => ({
      name,
      version: STEPS.get(name).version,
      options: STEPS.get(name).options.parse(given),
    })),
  );

/** Segments that lie end to end in one array, as decoded ones do. */
function channelOf(lengths, hasNaN) {
  const total = lengths.reduce((sum, length) => sum + length);
  const all = allocate(Float32Array, total);
  all.set(noiseCounts(total, total).map((value, at) => value + at / 64));
  if (hasNaN) all[total >> 1] = NaN;
  let first = 0;
  const segments = lengths.map((length, at) => ({
    startUs: at * 1e10,
    samples: all.subarray(first, (first += length)),
  }));
  return new SeisChannel({ id: "XX.A..HHZ", fs: 100, segments });
}

/** Makes each step finish before the next begins, and keeps what the steps know of the samples. */
const finishingEach = (bound) => ({ ...bound, step: { ...bound.step, worksInTiles: false } });

test("steps that work in tiles give the very samples of steps that run one after the other", async () => {
  let leftToReader = 0;
  const context = { report() {}, modules: {}, whyNoEpoch: () => "" };
  const check = async (choices, lengths, hasNaN, readerStep) => {
    const steps = recipeOf(choices);
    const [whole] = (await applySteps([{ channel: channelOf(lengths, hasNaN) }], steps.map(finishingEach), context))
      .traces;
    const pending = new PendingPasses();
    const [tiled] = (await applySteps([{ channel: channelOf(lengths, hasNaN) }], steps, { ...context, pending }))
      .traces;
    expect(tiled.channel.segments.length).toBe(whole.channel.segments.length);
    tiled.channel.segments.forEach(({ samples }, at) => {
      const expected = whole.channel.segments[at].samples;
      if (!Object.is(samples.at(-1), expected.at(-1))) leftToReader++;
      for (let first = 0; first < samples.length; first += readerStep) {
        const part = samples.subarray(first, first + readerStep);
        pending.finishPart(part);
        expect(part.findIndex((value, index) => !Object.is(value, expected[first + index]))).toBe(-1);
        part.fill(1e9); // Compression overwrites what it has read.
      }
    });
  };
  const prepared = fc.constantFrom([], [CHOICES[0]], [CHOICES[0], CHOICES[3]]);
  const recipes = fc
    .tuple(prepared, fc.array(fc.constantFrom(...CHOICES), { minLength: 1, maxLength: 3 }))
    .map((parts) => parts.flat());
  const lengths = fc.array(fc.constantFrom(900, 65_536, 65_537, 200_003, 700_001), { minLength: 1, maxLength: 3 });
  const hasNaN = fc.constantFrom(false, false, false, true);
  await fc.assert(
    fc.asyncProperty(recipes, lengths, hasNaN, fc.constantFrom(1000, 32_768), (...given) =>
      withArena(() => check(...given)),
    ),
    { seed: 1, numRuns: 60 },
  );
  expect(leftToReader).toBeGreaterThan(5);
});
