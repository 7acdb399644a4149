import { SeisChannel } from "@seisq/core";
import { allocate, withArena } from "@seisq/kernels";
import { noiseCounts } from "@seisq/test-support";
import fc from "fast-check";
import { expect, test } from "vitest";
import { removeResponseChannel, resampleChannel, resampleWithDroop, responseMarginSeconds } from "./index.js";
import { differenceOf, errorFrom, geophone, MIDNIGHT, peakOf, recorded, sampled, sine } from "./signals.fixture.js";

const epoch = geophone(6e8);

/** Resamples to 20 Hz and removes the response, and says how many segments took the short filter. */
function together(channel, preFilter = [0.05, 0.1, 8, 9]) {
  const band = {
    flatHz: preFilter[2],
    highestHz: preFilter[3],
    leastSeconds: responseMarginSeconds(preFilter, "native"),
  };
  const { resampled, droop } = resampleWithDroop(channel, { rate: 20 }, band);
  return { result: removeResponseChannel(resampled, { epoch, preFilter, droop }), dimmed: droop.padded.size };
}

const oneByOne = (channel, preFilter = [0.05, 0.1, 8, 9]) =>
  removeResponseChannel(resampleChannel(channel, { rate: 20 }), { epoch, preFilter });

test.each([0.2, 1, 4, 6, 7.9])("a sine of %f Hz keeps its amplitude and phase", (hz) => {
  const { result, dimmed } = together(sampled(recorded(6e8, hz), 100, 150_000, { afterUs: 3456 }));
  expect(dimmed).toBe(1);
  // The ordinary filter itself is flat only to about 1e-4.
  expect(errorFrom(sine(hz), result, 9000)).toBeLessThan(2e-4);
});

test.each([11.01, 11.15, 11.3, 11.6, 11.8, 12, 12.5, 14, 19, 27, 33, 49])(
  "a sine of %f Hz is over 84 dB down",
  (hz) => {
    const { result } = together(sampled(recorded(6e8, hz), 100, 150_000), [0.05, 0.1, 8.19, 9]);
    expect(errorFrom(() => 0, result, 9000)).toBeLessThan(10 ** (-84 / 20));
  },
);

/** Sines of which none can alias, and which do not end at 0. */
const chord = (length, fs, seed) =>
  Array.from({ length }, (_, index) =>
    [0.3, 2, 7, 8.6, 9.4].reduce((sum, hz) => sum + sine(hz)(index / fs + (seed % 97)), 0),
  );

// Each filter has aliases of its own, 85 dB down, and as much ripple between samples. Sines on the grid meet neither.
test.each([
  { name: "sines on the grid", make: chord, rates: [40, 100, 200], latestUs: 0, tolerance: 2e-6 },
  {
    name: "noise",
    make: (length, _fs, seed) => noiseCounts(length, seed),
    rates: [40, 50, 100, 125, 99.9993],
    latestUs: 50_000,
    tolerance: 10 ** (-85 / 20),
  },
])(
  "on $name both steps together equal one after the other, right up to the ends of each segment",
  async ({ make, rates, latestUs, tolerance }) => {
    const cases = fc.record({
      fs: fc.constantFrom(...rates),
      Kind: fc.constantFrom(Float32Array, Float64Array),
      afterUs: fc.nat(latestUs),
      seconds: fc.array(fc.constantFrom(30, 401, 700), { minLength: 1, maxLength: 3 }),
      seed: fc.nat(),
    });
    const check = ({ fs, Kind, afterUs, seconds, seed }) => {
      const segments = seconds.map((own, index) => ({
        startUs: MIDNIGHT + afterUs + index * 1000e6,
        samples: Kind.from(make(Math.round(own * fs), fs, seed + index)),
      }));
      const channel = new SeisChannel({ id: epoch.id, fs, segments });
      const { result, dimmed } = together(channel);
      const expected = oneByOne(channel);
      expect(dimmed).toBe(seconds.filter((own) => own > 400).length);
      expect(result.segments.map(({ startUs }) => startUs)).toEqual(expected.segments.map(({ startUs }) => startUs));
      expect(differenceOf(result.x, expected.x)).toBeLessThan(tolerance * peakOf(expected.x));
    };
    await fc.assert(
      fc.asyncProperty(cases, (given) => withArena(() => check(given))),
      { seed: 3, numRuns: 25 },
    );
  },
);

test("a segment with a NaN, or a pre-filter that reaches near the Nyquist frequency, takes the ordinary filter", () => {
  const clean = new SeisChannel({ id: epoch.id, fs: 100, startUs: MIDNIGHT, x: noiseCounts(60_000, 1) });
  const spoiled = clean.with({ segments: [{ startUs: MIDNIGHT, samples: clean.x.slice().fill(NaN, 59_999) }] });
  expect(together(spoiled)).toMatchObject({ dimmed: 0, result: { segments: oneByOne(spoiled).segments } });
  const wide = [0.05, 0.1, 9, 9.5];
  expect(together(clean, wide)).toMatchObject({ dimmed: 0, result: { segments: oneByOne(clean, wide).segments } });
});

test.each([40, 100, 99.9993, 128, 20 * (601 / 300)])(
  "a long segment at %f Hz gives the same result in its own memory as in a new array",
  (fs) =>
    withArena(() => {
      const length = Math.round(5000 * fs);
      const resampledWith = (options) => {
        const samples = allocate(Float32Array, length);
        samples.set(noiseCounts(length, 1));
        const channel = new SeisChannel({ id: epoch.id, fs, segments: [{ startUs: MIDNIGHT + 1234, samples }] });
        const band = { flatHz: 8, highestHz: 9, leastSeconds: 400 };
        const [padded] = resampleWithDroop(channel, { rate: 20, ...options }, band).droop.padded.values();
        return { padded, isInPlace: padded.byteOffset === samples.byteOffset };
      };
      const [apart, inPlace] = [resampledWith({}), resampledWith({ reuse: true, isFinite: true })];
      expect([apart.isInPlace, inPlace.isInPlace]).toEqual([false, true]);
      expect(inPlace.padded.length).toBe(apart.padded.length);
      const peak = apart.padded.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      const error = apart.padded.reduce((most, value, at) => Math.max(most, Math.abs(value - inPlace.padded[at])), 0);
      expect(error).toBeLessThan(1e-6 * peak);
    }),
);
