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

/** The whole multiples of 1/rate since 1970. */
export class TimeGrid {
  readonly #numerator: number;
  /** The grid has this many points in each period, and then repeats itself. */
  readonly #points: bigint;
  readonly #periodUs: bigint;
  /** Undefined unless it is a whole number. */
  readonly #intervalUs: number | undefined;

  constructor(rateHz: number) {
    const [numerator, denominator] = asFraction(rateHz);
    this.#numerator = numerator;
    this.#points = BigInt(numerator);
    this.#periodUs = BigInt(denominator) * BigInt(SECOND_US);
    this.#intervalUs = this.#periodUs % this.#points === 0n ? Number(this.#periodUs / this.#points) : undefined;
  }

  /**
   * The microseconds from a time to the next point, which are at least minus {@link ROUNDING_US}. Unless the interval is a
   * whole number it uses bigints, because time × rate is too large for a float to hold exactly.
   */
  offsetUs(timeUs: number): number {
    if (this.#intervalUs !== undefined) {
      const remainderUs = Math.round(timeUs) % this.#intervalUs;
      return remainderUs > 0 ? this.#intervalUs - remainderUs : -remainderUs;
    }
    const periodUs = this.#periodUs;
    const past = (((BigInt(Math.round(timeUs)) * this.#points) % periodUs) + periodUs) % periodUs;
    const pastUs = Number(past) / this.#numerator;
    return pastUs <= ROUNDING_US ? -pastUs : Number(periodUs - past) / this.#numerator;
  }
}
