import { crc32 as zlibCrc32 } from "node:zlib";
import { isInHeap } from "../heap.js";
import { kernelModule } from "../module.js";
import { withScratch } from "../scratch.js";

const kernel = kernelModule<{ fold(source: number, size: number, register: number, target: number): void }>("crc-fold");

const FOLDED_BYTES = 4800;
const STEP_BYTES = 32;
const MIN_KERNEL_BYTES = 32_768;

/** The zlib CRC value that corresponds to an all-zero register. */
const CLEARED = 0xffffffff;

// zlib may reset the CRC when it is given no bytes, so that case is skipped.
const continued = (bytes: Uint8Array, value: number): number => (bytes.length > 0 ? zlibCrc32(bytes, value) : value);

/** The CRC-32 of `node:zlib`, continued from `value`. It is faster for large arrays in the arena. */
export function crc32(bytes: Uint8Array, value = 0): number {
  if (bytes.length < MIN_KERNEL_BYTES || !isInHeap(bytes)) return continued(bytes, value);
  const size = bytes.length - (bytes.length % STEP_BYTES);
  return withScratch((scratch) => {
    const folded = scratch.array(Uint8Array, FOLDED_BYTES);
    kernel().fold(bytes.byteOffset, size, ~value, folded.byteOffset);
    return continued(bytes.subarray(size), zlibCrc32(folded, CLEARED));
  });
}

/** The CRC's polynomial. Its highest bit is the coefficient of x^0, as in a CRC value. */
const POLYNOMIAL = 0xedb88320;
const X_TO_THE_8 = 0x00800000;

/** The product of two polynomials, modulo that of the CRC. */
function product(a: number, b: number): number {
  let result = 0;
  for (let bit = 31, shifted = b; bit >= 0; bit--) {
    if ((a >>> bit) & 1) result ^= shifted;
    shifted = (shifted >>> 1) ^ (shifted & 1 ? POLYNOMIAL : 0);
  }
  return result;
}

/** The CRC-32 of two messages end to end, from that of each. Each byte of the second multiplies the first by x^8. */
export function joinedCrc32(first: number, second: number, secondBytes: number): number {
  let shifted = first;
  for (let rest = secondBytes, factor = X_TO_THE_8; rest > 0; rest = Math.floor(rest / 2)) {
    if (rest % 2 === 1) shifted = product(shifted, factor);
    factor = product(factor, factor);
  }
  return (shifted ^ second) >>> 0;
}
