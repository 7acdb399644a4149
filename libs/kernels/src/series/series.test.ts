import { noiseCounts } from "@seisq/test-support";
import fc from "fast-check";
import { expect, test } from "vitest";
import { allocate, withArena } from "../arena.js";
import { runCascade } from "./filter.js";
import { centredMoments, firstNonFinite, subtractLine, summarize, TileSums } from "./sums.js";

const arrays = fc.record({
  length: fc.oneof(fc.integer({ min: 1, max: 300 }), fc.integer({ min: 8000, max: 20_000 })),
  seed: fc.nat(),
  wide: fc.boolean(),
  inArena: fc.boolean(),
});

/** A view at an odd address, between two guards that no kernel may touch. */
function guarded({ length, seed, wide, inArena }) {
  const Kind = wide ? Float64Array : Float32Array;
  const whole = (inArena ? allocate(Kind, length + 2) : new Kind(length + 2)).fill(7);
  whole.set(
    noiseCounts(length, seed).map((value) => value + 1000),
    1,
  );
  return { samples: whole.subarray(1, -1), guards: () => [whole[0], whole.at(-1)] };
}

const holds = (arbitrary, check) =>
  fc.assert(
    fc.asyncProperty(arbitrary, (value) => withArena(() => check(value))),
    { seed: 1, numRuns: 100 },
  );
const sum = (values) => values.reduce((total, value) => total + value, 0);
const worst = (actual, expected) =>
  expected.reduce((most, value, at) => Math.max(most, Math.abs(actual[at] - value)), 0);

test("summarize equals plain sums, with and without NaN", () =>
  holds(fc.tuple(arrays, fc.array(fc.nat(), { maxLength: 2 })), ([shape, nans]) => {
    const { samples } = guarded(shape);
    for (const at of nans) samples[at % samples.length] = NaN;
    const numbers = [...samples].filter((value) => !Number.isNaN(value));
    expect(summarize([samples])).toEqual({
      sum: sum(numbers),
      sumOfSquares: sum(numbers.map((value) => value * value)),
      min: Math.min(...numbers),
      max: Math.max(...numbers),
      nanCount: samples.length - numbers.length,
    });
  }));

test("centredMoments equals plain sums", () =>
  holds(arrays, (shape) => {
    const { samples } = guarded(shape);
    const moment = sum([...samples].map((value, at) => value * (at - (samples.length - 1) / 2)));
    expect(centredMoments(samples)).toEqual({ sum: sum(samples), moment });
  }));

test("summarize finds the moments of each array in the same pass, and a NaN shows in them", () =>
  holds(fc.tuple(arrays, fc.option(fc.nat())), ([shape, nanAt]) => {
    const { samples } = guarded(shape);
    const spoiled = samples.map((value, at) => (at === (nanAt ?? 0) % samples.length ? NaN : value));
    const moments = [];
    expect(summarize([samples, spoiled], moments)).toEqual(summarize([samples, spoiled]));
    const moment = sum([...samples].map((value, at) => value * (at - (samples.length - 1) / 2)));
    expect(moments).toMatchObject([{ sum: sum(samples), moment }, { moment: NaN }]);
  }));

test.each([0, 1e3, 8e6])(
  "subtractLine on a long array with an offset of %f is off by little more than rounding",
  (offset) => {
    const slope = 0.0123;
    const samples = noiseCounts(600_003, 4).map((value, at) => Math.round(value + offset + slope * at));
    const expected = Float64Array.from(samples, (value, at) => value - (offset + 0.3 + slope * at));
    subtractLine(samples, samples, offset + 0.3, slope);
    const peak = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
    expect(worst(samples, expected)).toBeLessThan(2 ** -22 * peak);
  },
);

test("subtractLine equals a plain loop, in place or not", () =>
  holds(fc.tuple(arrays, fc.boolean(), fc.boolean()), ([shape, inPlace, inArena]) => {
    const source = guarded(shape);
    const target = inPlace ? source : guarded({ ...shape, inArena, seed: 0 });
    const expected = source.samples.map((value, at) => value - (999.3 + 0.013 * at));
    subtractLine(target.samples, source.samples, 999.3, 0.013);
    expect(worst(target.samples, expected)).toBeLessThan(shape.wide ? 1e-9 : 1e-4);
    expect(target.guards()).toEqual([7, 7]);
  }));

test("firstNonFinite finds NaN and infinities, and takes no huge number for one", () =>
  holds(fc.tuple(arrays, fc.nat(), fc.nat(), fc.constantFrom(NaN, Infinity, -Infinity, 3e38)), ([shape, a, b, odd]) => {
    const { samples } = guarded(shape);
    samples.fill(odd, a % samples.length, (a % samples.length) + 9);
    const from = b % samples.length;
    const found = samples.findIndex((value, at) => at >= from && !Number.isFinite(value));
    expect(firstNonFinite(samples, from)).toBe(found < 0 ? samples.length : found);
  }));

