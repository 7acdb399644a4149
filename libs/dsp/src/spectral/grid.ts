import { SECOND_US } from "@seisq/core";

/** The simplest fraction that equals a positive number to within its rounding, by continued fractions. */
export function asFraction(value: number): [numerator: number, denominator: number] {
  let numerator = 1;
  let denominator = 0;
  let earlierNumerator = 0;
  let earlierDenominator = 1;
  for (let rest = value; ; rest = 1 / (rest - Math.floor(rest))) {
    const whole = Math.floor(rest);
    [numerator, earlierNumerator] = [whole * numerator + earlierNumerator, numerator];
    [denominator, earlierDenominator] = [whole * denominator + earlierDenominator, denominator];
    if (Math.abs(numerator / denominator - value) <= 2 * Number.EPSILON * value || rest === whole) {
      return [numerator, denominator];
    }
  }
}

/** Times are whole microseconds, so one that is this close to a grid point is on it. */
export const ROUNDING_US = 0.500_001;

/**
 * Returns a function that gives the microseconds from a time to the next whole multiple of 1/rate since 1970. The
 * result is at least minus {@link ROUNDING_US}. Unless the interval is a whole number it uses bigints, because time × rate
 * is too large for a float to hold exactly.
 */
export function gridOffsets(rateHz: number): (timeUs: number) => number {
  const [numerator, denominator] = asFraction(rateHz);
  const points = BigInt(numerator);
  const periodUs = BigInt(denominator) * BigInt(SECOND_US);
  const intervalUs = periodUs % points === 0n ? Number(periodUs / points) : undefined;
  return (timeUs) => {
    if (intervalUs !== undefined) {
      const remainderUs = Math.round(timeUs) % intervalUs;
      return remainderUs > 0 ? intervalUs - remainderUs : -remainderUs;
    }
    const past = (((BigInt(Math.round(timeUs)) * points) % periodUs) + periodUs) % periodUs;
    const pastUs = Number(past) / numerator;
    return pastUs <= ROUNDING_US ? -pastUs : Number(periodUs - past) / numerator;
  };
}
