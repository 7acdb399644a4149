// The output of the deflate encoder. Bits fill each byte from its lowest bit. Each write stores eight bytes, so up to
// seven bytes after the output are overwritten.

/** The address of the first byte that is not complete, and the bits that it has so far. */
let next: usize = 0;
let pending: u64 = 0;
let pendingCount: u64 = 0;

/** The longest code that `putCodes` can write. Four of them fit in one write. */
export const MAX_CODE_BITS: u32 = 14;

export function startBits(target: usize): void {
  next = target;
  pending = 0;
  pendingCount = 0;
}

/** Writes a value of up to 56 bits. */
export function putBits(value: u64, count: u64): void {
  const bits = pending | (value << pendingCount);
  const total = pendingCount + count;
  store<u64>(next, bits);
  next += usize(total >> 3);
  pending = bits >> (total & 56);
  pendingCount = total & 7;
}

/** Writes the code of each byte from `at` up to `end`. The tables have a u16 code and a u8 length for each value. */
export function putCodes(at: usize, end: usize, codes: usize, lengths: usize): void {
  // This loop does the work of `putBits` in local variables, which stay in registers.
  let to = next;
  let bits = pending;
  let count = pendingCount;
  for (; at + 4 <= end; at += 4) {
    const a: usize = load<u8>(at);
    const b: usize = load<u8>(at, 1);
    const c: usize = load<u8>(at, 2);
    const d: usize = load<u8>(at, 3);
    const aLength: u32 = load<u8>(lengths + a);
    const cLength: u32 = load<u8>(lengths + c);
    const firstPair = u32(load<u16>(codes + 2 * a)) | (u32(load<u16>(codes + 2 * b)) << aLength);
    const lastPair = u32(load<u16>(codes + 2 * c)) | (u32(load<u16>(codes + 2 * d)) << cLength);
    const firstLength = aLength + load<u8>(lengths + b);
    bits |= (u64(firstPair) | (u64(lastPair) << firstLength)) << count;
    count += firstLength + cLength + load<u8>(lengths + d);
    store<u64>(to, bits);
    to += usize(count >> 3);
    bits >>= count & 56;
    count &= 7;
  }
  next = to;
  pending = bits;
  pendingCount = count;
  for (; at < end; at++) {
    const value: usize = load<u8>(at);
    putBits(load<u16>(codes + 2 * value), load<u8>(lengths + value));
  }
}

/** Fills the last byte with zeros, and returns the address after it. */
export function alignedEnd(): usize {
  putBits(0, (8 - pendingCount) & 7);
  return next;
}
