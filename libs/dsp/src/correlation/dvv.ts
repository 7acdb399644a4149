// The relative change of velocity, dv/v = -dt/t, between a pair's reference and its correlations of other times.
import { SeisChannel } from "@seisq/core";
import { amplitudeSpectrum, powerOfTwoFrom } from "@seisq/kernels";
import { filterChannel } from "../series/filter/filter.js";
import type { Coda, Meter } from "./coda.js";
import { checkBand } from "./design.js";
import { mwcsMeter } from "./mwcs.js";
import { stretchingMeter } from "./stretching.js";

const METERS = { stretching: stretchingMeter, mwcs: mwcsMeter };

export const DVV_METHODS = ["stretching", "mwcs"] as const satisfies (keyof typeof METERS)[];

interface Band {
  readonly low: number;
  readonly high: number;
}

export interface DvvMethod {
  readonly method: (typeof DVV_METHODS)[number];
  readonly lagSeconds: readonly [from: number, to: number];
  readonly maxPercent: number;
  /** Both correlations are filtered to it. Without it they are taken as they are. */
  readonly band?: Band | undefined;
}

/** The values are null if no change within `maxPercent` fits. */
export interface VelocityChange {
  readonly dvvPercent: number | null;
  readonly errorPercent: number | null;
  readonly coherence: number;
}

/** Lags below this share of the greatest say next to nothing of a stretch, and are left out. */
const LEAST_LAG_SHARE = 0.01;
/** The band of a reference leaves out this share of its energy at each end. */
const ENERGY_OUTSIDE_BAND = 0.005;
/** A corner above this share of the Nyquist frequency needs no filter. */
const NEAR_NYQUIST = 0.95;

/** The band that holds a reference's energy. Its corners are rounded outwards to half octaves, so that pairs share them. */
function bandOf(reference: Float32Array, rateHz: number): Band {
  const size = powerOfTwoFrom(Math.max(16, reference.length));
  const moduli = new Float64Array(size / 2 + 1);
  amplitudeSpectrum(reference, size, moduli);
  let total = 0;
  const energies = moduli.map((modulus) => (total += modulus ** 2));
  const halfOctavesAt = (share: number): number =>
    2 *
    Math.log2(
      (Math.max(
        1,
        energies.findIndex((energy) => energy >= share * total),
      ) *
        rateHz) /
        size,
    );
  const high = Math.min(rateHz / 2, 2 ** (Math.ceil(halfOctavesAt(1 - ENERGY_OUTSIDE_BAND)) / 2));
  return { low: Math.min(high / Math.SQRT2, 2 ** (Math.floor(halfOctavesAt(ENERGY_OUTSIDE_BAND)) / 2)), high };
}

function filtered(samples: Float32Array, rateHz: number, band: Band | undefined): Float32Array {
  if (!band) return samples;
  const type = band.high > (NEAR_NYQUIST * rateHz) / 2 ? "highpass" : "bandpass";
  const channel = new SeisChannel({ fs: rateHz, segments: [{ startUs: 0, samples }] });
  return filterChannel(channel, { type, ...band, isFinite: true }).x as Float32Array;
}

/** Gives a function that measures correlations against a reference. All have one length, and lag 0 in the middle. */
export function dvvMeter(
  reference: Float32Array,
  rateHz: number,
  method: DvvMethod,
): (current: Float32Array) => VelocityChange {
  const { lagSeconds, band, maxPercent } = method;
  checkBand("the band of dvv", band, rateHz);
  const maxChange = maxPercent / 100;
  const { low, high } = band ?? bandOf(reference, rateHz);
  // A stretched coda must still lie within the correlation.
  const shortening = Math.min(1, ((reference.length >> 1) / rateHz / lagSeconds[1]) * (1 - maxChange));
  const coda: Coda = {
    rateHz,
    lagCount: reference.length,
    fromSeconds: shortening * Math.max(lagSeconds[0], LEAST_LAG_SHARE * lagSeconds[1]),
    toSeconds: shortening * lagSeconds[1],
    lowHz: low,
    highHz: high,
    maxChange,
  };
  const measure: Meter = METERS[method.method](filtered(reference, rateHz, band), coda);
  const percentOf = (share: number | undefined): number | null => (share === undefined ? null : 100 * share);
  return (current) => {
    const { change, error, coherence } = measure(filtered(current, rateHz, band));
    return { dvvPercent: percentOf(change), errorPercent: percentOf(error), coherence };
  };
}
