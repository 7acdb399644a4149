import { SeisChannel } from "@seisq/core";
import { noiseCounts } from "@seisq/test-support";
import fc from "fast-check";
import { expect, test } from "vitest";
import { momentsOfSegments } from "./moments.js";

const plainMoments = (samples) => ({
  sum: samples.reduce((total, value) => total + value, 0),
  moment: samples.reduce((total, value, at) => total + value * (at - (samples.length - 1) / 2), 0),
});

test("the moments of segments equal plain sums, whichever stretches of them are known", () => {
  const stretch = fc.record({
    length: fc.integer({ min: 1, max: 400 }),
    before: fc.nat(3),
    after: fc.integer({ min: -2, max: 3 }),
  });
  const check = (stretches, fs) => {
    const segments = stretches.map(({ length }, index) => ({
      startUs: 1.6e15 + index * 1e9,
      samples: noiseCounts(length, index),
    }));
    // A stretch that reaches past its segment's end is of no use, and neither are its sums.
    const known = stretches.flatMap(({ length, before, after }, index) => {
      const { startUs, samples } = segments[index];
      const sums = after < 0 ? { sum: NaN, moment: NaN } : plainMoments(samples.subarray(before, length - after));
      const own = { ...sums, startUs: startUs + Math.round((before * 1e6) / fs), length: length - before - after };
      return own.length > 0 ? own : [];
    });
    const found = momentsOfSegments(new SeisChannel({ fs, segments }), known);
    expect(found.map(({ sum, moment }) => ({ sum: sum + 0, moment: moment + 0 }))).toEqual(
      segments.map(({ samples }) => plainMoments(samples)),
    );
  };
  fc.assert(fc.property(fc.array(stretch, { maxLength: 5 }), fc.constantFrom(1, 30, 100), check), {
    seed: 1,
    numRuns: 200,
  });
});

test("the samples of a known stretch are not read again", () => {
  const channel = new SeisChannel({ fs: 1, startUs: 0, x: [1, NaN, NaN, 4] });
  expect(momentsOfSegments(channel, [{ startUs: 1e6, length: 2, sum: 5, moment: 0.5 }])).toEqual([
    plainMoments([1, 2, 3, 4]),
  ]);
});
