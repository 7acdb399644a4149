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

/** In cycles per coarse node: the low band has all below the first, and nothing above the second. */
const CROSSOVER_FROM = 0.015;
const CROSSOVER_TO = 0.2;
/** Fewer make the step less flat at its ends, and more make it steeper. */
const CROSSOVER_TERMS = 8;
/** The half-lengths that the high band is tried with, while the whole kernel is this many times as long. */
const FINE_REACHES = [2048, 4096, 8192];
const LEAST_SHORTENING = 8;
/** What cutting the high band short may change of white noise, as a share of its root mean square. */
const MOST_LOST = 1e-6;

/**
 * The middle of an impulse response, with its outer half tapered. Its sum and first moment are made 0, so that it is
 * blind to the offset and trend in which neighbouring days may differ.
 */
function shortened(impulse: Float64Array, reach: number): Float64Array {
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

function lostShare(impulse: Float64Array, taps: Float64Array): number {
  const cut = (impulse.length - taps.length) / 2;
  let all = 0;
  let lost = 0;
  for (let at = 0; at < impulse.length; at++) {
    all += impulse[at]! ** 2;
    lost += (impulse[at]! - (at >= cut && at - cut < taps.length ? taps[at - cut]! : 0)) ** 2;
  }
  return Math.sqrt(lost / all);
}

/** The high band's share of a frequency: Herrmann's maximally flat step, which hardly rings. */
function highShare(cyclesPerNode: number): number {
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

/** Undefined if the high band rings for long, as it does at a sharp feature. `factors` are for `size` points. */
function fineTaps(factors: BinValues, size: number, reach: number): Float64Array | undefined {
  for (const fineReach of FINE_REACHES.filter((each) => LEAST_SHORTENING * each <= reach)) {
    const points = LEAST_SHORTENING * fineReach;
    const bins = weighted(factors(0, size / points, points / 2 + 1), (bin) => highShare((bin * COARSE_STEP) / points));
    const impulse = impulseResponse(bins, points / 2 - 1);
    const taps = shortened(impulse, fineReach);
    if (lostShare(impulse, taps) <= MOST_LOST) return taps;
  }
  return undefined;
}

function coarseTaps(factors: BinValues, size: number, reach: number): Float64Array {
  const points = size / COARSE_STEP;
  const coarseReach = Math.floor(reach / COARSE_STEP) - SPLINE_ORDER;
  const bins = weighted(
    factors(0, 1, points / 2 + 1),
    (bin) => (1 - highShare(bin / points)) / splineGain(bin / points),
  );
  return shortened(impulseResponse(bins, coarseReach), coarseReach);
}

/** A filter that reaches no further than `reach` samples. It has two bands where that changes nothing but its cost. */
export function finiteKernel(inversion: Inversion, reach: number): Kernel {
  const size = powerOfTwoFrom(Math.max(16, 3 * reach));
  const factors = inverseFactors(inversion, size);
  const fine = fineTaps(factors, size, reach);
  if (fine) return new TwoBandFilter(fine, coarseTaps(factors, size, reach));
  return new ZeroSumFilter(shortened(impulseResponse(factors(0, 1, size / 2 + 1), reach), reach));
}
