// A phase-weighted stack needs three means over its days: of their correlations, and of the cosines and sines of their
// instantaneous phases. These are kept end to end in one array.
import { allocate, copyInto } from "@seisq/kernels";
import { hilbertTransform } from "../spectral/envelope.js";

const PARTS = 3;

const partsOf = (all: Float32Array): Float32Array[] =>
  Array.from({ length: PARTS }, (_, part) =>
    all.subarray((part * all.length) / PARTS, ((part + 1) * all.length) / PARTS),
  );

export const lengthWithPhases = (lagCount: number): number => PARTS * lagCount;

/** A day's correlation, followed by the cosines and the sines of its phase. The result comes from `allocate`. */
export function withPhases(lags: Float32Array): Float32Array {
  const all = allocate(Float32Array, lengthWithPhases(lags.length));
  const [, cosines, sines] = partsOf(all) as [Float32Array, Float32Array, Float32Array];
  copyInto(all, lags);
  hilbertTransform({ input: lags, output: sines });
  for (let index = 0; index < lags.length; index++) {
    const modulus = Math.sqrt(lags[index]! ** 2 + sines[index]! ** 2) || 1;
    cosines[index] = lags[index]! / modulus;
    sines[index]! /= modulus;
  }
  return all;
}

/** Multiplies the mean correlation, in place, by the square of how well the days agree in phase, and gives it. */
export function phaseWeighted(means: Float32Array): Float32Array {
  const [lags, cosines, sines] = partsOf(means) as [Float32Array, Float32Array, Float32Array];
  for (let index = 0; index < lags.length; index++) lags[index]! *= cosines[index]! ** 2 + sines[index]! ** 2;
  return lags;
}
