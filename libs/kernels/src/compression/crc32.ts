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
