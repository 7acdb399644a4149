import { held } from "../memory/held";

const MODULUS: u64 = 65_521;
/** The sums of this many bytes fit in 32-bit lanes. */
const STRETCH_BYTES: usize = 4096;

function sumOfLanes(lanes: v128): u64 {
  const pairs = i64x2.add(i64x2.extend_low_i32x4_u(lanes), i64x2.extend_high_i32x4_u(lanes));
  return i64x2.extract_lane(pairs, 0) + i64x2.extract_lane(pairs, 1);
}

/** The checksum of RFC 1950. Its low half is 1 plus the sum of the bytes, and its high half adds up that running sum. */
export function adler32(at: usize, size: usize): u32 {
  // Each byte of a vector enters the high half once for itself and once for every byte that follows it.
  const firstWeights = held(i16x8(16, 15, 14, 13, 12, 11, 10, 9));
  const lastWeights = held(i16x8(8, 7, 6, 5, 4, 3, 2, 1));
  const end = at + size;
  let low: u64 = 1;
  let high: u64 = 0;
  while (end - at >= 16) {
    const stretch = min(STRETCH_BYTES, (end - at) & ~15);
    let sums = i32x4.splat(0);
    let earlierSums = i32x4.splat(0);
    let weighted = i32x4.splat(0);
    for (const stop = at + stretch; at < stop; at += 16) {
      const bytes = v128.load(at);
      const first = i16x8.extend_low_i8x16_u(bytes);
      const last = i16x8.extend_high_i8x16_u(bytes);
      earlierSums = i32x4.add(earlierSums, sums);
      sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(i16x8.add(first, last)));
      const products = i32x4.add(i32x4.dot_i16x8_s(first, firstWeights), i32x4.dot_i16x8_s(last, lastWeights));
      weighted = i32x4.add(weighted, products);
    }
    high = (high + low * stretch + 16 * sumOfLanes(earlierSums) + sumOfLanes(weighted)) % MODULUS;
    low = (low + sumOfLanes(sums)) % MODULUS;
  }
  for (; at < end; at++) {
    low += load<u8>(at);
    high += low;
  }
  return u32(((high % MODULUS) << 16) | (low % MODULUS));
}
