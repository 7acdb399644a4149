// Evaluates the factors of a transfer function. They multiply arrays in place, to avoid an object for each point.
import type { Complex } from "../resps.js";

/** One complex value for each frequency. */
export interface FrequencyResponse {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

export const TWO_PI = 2 * Math.PI;

export const flatResponse = (length: number): FrequencyResponse => ({
  re: new Float64Array(length).fill(1),
  im: new Float64Array(length),
});

export function multiplyAt({ re, im }: FrequencyResponse, index: number, byRe: number, byIm: number): void {
  const was = re[index]!;
  re[index] = was * byRe - im[index]! * byIm;
  im[index] = was * byIm + im[index]! * byRe;
}

/** The points j · scale · f, at which an analogue filter is evaluated. */
export function imaginaryAxis(frequenciesHz: Float64Array, scale: number): FrequencyResponse {
  return { re: new Float64Array(frequenciesHz.length), im: frequenciesHz.map((frequency) => frequency * scale) };
}

/** The points exp(2πj · f · seconds): z for one sample interval, and an advance in time for any other. */
export function unitCircle(frequenciesHz: Float64Array, seconds: number): FrequencyResponse {
  const points = { re: new Float64Array(frequenciesHz.length), im: new Float64Array(frequenciesHz.length) };
  for (let index = 0; index < frequenciesHz.length; index++) {
    const angle = TWO_PI * frequenciesHz[index]! * seconds;
    points.re[index] = Math.cos(angle);
    points.im[index] = Math.sin(angle);
  }
  return points;
}

export function multiply(target: FrequencyResponse, by: FrequencyResponse): void {
  for (let index = 0; index < by.re.length; index++) multiplyAt(target, index, by.re[index]!, by.im[index]!);
}

/** Divides in place. Where the divisor is 0 (at a pole), the result is set to 0. */
export function divide(target: FrequencyResponse, by: FrequencyResponse): void {
  for (let index = 0; index < by.re.length; index++) {
    // Scaling avoids overflow when the product of many roots is squared.
    const scale = Math.max(Math.abs(by.re[index]!), Math.abs(by.im[index]!));
    const re = by.re[index]! / scale;
    const im = by.im[index]! / scale;
    const norm = (re * re + im * im) * scale;
    if (scale === 0) multiplyAt(target, index, 0, 0);
    else multiplyAt(target, index, re / norm, -im / norm);
  }
}

function productOfRoots(points: FrequencyResponse, roots: readonly Complex[]): FrequencyResponse {
  const product = flatResponse(points.re.length);
  for (const [rootRe, rootIm] of roots) {
    for (let index = 0; index < points.re.length; index++)
      multiplyAt(product, index, points.re[index]! - rootRe, points.im[index]! - rootIm);
  }
  return product;
}

/** Π(x − zero) / Π(x − pole) at each point x. */
export function ratioOfRoots(
  points: FrequencyResponse,
  zeros: readonly Complex[],
  poles: readonly Complex[],
): FrequencyResponse {
  const ratio = productOfRoots(points, zeros);
  divide(ratio, productOfRoots(points, poles));
  return ratio;
}

/** Σ coefficient[k] · x^k at each point x, by Horner's rule; 1 without coefficients. */
export function polynomialAt(points: FrequencyResponse, coefficients: readonly number[]): FrequencyResponse {
  const { re: pointRe, im: pointIm } = points;
  const re = new Float64Array(pointRe.length).fill(coefficients.at(-1) ?? 1);
  const im = new Float64Array(pointRe.length);
  // Points are the inner loop: their recurrences are independent, so the processor overlaps them.
  for (let k = coefficients.length - 2; k >= 0; k--) {
    const coefficient = coefficients[k]!;
    for (let index = 0; index < re.length; index++) {
      const was = re[index]!;
      re[index] = was * pointRe[index]! - im[index]! * pointIm[index]! + coefficient;
      im[index] = was * pointIm[index]! + im[index]! * pointRe[index]!;
    }
  }
  return { re, im };
}
