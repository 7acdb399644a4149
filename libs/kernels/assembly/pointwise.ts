// Sample by sample, with sums in f64. `wide` says whether samples are f64 or f32.
import { loadTwo, storeTwo } from "./fourier/pairs";

/** output = a * x + b * y + c * z. Returns how many results are NaN. */
// prettier-ignore
export function mix(
  wide: bool, output: usize, length: usize, a: f64, x: usize, b: f64, y: usize, c: f64, z: usize,
): usize {
  let unknown: usize = 0;
  for (let index: usize = 0; index < length; index += 2) {
    let sum = f64x2.mul(f64x2.splat(a), inline.always(loadTwo(wide, x, index)));
    sum = f64x2.add(sum, f64x2.mul(f64x2.splat(b), inline.always(loadTwo(wide, y, index))));
    sum = f64x2.add(sum, f64x2.mul(f64x2.splat(c), inline.always(loadTwo(wide, z, index))));
    unknown += popcnt(i64x2.bitmask(f64x2.ne(sum, sum)) & (index + 1 === length ? 1 : 3));
    inline.always(storeTwo(wide, output, index, length, sum));
  }
  return unknown;
}

/** Replaces each imaginary part by the modulus. */
export function modulus(wide: bool, real: usize, imaginary: usize, length: usize): void {
  for (let index: usize = 0; index < length; index += 2) {
    const re = inline.always(loadTwo(wide, real, index));
    const im = inline.always(loadTwo(wide, imaginary, index));
    const both = f64x2.sqrt(f64x2.add(f64x2.mul(re, re), f64x2.mul(im, im)));
    inline.always(storeTwo(wide, imaginary, index, length, both));
  }
}