/** One pass in transposed direct form II, from the steady state. */
function plainPass(input, { gain, sections }) {
  return sections.reduce(
    (values, [b1, b2, a1, a2]) => {
      const atZeroHz = (1 + b1 + b2) / (1 + a1 + a2);
      let [s1, s2] = [(atZeroHz - 1) * values[0], (b2 - a2 * atZeroHz) * values[0]];
      return values.map((x) => {
        const y = x + s1;
        s1 = b1 * x - a1 * y + s2;
        s2 = b2 * x - a2 * y;
        return y;
      });
    },
    Float64Array.from(input, (value: number) => value * gain),
  );
}

function plainZeroPhase(x, cascade, mostPad) {
  const pad = Math.min(mostPad, x.length - 1);
  const before = Array.from({ length: pad }, (_, at) => 2 * x[0] - x[pad - at]);
  const after = Array.from({ length: pad }, (_, at) => 2 * x.at(-1) - x.at(-2 - at));
  const forward = plainPass([...before, ...x, ...after], cascade);
  return plainPass(forward.reverse(), cascade)
    .reverse()
    .subarray(pad, pad + x.length);
}

const cascades = fc
  .array(
    fc.tuple(
      fc.constantFrom([0, -1], [2, 1], [-2, 1], [0.3, 0]),
      fc.integer({ min: 2, max: 95 }),
      fc.integer({ min: 3, max: 28 }),
    ),
    { minLength: 1, maxLength: 4 },
  )
  .map((parts) => ({
    gain: 0.1,
    sections: parts.map(([zeros, percent, tenths]) => [
      ...zeros,
      (-percent / 50) * Math.cos(tenths / 10),
      (percent / 100) ** 2,
    ]),
    settleCount: Math.ceil(-45 / Math.log(Math.max(...parts.map(([, percent]) => percent / 100)))) + 8,
  }));

function checkCascade([shapes, cascade, padCount]) {
  const cases = shapes.map(([shape, inPlace]) => {
    const source = guarded(shape);
    const expected = padCount ? plainZeroPhase(source.samples, cascade, padCount) : plainPass(source.samples, cascade);
    const target = inPlace ? source : guarded({ ...shape, inArena: shape.seed % 2 === 0, seed: 0 });
    return { source, target, expected, tolerance: shape.wide ? 1e-9 : 1e-5 };
  });
  const tasks = cases.map(({ source, target }) => ({ input: source.samples, output: target.samples }));
  runCascade(tasks, cascade, padCount && { padCount });
  for (const { target, expected, tolerance } of cases) {
    const peak = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
    expect(worst(target.samples, expected)).toBeLessThan(tolerance * peak);
    expect(target.guards()).toEqual([7, 7]);
  }
}

test("runCascade equals a plain recursion, whatever the mix of segments", () =>
  holds(
    fc.tuple(
      fc.array(fc.tuple(arrays, fc.boolean()), { minLength: 1, maxLength: 12, size: "small" }),
      cascades,
      fc.constantFrom(undefined, 27, 200),
    ),
    checkCascade,
  ));

test("so it does where a segment is long enough for both passes to share a walk", () =>
  holds(
    fc
      .tuple(
        arrays,
        fc.boolean(),
        cascades.filter(({ settleCount }) => settleCount < 500),
      )
      .map(([shape, inPlace, cascade]) => {
        const length = shape.length + 160 * Math.max(64, cascade.settleCount);
        return [[[{ ...shape, length }, inPlace]], cascade, 27];
      }),
    checkCascade,
  ));

test.each([0, 1, 2, 3])("so it does across the joins of many tiles (%i)", (seed) => {
  const [cascade] = fc.sample(
    cascades.filter(({ settleCount }) => settleCount < 250),
    { seed, numRuns: 1 },
  );
  const shape = { length: 500_001, seed, wide: seed % 2 === 1, inArena: seed < 3 };
  return withArena(() => checkCascade([[[shape, seed > 0]], cascade, 27]));
});

test("sums that were taken of tiles beforehand are used, and change no figure", () =>
  holds(
    fc.tuple(fc.integer({ min: -1e11, max: 1e11 }), fc.nat(9000), fc.boolean()),
    ([firstNumber, skipped, withMoments]) => {
      const samples = allocate(Float32Array, 100_000);
      samples.set(noiseCounts(samples.length, skipped).map((value) => value / 3));
      const known = new TileSums(withMoments);
      known.add(samples, firstNumber);
      const figuresWith = (sums) => {
        const moments = withMoments ? [] : undefined;
        const grid = { firstNumberOf: () => firstNumber + skipped, known: sums };
        return [summarize([samples.subarray(skipped)], moments, grid), moments];
      };
      const expected = figuresWith(undefined);
      expect(expected[0].sum).toBeCloseTo(sum(samples.subarray(skipped)), 6);
      samples[50_000] = 1e9; // Only a tile that is not read again hides this.
      expect(figuresWith(known)).toEqual(expected);
    },
  ));
