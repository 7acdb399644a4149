/** So many decimal digits tell all 32-bit floats apart. */
export const FLOAT32_DIGITS = 9;

/** The shortest decimal that is stored as this 32-bit float: 0.05, not 0.0500000007. */
export function shortestDecimal(float32: number): number {
  if (Number.isInteger(float32) && Math.abs(float32) <= 2 ** 24) return float32;
  for (let digits = 1; digits < FLOAT32_DIGITS; digits++) {
    const decimal = Number(float32.toPrecision(digits));
    if (Math.fround(decimal) === float32) return decimal;
  }
  return float32;
}
