const FLOAT32_DIGITS = 9;

/** The shortest decimal that is stored as this 32-bit float: 0.05, not 0.0500000007. */
export function shortestDecimal(float32: number): number {
  if (Number.isInteger(float32) && Math.abs(float32) <= 2 ** 24) return float32;
  for (let digits = 1; digits < FLOAT32_DIGITS; digits++) {
    const decimal = Number(float32.toPrecision(digits));
    if (Math.fround(decimal) === float32) return decimal;
  }
  return float32;
}

/**
 * Recovers the intended rate from a 32-bit interval: the shortest decimal rate (3 Hz) or interval (0.003 s) that rounds
 * to it.
 */
export function rateOfInterval(float32Seconds: number): number {
  for (let digits = 1; digits <= FLOAT32_DIGITS; digits++) {
    const rateHz = Number((1 / float32Seconds).toPrecision(digits));
    if (Math.fround(1 / rateHz) === float32Seconds) return rateHz;
    const seconds = Number(float32Seconds.toPrecision(digits));
    if (Math.fround(seconds) === float32Seconds) return 1 / seconds;
  }
  return 1 / float32Seconds;
}

/** The reciprocal of an interval in a 64-bit float, without the last-digit noise of the division. */
export function rateOfExactInterval(seconds: number): number {
  const rounded = Number((1 / seconds).toPrecision(12));
  return 1 / rounded === seconds ? rounded : 1 / seconds;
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
