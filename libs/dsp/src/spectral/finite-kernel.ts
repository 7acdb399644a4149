// The inverse of a response as a finite kernel.
import {
  COARSE_STEP,
  impulseResponse,
  powerOfTwoFrom,
  SPLINE_ORDER,
  splineGain,
  TwoBandFilter,
  ZeroSumFilter,
  type BinValues,
  type ComplexValues,
} from "@seisq/kernels";
import { inverseFactors, type Inversion } from "./response-design.js";

export type Kernel = ZeroSumFilter | TwoBandFilter;

/**
 * The crossover between the bands, in cycles per coarse node. The low band passes everything below the first value, and
 * nothing above the second.
 */
const CROSSOVER_FROM = 0.015;
const CROSSOVER_TO = 0.2;
/** The order of the crossover. Fewer terms make it less flat at its ends, and more make it steeper. */
const CROSSOVER_TERMS = 8;
/**
 * The half-lengths to try for the high band. One is tried only if the whole kernel is at least `MIN_SHORTENING` times
 * as long.
 */
const FINE_REACHES = [2048, 4096, 8192];
const MIN_SHORTENING = 8;
/** The largest allowed error from truncating the high band, as a fraction of the RMS of filtered white noise. */
const MAX_TRUNCATION_ERROR = 1e-6;

/**
 * Truncates an impulse response to its middle, and tapers the outer half. Its sum and first moment are set to 0, so
 * that it removes the offset and trend in which neighbouring days may differ.
 */
function truncateImpulse(impulse: Float64Array, reach: number): Float64Array {
  const middle = (impulse.length - 1) / 2;
  const taps = impulse.slice(middle - reach, middle + reach + 1);
  const window = new Float64Array(reach + 1).fill(1);
  for (let lag = Math.ceil(reach / 2); lag <= reach; lag++)
    window[lag] = (1 - Math.cos((2 * Math.PI * lag) / reach)) / 2;
  let sum = 0;
  let moment = 0;
  let windowSum = 0;
  let windowMoment = 0;
  for (let lag = -reach; lag <= reach; lag++) {
    const weight = window[Math.abs(lag)]!;
    sum += weight * taps[reach + lag]!;
    moment += weight * taps[reach + lag]! * lag;
    windowSum += weight;
    windowMoment += weight * lag * lag;
  }
  const offset = sum / windowSum;
  const slope = moment / windowMoment;
  for (let lag = -reach; lag <= reach; lag++)
    taps[reach + lag] = window[Math.abs(lag)]! * (taps[reach + lag]! - offset - slope * lag);
  return taps;
}

function truncationError(impulse: Float64Array, taps: Float64Array): number {
  const cut = (impulse.length - taps.length) / 2;
  let all = 0;
  let lost = 0;
  for (let at = 0; at < impulse.length; at++) {
    all += impulse[at]! ** 2;
    lost += (impulse[at]! - (at >= cut && at - cut < taps.length ? taps[at - cut]! : 0)) ** 2;
  }
  return Math.sqrt(lost / all);
}

/** The high band's weight at a frequency. It is Herrmann's maximally flat step, which has very little ringing. */
function highBandWeight(cyclesPerNode: number): number {
  const position = (cyclesPerNode - CROSSOVER_FROM) / (CROSSOVER_TO - CROSSOVER_FROM);
  if (position <= 0 || position >= 1) return position <= 0 ? 0 : 1;
  const chance = Math.sin((Math.PI * position) / 2) ** 2;
  let share = 0;
  for (let k = 0, term = chance ** CROSSOVER_TERMS; k < CROSSOVER_TERMS; k++) {
    share += term;
    term *= ((1 - chance) * (CROSSOVER_TERMS + k)) / (k + 1);
  }
  return share;
}

function weighted(values: ComplexValues, weightOf: (index: number) => number): ComplexValues {
  for (let index = 0; index < values.re.length; index++) {
    const weight = weightOf(index);
    values.re[index]! *= weight;
    values.im[index]! *= weight;
  }
  return values;
}

/**
 * Designs the high band. Returns undefined if its impulse response is long, as it is when the response has a sharp
 * feature. `factors` are for `size` points.
 */
function fineTaps(factors: BinValues, size: number, reach: number): Float64Array | undefined {
  for (const fineReach of FINE_REACHES.filter((each) => MIN_SHORTENING * each <= reach)) {
    const points = MIN_SHORTENING * fineReach;
    const bins = weighted(factors(0, size / points, points / 2 + 1), (bin) =>
      highBandWeight((bin * COARSE_STEP) / points),
    );
    const impulse = impulseResponse(bins, points / 2 - 1);
    const taps = truncateImpulse(impulse, fineReach);
    if (truncationError(impulse, taps) <= MAX_TRUNCATION_ERROR) return taps;
  }
  return undefined;
}

function coarseTaps(factors: BinValues, size: number, reach: number): Float64Array {
  const points = size / COARSE_STEP;
  const coarseReach = Math.floor(reach / COARSE_STEP) - SPLINE_ORDER;
  const bins = weighted(
    factors(0, 1, points / 2 + 1),
    (bin) => (1 - highBandWeight(bin / points)) / splineGain(bin / points),
  );
  return truncateImpulse(impulseResponse(bins, coarseReach), coarseReach);
}

/**
 * Designs a filter with a half-length of at most `reach` samples. It is split into two bands if that gives the same
 * result faster.
 */
export function finiteKernel(inversion: Inversion, reach: number): Kernel {
  const size = powerOfTwoFrom(Math.max(16, 3 * reach));
  const factors = inverseFactors(inversion, size);
  const fine = fineTaps(factors, size, reach);
  if (fine) return new TwoBandFilter(fine, coarseTaps(factors, size, reach));
  return new ZeroSumFilter(truncateImpulse(impulseResponse(factors(0, 1, size / 2 + 1), reach), reach));
}
