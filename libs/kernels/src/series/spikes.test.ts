import { seededRandom } from "@seisq/test-support";
import { expect, test } from "vitest";
import { countSpikes } from "./spikes.js";

const median = (values: number[]) => values.toSorted((a, b) => a - b)[20];

/** The definition, written out plainly. */
function plainCount(samples: number[]) {
  const isOutlier = samples.map((value, index) => {
    if (index < 20 || index >= samples.length - 20) return false;
    const window = samples.slice(index - 20, index + 21);
    const middle = median(window);
    const deviation = median(window.map((other) => Math.abs(other - middle)));
    return deviation > 0 && Math.abs(value - middle) > 14.826 * deviation;
  });
  const isBesideJump = samples.map(() => false);
  const steps = samples.slice(1).map((value, index) => Math.abs(value - samples[index]));
  for (let first = 0; first < steps.length; first += 64) {
    const block = steps.slice(first, first + 64);
    const limit = (5 * block.reduce((sum, step) => sum + step, 0)) / block.length;
    for (const [at, step] of block.entries()) if (step > limit) isBesideJump.fill(true, first + at, first + at + 2);
  }
  const marks = samples.map((_, index) => (isOutlier[index] ? (isBesideJump[index] ? "J" : "o") : " "));
  return marks
    .join("")
    .split(" ")
    .filter((run) => run.includes("J")).length;
}

test.each([Float32Array, Float64Array])("spikes are counted as their definition says, in %o", (Type) => {
  const random = seededRandom(7);
  let total = 0;
  for (const length of [0, 1, 40, 41, 42, 64, 65, 66, 129, 500, 1000, 3001, 20_000]) {
    for (const amplitude of [3, 1000]) {
      const samples = Array.from({ length }, (_, index) => Math.round(amplitude * (Math.sin(index / 9) + random())));
      for (let first = 0; first < length; first += 1 + Math.floor(150 * random())) {
        const size = Math.round(amplitude * 3 * 100 ** random()) * (random() < 0.5 ? -1 : 1);
        for (let at = first, end = first + 1 + 5 * random() ** 3; at < Math.min(length, end - 0.5); at++)
          samples[at] += size;
      }
      const expected = plainCount(samples);
      total += expected;
      expect(countSpikes(Type.from(samples)), `${length} samples of ${amplitude}`).toBe(expected);
    }
  }
  expect(total).toBeGreaterThan(300);
});
