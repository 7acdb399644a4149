// A row has one f64 sample from every lane. Ten lanes is the most whose state fits in 16 registers.

export const LANES = 10;
/** Rows come in multiples of this. */
export const ROWS = 64;
export const ROW_BYTES = 80;

function highHalf(four: v128): v128 {
  return v128.shuffle<f64>(four, four, 1, 1);
}

/** Fills two neighbouring columns from two arrays, less their levels. */
export function gather<T>(column: usize, count: usize, left: usize, right: usize, level: v128): void {
  for (let at: usize = 0; at < count * sizeof<T>(); at += 16) {
    const a = v128.load(left + at);
    const b = v128.load(right + at);
    if (sizeof<T>() === 4) {
      const early = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
      const late = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
      v128.store(column, f64x2.sub(f64x2.promote_low_f32x4(early), level));
      v128.store(column, f64x2.sub(f64x2.promote_low_f32x4(highHalf(early)), level), ROW_BYTES);
      v128.store(column, f64x2.sub(f64x2.promote_low_f32x4(late), level), 2 * ROW_BYTES);
      v128.store(column, f64x2.sub(f64x2.promote_low_f32x4(highHalf(late)), level), 3 * ROW_BYTES);
      column += 4 * ROW_BYTES;
    } else {
      v128.store(column, f64x2.sub(v128.shuffle<f64>(a, b, 0, 2), level));
      v128.store(column, f64x2.sub(v128.shuffle<f64>(a, b, 1, 3), level), ROW_BYTES);
      column += 2 * ROW_BYTES;
    }
  }
}

function scaled(pair: v128, gain: v128, level: v128): v128 {
  return f64x2.add(f64x2.mul(pair, gain), level);
}

/** Empties two neighbouring columns into two arrays, times the gain and plus their levels. */
export function scatter<T>(column: usize, count: usize, left: usize, right: usize, gain: v128, level: v128): void {
  for (let at: usize = 0; at < count * sizeof<T>(); at += 16) {
    let early = scaled(v128.load(column), gain, level);
    let late = scaled(v128.load(column, ROW_BYTES), gain, level);
    if (sizeof<T>() === 4) {
      const third = f32x4.demote_f64x2_zero(scaled(v128.load(column, 2 * ROW_BYTES), gain, level));
      const fourth = f32x4.demote_f64x2_zero(scaled(v128.load(column, 3 * ROW_BYTES), gain, level));
      early = v128.shuffle<f32>(f32x4.demote_f64x2_zero(early), f32x4.demote_f64x2_zero(late), 0, 4, 1, 5);
      late = v128.shuffle<f32>(third, fourth, 0, 4, 1, 5);
    }
    v128.store(left + at, v128.shuffle<f64>(early, late, 0, 2));
    v128.store(right + at, v128.shuffle<f64>(early, late, 1, 3));
    column += (16 / sizeof<T>()) * ROW_BYTES;
  }
}
