// The method of stretching. Both correlations are sampled evenly in the logarithm of the lag, where a stretch is a shift.
import { DOT_STEP, dotProducts, type DotPlaces } from "@seisq/kernels";
import { LruCache } from "../spectral/lru-cache.js";
import type { Change, Coda, Meter } from "./coda.js";
import { placesOfLags, valuesAt } from "./interpolate.js";

/** At the greatest lag, a period of the highest frequency has this many points. */
const POINTS_PER_PERIOD = 10;
/** The range of changes has at least this many shifts to each side. */
const LEAST_SHIFTS = 4;
/** A peak is placed with the help of this many shifts to each side of it. */
const NEIGHBOURS = 2;

/** Lags on both sides of 0, each with the weight that makes a sum over them a sum over time. */
interface Points {
  readonly places: DotPlaces;
  readonly weights: Float32Array;
}

interface LogGrid {
  /** The step in the logarithm. */
  readonly step: number;
  /** The current correlation has `count` points on each side, and the reference `reach` more at both of their ends. */
  readonly count: number;
  readonly reach: number;
  readonly current: Points;
  readonly reference: Points;
  readonly byteLength: number;
}

function makeGrid({ fromSeconds, toSeconds, highHz, maxChange, rateHz, lagCount }: Coda): LogGrid {
  const width = Math.log(toSeconds / fromSeconds);
  const greatestStep = Math.min(1 / (POINTS_PER_PERIOD * highHz * toSeconds), maxChange / LEAST_SHIFTS);
  const count = DOT_STEP * Math.ceil(width / greatestStep / DOT_STEP);
  const step = width / count;
  const reach = Math.ceil(-Math.log(1 - maxChange) / step) + NEIGHBOURS;
  const pointsWith = (more: number): Points => {
    const side = Array.from(
      { length: count + 2 * more },
      (_, at) => fromSeconds * rateHz * Math.exp((at - more + 0.5) * step),
    );
    const lags = [...side, ...side.map((lag) => -lag)];
    return {
      places: placesOfLags(lags, lagCount),
      weights: Float32Array.from(lags, (lag) => Math.sqrt(Math.abs(lag))),
    };
  };
  return { step, count, reach, current: pointsWith(0), reference: pointsWith(reach), byteLength: 48 * (count + reach) };
}

const grids = new LruCache<LogGrid>(16 * 2 ** 20);

function sampled(correlation: Float32Array, { places, weights }: Points): Float32Array {
  const values = valuesAt(correlation, places);
  for (let index = 0; index < values.length; index++) values[index]! *= weights[index]!;
  return values;
}

/** The sum of the squares of the values before each index. */
function runningEnergy(values: Float32Array): Float64Array {
  const sums = new Float64Array(values.length + 1);
  for (let index = 0; index < values.length; index++) sums[index + 1] = sums[index]! + values[index]! ** 2;
  return sums;
}

/** The top of the polynomial through five values, of which the middle one is the greatest, and how far from that it lies. */
function peakOf([a, b, c, d, e]: readonly [number, number, number, number, number]): { offset: number; value: number } {
  const first = (a - 8 * b + 8 * d - e) / 12;
  const second = (-a + 16 * b - 30 * c + 16 * d - e) / 24;
  const third = (-a + 2 * b - 2 * d + e) / 12;
  const fourth = (a - 4 * b + 6 * c - 4 * d + e) / 24;
  let x = 0;
  for (let round = 0; round < 4 && second < 0; round++) {
    const slope = first + x * (2 * second + x * (3 * third + x * 4 * fourth));
    x = Math.max(-1, Math.min(1, x - slope / (2 * second + x * (6 * third + x * 12 * fourth))));
  }
  return { offset: x, value: c + x * (first + x * (second + x * (third + x * fourth))) };
}

/** The standard error by equation 20 of Weaver and others (2011), for a coda on both sides of lag 0. */
function errorOf(coherence: number, { lowHz, highHz, fromSeconds, toSeconds }: Coda): number {
  const angularFrequency = Math.PI * (lowHz + highHz);
  const cubes = 2 * (toSeconds ** 3 - fromSeconds ** 3);
  const spread = (6 * Math.sqrt(Math.PI / 2)) / ((highHz - lowHz) * angularFrequency ** 2 * cubes);
  return (Math.sqrt(1 - coherence ** 2) / (2 * coherence)) * Math.sqrt(spread);
}

function bestChange(coherences: readonly number[], { step, reach }: LogGrid, coda: Coda): Change {
  let best = NEIGHBOURS;
  for (let shift = best; shift < coherences.length - NEIGHBOURS; shift++)
    if (coherences[shift]! > coherences[best]!) best = shift;
  const around = coherences.slice(best - NEIGHBOURS, best + NEIGHBOURS + 1) as [number, number, number, number, number];
  const { offset, value } = peakOf(around);
  const change = Math.exp((best + offset - reach) * step) - 1;
  const isPeak = around[2] > 0 && around[2] >= Math.max(around[1], around[3]);
  if (!isPeak || !(Math.abs(change) <= coda.maxChange))
    return { change: undefined, error: undefined, coherence: around[2] };
  const coherence = Math.min(1, value);
  return { change, error: errorOf(coherence, coda), coherence };
}

/** Finds the change for which a correlation at lag t is most like the reference at t × (1 + change). */
export function stretchingMeter(reference: Float32Array, coda: Coda): Meter {
  const grid = grids.use(
    JSON.stringify(coda),
    () => makeGrid(coda),
    (own) => own,
  );
  const { count, reach } = grid;
  const sideLength = count + 2 * reach;
  const stretched = sampled(reference, grid.reference);
  const shifts = Array.from({ length: 2 * reach + 1 }, (_, shift) => shift);
  const sums = runningEnergy(stretched);
  const energyFrom = (first: number): number => sums[first + count]! - sums[first]!;
  const energies = shifts.map((shift) => energyFrom(shift) + energyFrom(sideLength + shift));
  const places = Uint32Array.from(shifts.flatMap((shift) => [0, shift, count, sideLength + shift]));

  return (correlation) => {
    const current = sampled(correlation, grid.current);
    const energy = runningEnergy(current).at(-1)!;
    const products = dotProducts(new Float32Array(2 * shifts.length), places, current, stretched, count);
    const coherenceAt = (shift: number): number =>
      (products[2 * shift]! + products[2 * shift + 1]!) / Math.sqrt(energy * energies[shift]!) || 0;
    return bestChange(shifts.map(coherenceAt), grid, coda);
  };
}
