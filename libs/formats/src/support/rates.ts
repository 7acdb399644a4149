import { FLOAT32_DIGITS, shortestDecimal, type Finding, type Place } from "@seisq/core";
import { findingAt } from "./traces.js";

/** A rate or an interval is round if it has no more significant digits than this. */
const ROUND_DIGITS = 4;
/** Programs that compute in 32-bit floats miss a round value by up to so many steps of that type. */
const MAX_STEPS = 2;

const stepsBetween = (a: number, b: number): number => {
  const [first, second] = new Int32Array(Float32Array.of(a, b).buffer);
  return Math.abs(first! - second!);
};

const rounded = (value: number): number => Number(value.toPrecision(ROUND_DIGITS));

/** Recovers the intended rate from a 32-bit rate. */
export function rateOfFloat32(float32Hz: number): number {
  return stepsBetween(rounded(float32Hz), float32Hz) <= MAX_STEPS ? rounded(float32Hz) : shortestDecimal(float32Hz);
}

/**
 * Recovers the intended rate from a 32-bit interval: a round rate (25 Hz) or interval (0.003 s) that is very near it, or
 * else the shortest decimal rate or interval that rounds to it.
 */
export function rateOfInterval(float32Seconds: number): number {
  const roundRateHz = rounded(1 / float32Seconds);
  if (stepsBetween(1 / roundRateHz, float32Seconds) <= MAX_STEPS) return roundRateHz;
  if (stepsBetween(rounded(float32Seconds), float32Seconds) <= MAX_STEPS) return 1 / rounded(float32Seconds);
  for (let digits = 1; digits <= FLOAT32_DIGITS; digits++) {
    const rateHz = Number((1 / float32Seconds).toPrecision(digits));
    if (Math.fround(1 / rateHz) === float32Seconds) return rateHz;
    const seconds = Number(float32Seconds.toPrecision(digits));
    if (Math.fround(seconds) === float32Seconds) return 1 / seconds;
  }
  return 1 / float32Seconds;
}

/** Like {@link rateOfInterval}, for a reader. It says so if the rate is not exactly the one that the header states. */
export function rateOfStatedInterval(float32Seconds: number, place: Place, findings: Finding[]): number {
  const rateHz = rateOfInterval(float32Seconds);
  if (rateHz > 0 && Math.fround(1 / rateHz) !== float32Seconds) {
    const detail = `the interval of ${shortestDecimal(float32Seconds)} s was taken as a rounding error of that of ${rateHz} Hz`;
    findings.push(findingAt("snapped", place, detail));
  }
  return rateHz;
}

/** The reciprocal of an interval in a 64-bit float, without the last-digit noise of the division. */
export function rateOfExactInterval(seconds: number): number {
  const rateHz = Number((1 / seconds).toPrecision(12));
  return 1 / rateHz === seconds ? rateHz : 1 / seconds;
}

const FAST_BANDS = [
  [1000, "G", "F"],
  [250, "D", "C"],
  [80, "E", "H"],
  [10, "S", "B"],
] as const;
const SLOW_BANDS = [
  [1, "M"],
  [0.1, "L"],
  [0.01, "V"],
  [1e-3, "U"],
  [1e-4, "R"],
  [1e-5, "P"],
  [1e-6, "T"],
] as const;

/** SEED's band code for a rate and a sensor's corner frequency. */
export function bandOf(rateHz: number, cornerHz = 1): string {
  const fast = FAST_BANDS.find(([leastHz]) => rateHz >= leastHz);
  return fast ? fast[cornerHz >= 0.1 ? 1 : 2] : (SLOW_BANDS.find(([aboveHz]) => rateHz > aboveHz)?.[1] ?? "Q");
}
