// Steim-2 encoding in two passes. `prepare` works out, for every sample at once, how many differences a word that
// began there could take; `pack` then only steps from word to word, with no branch on the data.
import { swapWords } from "./records/steim-decode";

// A row for each number of differences in a word: eight multipliers that put them in place, their mask, the word's top
// two bits, and its code in the frame's first word.
const ROWS = memory.data(8 * 64, 64);
const MASK: usize = 32;
const TOP: usize = 48;
const CODE: usize = 52;
const TOO_LARGE = 1 << 30;

let frameCount = 0;

function setRow(fields: i32, bits: i32, code: u32, top: u32): void {
  const row = ROWS + usize(fields) * 64;
  for (let field = 0; field < fields; field++) store<u32>(row + usize(field) * 4, 1 << ((fields - 1 - field) * bits));
  v128.store(row, i32x4.splat((1 << bits) - 1), MASK);
  store<u32>(row, top << 30, TOP);
  store<u32>(row, code, CODE);
}

function fillRows(): void {
  for (let fields = 1; fields < 4; fields++) setRow(fields, 30 / fields, 2, fields);
  setRow(4, 8, 1, 0);
  for (let fields = 5; fields < 8; fields++) setRow(fields, 11 - fields, 3, fields - 5);
}

/** Whether every sample is a whole number that 32 bits hold. */
export function allInt32(samples: usize, count: usize, wide: bool): bool {
  let index: usize = 0;
  if (!wide) {
    const limit = f32x4.splat(2147483648);
    for (; index + 4 <= count; index += 4) {
      const values = v128.load(samples + index * 4);
      if (!i32x4.all_true(v128.and(f32x4.eq(f32x4.nearest(values), values), f32x4.lt(f32x4.abs(values), limit)))) break;
    }
  }
  for (; index < count; index++) {
    const value = wide ? load<f64>(samples + index * 8) : f64(load<f32>(samples + index * 4));
    if (nearest<f64>(value) !== value || value < -2147483648 || value > 2147483647) return false;
  }
  return true;
}

/** Stores four differences and returns their magnitudes, in which -n counts as n - 1. */
function difference(values: usize, differences: usize, at: usize): v128 {
  const now = v128.load(values + at);
  const before = v128.load(values + at - 4);
  const change = i32x4.sub(now, before);
  v128.store(differences + at, change);
  const overflow = i32x4.shr_s(v128.and(v128.xor(now, before), v128.xor(now, change)), 31);
  return v128.or(v128.xor(change, i32x4.shr_s(change, 31)), v128.and(overflow, i32x4.splat(TOO_LARGE)));
}

/** For eight magnitudes, the most differences of that size that a word can hold: 0 to 7. */
function maxPerWord(low: v128, high: v128): v128 {
  const sizes = i16x8.narrow_i32x4_s(low, high);
  let fits = i16x8.lt_s(i16x8.narrow_i32x4_s(i32x4.shr_u(low, 29), i32x4.shr_u(high, 29)), i16x8.splat(1));
  fits = i16x8.add(fits, i16x8.add(i16x8.lt_s(sizes, i16x8.splat(1 << 14)), i16x8.lt_s(sizes, i16x8.splat(1 << 9))));
  fits = i16x8.add(fits, i16x8.add(i16x8.lt_s(sizes, i16x8.splat(1 << 7)), i16x8.lt_s(sizes, i16x8.splat(1 << 5))));
  fits = i16x8.add(fits, i16x8.add(i16x8.lt_s(sizes, i16x8.splat(1 << 4)), i16x8.lt_s(sizes, i16x8.splat(1 << 3))));
  return i16x8.neg(fits);
}

/**
 * Fills `values`, `differences` and `takes` for `count` samples. `before` is the sample before them, and goes in the
 * word before `values`. Each of the three needs 64 bytes to spare.
 */
export function prepare(
  samples: usize,
  count: usize,
  wide: bool,
  before: i32,
  values: usize,
  differences: usize,
  takes: usize,
): void {
  store<i32>(values - 4, before);
  if (wide)
    for (let index: usize = 0; index < count; index++)
      store<i32>(values + index * 4, i32(load<f64>(samples + index * 8)));
  else
    for (let at: usize = 0; at < count * 4; at += 16)
      v128.store(values + at, i32x4.trunc_sat_f32x4_s(v128.load(samples + at)));

  for (let index: usize = 0; index < count; index += 8) {
    const low = inline.always(difference(values, differences, index * 4));
    const high = inline.always(difference(values, differences, index * 4 + 16));
    const fits = inline.always(maxPerWord(low, high));
    v128.store64_lane(takes + index, i8x16.narrow_i16x8_s(fits, fits), 0);
  }
  memory.fill(takes + count, 0, 32);

  // A word holds n differences if each of the next n is small enough for a word of n.
  for (let index: usize = 0; index < count; index += 16) {
    let least = i8x16.splat(7);
    let take = i8x16.splat(0);
    for (let ahead: usize = 0; ahead < 7; ahead++) {
      least = i8x16.min_u(least, v128.load(takes + index + ahead));
      take = i8x16.sub(take, i8x16.gt_s(least, i8x16.splat(i8(ahead))));
    }
    v128.store(takes + index, take);
  }
}

/** Packs prepared samples from index `first` into at most `maxFrames` big-endian frames, and returns how many. */
export function pack(values: usize, differences: usize, takes: usize, first: usize, out: usize, maxFrames: i32): u32 {
  if (load<u32>(ROWS + 64, CODE) === 0) fillRows();
  // Readers ignore a record's first difference, so one that is too large is written as zero.
  if (load<u8>(takes + first) === 0) {
    store<i32>(differences + first * 4, 0);
    store<u8>(takes + first, 1);
  }
  let index = first;
  let frame = out;
  for (frameCount = 0; frameCount < maxFrames && load<u8>(takes + index) !== 0; frameCount++, frame += 64) {
    let codes: u32 = 0;
    // Row 0 is all zeros: at the end, or at a difference that is too large, the frame fills with empty words.
    for (let word: usize = frameCount === 0 ? 12 : 4; word < 64; word += 4) {
      const take = usize(load<u8>(takes + index));
      const row = ROWS + take * 64;
      const mask = v128.load(row, MASK);
      const low = i32x4.mul(v128.and(v128.load(differences + index * 4), mask), v128.load(row));
      const high = i32x4.mul(v128.and(v128.load(differences + index * 4, 16), mask), v128.load(row, 16));
      let fields = v128.or(low, high);
      fields = v128.or(fields, i32x4.shuffle(fields, fields, 2, 3, 0, 1));
      store<u32>(frame + word, i32x4.extract_lane(fields, 0) | i32x4.extract_lane(fields, 1) | load<u32>(row, TOP));
      codes = (codes << 2) | load<u32>(row, CODE);
      index += take;
    }
    store<u32>(frame, codes);
  }
  store<i32>(out, load<i32>(values + first * 4), 4);
  store<i32>(out, load<i32>(values + index * 4 - 4), 8);
  for (let at = out; at < frame; at += 16) v128.store(at, swapWords(v128.load(at)));
  return index - first;
}

/** How many frames the latest `pack` filled. */
export function packedFrames(): i32 {
  return frameCount;
}
