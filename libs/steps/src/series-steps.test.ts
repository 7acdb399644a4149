import { dateUs, SeisChannel } from "@seisq/core";
import { noiseCounts } from "@seisq/test-support";
import { expect, test } from "vitest";
import { convertStep } from "./convert.js";
import { detrendStep } from "./detrend.js";
import { filterStep } from "./filter.js";
import { normalizeStep } from "./normalize.js";
import { STEPS } from "./table.js";
import { taperStep } from "./taper.js";

const midnightUs = dateUs(2021, 1, 1);
const RATE_HZ = 40;

function run(recipe, span) {
  const x = noiseCounts(400_000, 9).map((value) => value + 5000);
  let channel = new SeisChannel({ fs: RATE_HZ, units: "m/s", x, startUs: midnightUs - 5000e6 }).cut(span);
  for (const [step, options] of recipe) {
    const made = step.each({ channel }, step.options.parse(options), { report() {} });
    channel = made.channel ?? made;
  }
  return channel;
}

test.each([
  [
    "a band-pass",
    [
      [detrendStep, {}],
      [taperStep, {}],
      [filterStep, {}],
    ],
  ],
  [
    "a low band",
    [
      [detrendStep, {}],
      [filterStep, { low: 0.01, high: 0.1 }],
    ],
  ],
  ["a narrow band", [[filterStep, { low: 1, high: 1.2, poles: 8 }]]],
  ["a causal elliptic low-pass", [[filterStep, { type: "lowpass", high: 2, design: "elliptic", zeroPhase: false }]]],
  ["a difference", [[convertStep, { to: "acceleration" }]]],
  ["a running mean", [[normalizeStep, { method: "running-mean" }]]],
])("Continuous data crosses midnight: with the margins of %s, both days equal one long run", (_name, recipe) => {
  const marginUs = recipe.reduce(
    (sum, [step, options]) => sum + 1e6 * step.marginSeconds(step.options.parse(options), RATE_HZ),
    0,
  );
  const long = run(recipe, { startUs: -Infinity, endUs: Infinity });
  for (const startUs of [midnightUs - 500e6, midnightUs]) {
    const span = { startUs, endUs: startUs + 500e6 };
    const expected = long.cut(span).x;
    const { x } = run(recipe, { startUs: startUs - marginUs, endUs: span.endUs + marginUs }).cut(span);
    expect(x).toHaveLength(expected.length);
    const error = Math.max(...x.map((value, at) => Math.abs(value - expected[at])));
    expect(error).toBeLessThan(1e-5 * Math.max(...expected.map(Math.abs)));
  }
});

test("a filter gets the corners that its type uses, and refuses the other", () => {
  const { options } = filterStep;
  expect(options.parse({})).toMatchObject({ type: "bandpass", low: 1, high: 15, poles: 4, zeroPhase: true });
  const lowpass = options.parse({ type: "lowpass", high: 0.5 });
  expect(lowpass).not.toHaveProperty("low");
  expect(options.parse(lowpass)).toEqual(lowpass);
  expect(options.safeParse({ type: "lowpass", low: 1 }).error.issues).toMatchObject([{ path: ["low"] }]);
  expect(options.safeParse({ low: 20 }).error.issues[0].message).toBe("low (20 Hz) must be below high (15 Hz)");
});

test.each([...STEPS.values()])("$name has a finite margin for irregular samples", (step) => {
  const needed = { resample: { rate: 1 }, module: { path: "a.mjs" }, python: { path: "a.py", function: "f" } }[
    step.name
  ];
  expect(step.marginSeconds(step.options.parse(needed ?? {}), 0)).toBeLessThan(Infinity);
});
