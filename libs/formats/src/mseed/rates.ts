// Version 2 states a rate as two 16-bit numbers, and may add a measured one as a 32-bit float in blockette 100.

const MAX_TERM = 32_767;

export interface StatedRate {
  /** Positive: samples per second. Negative: seconds per sample. */
  readonly factor: number;
  /** Positive: multiplies the rate. Negative: divides it. */
  readonly multiplier: number;
  readonly measuredHz?: number | undefined;
}

/** Returns the measured rate, unless it is invalid or is just the nominal rate rounded to 32 bits. */
export function rateOf({ factor, multiplier, measuredHz = 0 }: StatedRate): number {
  const samples = (factor >= 0 ? factor : 1) * (multiplier > 0 ? multiplier : 1);
  const seconds = (factor < 0 ? -factor : 1) * (multiplier < 0 ? -multiplier : 1);
  const nominalHz = samples / seconds;
  return measuredHz > 0 && measuredHz < Infinity && measuredHz !== Math.fround(nominalHz) ? measuredHz : nominalHz;
}

/** The best continued-fraction approximation of a value ≥ 1 whose terms fit in 16 bits. */
function fraction(value: number): [numerator: number, denominator: number] {
  let numerator = 1;
  let denominator = 0;
  let lastNumerator = 0;
  let lastDenominator = 1;
  for (let rest = value; ; rest = 1 / (rest - Math.floor(rest))) {
    const next = Math.floor(rest) * numerator + lastNumerator;
    if (!(next <= MAX_TERM)) return [numerator, denominator];
    [denominator, lastDenominator] = [Math.floor(rest) * denominator + lastDenominator, denominator];
    [numerator, lastNumerator] = [next, numerator];
  }
}

/** Two terms whose product is a large value, or else near it. */
function product(value: number): [number, number] {
  const whole = Math.round(value);
  const least = Math.min(Math.ceil(whole / MAX_TERM), MAX_TERM);
  for (let term = least; term * term <= whole && term <= MAX_TERM; term++) {
    if (whole % term === 0 && whole / term <= MAX_TERM) return [whole / term, term];
  }
  return [Math.min(Math.round(whole / least), MAX_TERM), least];
}

function nominal(rateHz: number): StatedRate {
  const sign = rateHz >= 1 ? 1 : -1;
  const value = rateHz >= 1 ? rateHz : 1 / rateHz;
  if (value > MAX_TERM) {
    const [factor, multiplier] = product(value);
    return { factor: sign * factor, multiplier: sign * multiplier };
  }
  const [numerator, denominator] = fraction(value);
  return { factor: sign * numerator, multiplier: denominator === 1 ? 1 : -sign * denominator };
}

/** Returns the header fields that read back as exactly this rate, or else as the nearest 32-bit float. */
export function stateRate(rateHz: number): StatedRate {
  const near = nominal(rateHz);
  if (rateOf(near) === rateHz) return near;
  const measuredHz = Math.fround(rateHz);
  // A reader ignores a measured rate that equals the rounded nominal rate. In that case write a rounder nominal rate,
  // or else one that is slightly wrong.
  const rounder = nominal(rateHz >= 1 ? Math.round(rateHz) : 1 / Math.round(1 / rateHz));
  const stated = [near, rounder].find((terms) => rateOf({ ...terms, measuredHz }) === measuredHz);
  return { ...(stated ?? nominal(rateHz * 1.001)), measuredHz };
}
