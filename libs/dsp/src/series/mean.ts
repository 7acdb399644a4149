import type { Samples } from "@seisq/core";
import { centredMoments } from "@seisq/kernels";
import { forEachFiniteRun } from "../common/support.js";

/** The mean of the finite samples, or 0 if there are none. */
export function finiteMean(arrays: readonly Samples[]): number {
  let sum = 0;
  let count = 0;
  const add = (run: Samples, runSum: number): void => {
    sum += runSum;
    count += run.length;
  };
  for (const samples of arrays) {
    const whole = centredMoments(samples).sum;
    if (Number.isFinite(whole)) add(samples, whole);
    else forEachFiniteRun(samples, (run) => add(run, centredMoments(run).sum));
  }
  return count > 0 ? sum / count : 0;
}
