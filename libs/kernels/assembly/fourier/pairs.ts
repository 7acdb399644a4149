// Two samples at a time as f64. `wide` says whether they are stored as f64 or f32.

export function loadTwo(wide: bool, samples: usize, index: usize): v128 {
  return wide ? v128.load(samples + 8 * index) : f64x2.promote_low_f32x4(v128.load64_zero(samples + 4 * index));
}

/** Stores two values, or one if `index` is the last. */
export function storeTwo(wide: bool, samples: usize, index: usize, length: usize, two: v128): void {
  if (index + 1 === length) {
    if (wide) store<f64>(samples + 8 * index, f64x2.extract_lane(two, 0));
    else store<f32>(samples + 4 * index, <f32>f64x2.extract_lane(two, 0));
  } else if (wide) v128.store(samples + 8 * index, two);
  else v128.store64_lane(samples + 4 * index, f32x4.demote_f64x2_zero(two), 0);
}
