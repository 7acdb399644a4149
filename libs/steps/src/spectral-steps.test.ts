import { fctoresp, SeisChannel } from "@seisq/core";
import { noiseCounts } from "@seisq/test-support";
import { expect, test } from "vitest";
import { envelopeStep } from "./envelope.js";
import { removeResponseStep } from "./remove-response.js";
import { resampleStep } from "./resample.js";
import { translateResponseStep } from "./translate-response.js";
import { whitenStep } from "./whiten.js";

function run(step, options, id = "XX.A..BHZ") {
  const channel = new SeisChannel({ id, fs: 20, x: noiseCounts(400, 1), resp: fctoresp(1), units: "m/s" });
  return step.each({ channel }, step.options.parse(options), { report() {}, fail() {} });
}

test.each([
  [resampleStep, { rate: 0 }],
  [removeResponseStep, { preFilter: [0.01, 0.005, 8, 9] }],
  [translateResponseStep, { corner: 1, poles: [] }],
  [translateResponseStep, { damping: 1 }],
  [whitenStep, { low: 2, high: 1 }],
  [envelopeStep, { smooth: 1 }],
])("$name refuses bad options", (step, options) => expect(step.options.safeParse(options).success).toBe(false));

test("the margin of response removal follows the pre-filter's low corners", () => {
  const margin = (to) => removeResponseStep.marginSeconds({ to, preFilter: [0.005, 0.01, 8, 9] }, 20);
  expect([margin("velocity"), margin("displacement")].map(Math.round)).toEqual([4000, 10_000]);
});

test("response removal without an epoch names the channel and the span", () => {
  expect(() => run(removeResponseStep, {})).toThrow(/XX\.A\.\.BHZ: no metadata epoch .* 1970-01-01T00:00:19\.95/);
});

test("steps pass their options on", () => {
  expect(run(resampleStep, { rate: 5 })).toMatchObject({ fs: 5, sampleCount: 100 });
  expect(run(translateResponseStep, { corner: 0.1, damping: 1 }).resp).toEqual(fctoresp(0.1, 1));
  expect(run(translateResponseStep, {}).resp.p).toEqual([]);
  expect(run(translateResponseStep, {}, "XX.A..BDF").resp).toEqual(fctoresp(1));
  expect(run(whitenStep, { low: 1, high: 4 }).notes[0]).toContain("from 1 to 4 Hz");
  expect(Math.min(...run(envelopeStep, {}).x)).toBeGreaterThan(0);
});
