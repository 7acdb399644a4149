// From the spectra of windows to the correlations of pairs, in f32.
//
// A channel's spectra have a row for each bin. A row has 64 bytes for every eight windows: their real parts, and then their
// imaginary parts. A cross-spectrum has a real and an imaginary part for each bin.
import { crossMinus, crossPlus, PAIR_BYTES } from "../fourier/transform";

/** A product is described by five addresses: two first channels, the second channel, and the two cross-spectra. */
const PRODUCT_BYTES: usize = 20;

/** The sums of the lanes of four vectors. */
function sumsOf(a: v128, b: v128, c: v128, d: v128): v128 {
  const early = f32x4.add(v128.shuffle<f32>(a, b, 0, 4, 1, 5), v128.shuffle<f32>(a, b, 2, 6, 3, 7));
  const late = f32x4.add(v128.shuffle<f32>(c, d, 0, 4, 1, 5), v128.shuffle<f32>(c, d, 2, 6, 3, 7));
  return f32x4.add(v128.shuffle<f64>(early, late, 0, 2), v128.shuffle<f64>(early, late, 1, 3));
}

/** For one row and each of `count` products, stores the sum over the windows of conj(first) × second as the bin `bin`. */
// prettier-ignore
export function crossSums(products: usize, count: usize, row: usize, rowBytes: usize, bin: usize): void {
  for (const last = products + count * PRODUCT_BYTES; products < last; products += PRODUCT_BYTES) {
    let a = load<u32>(products) + row * rowBytes, b = load<u32>(products, 4) + row * rowBytes;
    let second = load<u32>(products, 8) + row * rowBytes;
    let aRe = f32x4.splat(0), aIm = aRe, bRe = aRe, bIm = aRe;
    for (let step: usize = 16, end = second + rowBytes; second < end; a += step, b += step, second += step, step ^= 32) {
      const sr = v128.load(second), si = v128.load(second, 32);
      const ar = v128.load(a), ai = v128.load(a, 32), br = v128.load(b), bi = v128.load(b, 32);
      aRe = f32x4.add(aRe, crossPlus<f32>(ar, sr, ai, si));
      aIm = f32x4.add(aIm, crossMinus<f32>(ar, si, ai, sr));
      bRe = f32x4.add(bRe, crossPlus<f32>(br, sr, bi, si));
      bIm = f32x4.add(bIm, crossMinus<f32>(br, si, bi, sr));
    }
    const sums = inline.always(sumsOf(aRe, aIm, bRe, bIm));
    v128.store64_lane(load<u32>(products, 12) + 8 * bin, sums, 0);
    v128.store64_lane(load<u32>(products, 16) + 8 * bin, sums, 1);
  }
}

/** Fills `count` points with the conjugates of four cross-spectra, so that a forward transform gives their lags. */
export function loadCrossSpectra(at: usize, count: usize, a: usize, b: usize, c: usize, d: usize): void {
  for (let offset: usize = 0; offset < 8 * count; offset += 8, at += PAIR_BYTES) {
    const early = v128.load64_lane(b + offset, v128.load64_zero(a + offset), 1);
    const late = v128.load64_lane(d + offset, v128.load64_zero(c + offset), 1);
    v128.store(at, v128.shuffle<f32>(early, late, 0, 2, 4, 6));
    v128.store(at, f32x4.neg(v128.shuffle<f32>(early, late, 1, 3, 5, 7)), 16);
  }
}

/** Copies out the real parts of `count` points, whose byte offsets are at `places`. Each lane has its own factor and target. */
// prettier-ignore
export function pickLags(block: usize, places: usize, count: usize, factors: usize, a: usize, b: usize, c: usize, d: usize): void {
  const scales = v128.load(factors);
  for (let offset: usize = 0; offset < 4 * count; offset += 4) {
    const values = f32x4.mul(v128.load(block + load<u32>(places + offset)), scales);
    v128.store32_lane(a + offset, values, 0);
    v128.store32_lane(b + offset, values, 1);
    v128.store32_lane(c + offset, values, 2);
    v128.store32_lane(d + offset, values, 3);
  }
}

/**
 * Stores `count` sums of `length` products each, which is a multiple of 8. For each sum, `places` has two i32: the index
 * at which it begins in `values`, and that in `weights`.
 */
export function dotProducts(
  target: usize,
  count: usize,
  places: usize,
  values: usize,
  weights: usize,
  length: usize,
): void {
  for (const last = target + 4 * count; target < last; target += 4, places += 8) {
    let from = values + 4 * load<u32>(places);
    let by = weights + 4 * load<u32>(places, 4);
    let early = f32x4.splat(0);
    let late = f32x4.splat(0);
    for (const end = from + 4 * length; from < end; from += 32, by += 32) {
      early = f32x4.add(early, f32x4.mul(v128.load(from), v128.load(by)));
      late = f32x4.add(late, f32x4.mul(v128.load(from, 16), v128.load(by, 16)));
    }
    const four = f32x4.add(early, late);
    const two = f32x4.add(four, v128.shuffle<f64>(four, four, 1, 1));
    store<f32>(target, f32x4.extract_lane(two, 0) + f32x4.extract_lane(two, 1));
  }
}
