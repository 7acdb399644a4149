// Sample by sample, with sums in f64. `wide` says whether samples are f64 or f32.

function isFiniteAt<T>(samples: usize, index: usize): bool {
  return isFinite<T>(load<T>(samples + index * sizeof<T>()));
}

function runEndAs<T>(samples: usize, index: usize, length: usize, finite: bool): usize {
  const group: usize = 64 / sizeof<T>();
  for (; finite && index + group <= length; index += group) {
    const at = samples + index * sizeof<T>();
    const low = v128.add<T>(v128.load(at), v128.load(at, 16));
    const sum = v128.add<T>(low, v128.add<T>(v128.load(at, 32), v128.load(at, 48)));
    if (v128.any_true(v128.sub<T>(sum, sum))) break;
  }
  while (index < length && isFiniteAt<T>(samples, index) === finite) index++;
  return index;
}

/** The end of the run, from `index` on, of samples that are finite, or of those that are not. */
export function runEnd(wide: bool, samples: usize, index: usize, length: usize, finite: bool): usize {
  return wide ? runEndAs<f64>(samples, index, length, finite) : runEndAs<f32>(samples, index, length, finite);
}

function loadTwo(wide: bool, samples: usize, index: usize): v128 {
  return wide ? v128.load(samples + 8 * index) : f64x2.promote_low_f32x4(v128.load64_zero(samples + 4 * index));
}

/** Stores two values, or one if `index` is the last. */
function storeTwo(wide: bool, samples: usize, index: usize, length: usize, two: v128): void {
  if (index + 1 === length) {
    if (wide) store<f64>(samples + 8 * index, f64x2.extract_lane(two, 0));
    else store<f32>(samples + 4 * index, <f32>f64x2.extract_lane(two, 0));
  } else if (wide) v128.store(samples + 8 * index, two);
  else v128.store64_lane(samples + 4 * index, f32x4.demote_f64x2_zero(two), 0);
}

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
