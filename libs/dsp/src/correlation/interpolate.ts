// Values of a correlation between its samples.
import { dotProducts, keepBytes, type DotPlaces } from "@seisq/kernels";
import { symmetricWeight } from "../spectral/resample-filter.js";

const TAPS = 24;
const SHAPE = { halfWidth: TAPS / 2, cutoff: 1, beta: 8 };
/** There is a row of weights for so many positions between two samples. */
const ROWS = 1024;

let keptWeights: Float32Array | undefined;

function weights(): Float32Array {
  if (keptWeights) return keptWeights;
  const { buffer, byteOffset } = keepBytes(4 * TAPS * ROWS).bytes;
  keptWeights = new Float32Array(buffer, byteOffset, TAPS * ROWS);
  for (let row = 0; row < ROWS; row++) {
    for (let tap = 0; tap < TAPS; tap++)
      keptWeights[row * TAPS + tap] =
        symmetricWeight(tap + 1 - TAPS / 2 - row / ROWS, SHAPE) / symmetricWeight(0, SHAPE);
  }
  return keptWeights;
}

/** Prepares some lags, given in samples, for correlations of `lagCount` samples. Those beyond its ends are moved onto them. */
export function placesOfLags(lags: ArrayLike<number>, lagCount: number): DotPlaces {
  const places = new Uint32Array(2 * lags.length);
  for (let index = 0; index < lags.length; index++) {
    const position = Math.min(lagCount - 1, Math.max(0, lags[index]! + (lagCount >> 1)));
    const rows = Math.round(position * ROWS);
    places[2 * index] = Math.floor(rows / ROWS) + 1;
    places[2 * index + 1] = (rows % ROWS) * TAPS;
  }
  return places;
}

/** The values of a correlation at some lags. */
export function valuesAt(correlation: Float32Array, places: DotPlaces): Float32Array {
  const padded = new Float32Array(correlation.length + TAPS);
  padded.set(correlation, TAPS / 2);
  return dotProducts(new Float32Array(places.length / 2), places, padded, weights(), TAPS);
}
