import { copyInto } from "../copy.js";
import { isInHeap } from "../heap.js";
import { withScratch, type Scratch } from "../scratch.js";
import { bloscKernel, planesOf, SIZE_BYTES } from "./kernel.js";
import { libraryCompress } from "./lz4-library.js";

/** The LZ4 encoder to use: lz4-napi, or the kernel, which is much faster and compresses slightly less. */
export type Lz4Encoder = "library" | "kernel";

/** The space that {@link packBloscBlock} needs beyond the size of its samples. */
export const BLOSC_BLOCK_OVERHEAD = 8 * SIZE_BYTES;

function packWithLibrary(planes: Uint8Array, streamBytes: number, target: Uint8Array): number {
  const view = new DataView(target.buffer, target.byteOffset, target.length);
  let size = 0;
  for (let start = 0; start < planes.length; start += streamBytes) {
    const plain = planes.subarray(start, start + streamBytes);
    const packed = libraryCompress(plain);
    const stream = packed.length < plain.length ? packed : plain;
    view.setInt32(size, stream.length, true);
    copyInto(target, stream, size + SIZE_BYTES);
    size += SIZE_BYTES + stream.length;
  }
  return size;
}

function packWithKernel(planes: Uint8Array, streamBytes: number, target: Uint8Array, scratch: Scratch): number {
  const pack = (address: number): number =>
    bloscKernel().packStreams(planes.byteOffset, streamBytes, planes.length / streamBytes, address);
  if (isInHeap(target)) return pack(target.byteOffset);
  // Shared memory is copied byte by byte unless both sides are aligned alike.
  const room = scratch.array(Uint8Array, planes.length + BLOSC_BLOCK_OVERHEAD + 8).subarray(target.byteOffset % 8);
  const size = pack(room.byteOffset);
  target.set(room.subarray(0, size));
  return size;
}

/**
 * Writes samples as one Blosc block: shuffled, split into `streamCount` streams, and each stream compressed with LZ4 if
 * that makes it smaller. Returns the block's size. Bytes after the block in `target` may be overwritten.
 */
export function packBloscBlock(
  samples: Float32Array | Float64Array,
  streamCount: number,
  target: Uint8Array,
  encoder: Lz4Encoder,
): number {
  const { length, byteLength, BYTES_PER_ELEMENT: width } = samples;
  if (length === 0 || (streamCount !== 1 && streamCount !== width))
    throw new RangeError(`${streamCount} streams cannot hold ${length} samples of ${width} bytes`);
  if (target.length < byteLength + BLOSC_BLOCK_OVERHEAD) throw new RangeError("the block may not fit");
  return withScratch((scratch) => {
    const planes = planesOf(samples, scratch);
    const pack = encoder === "kernel" ? packWithKernel : packWithLibrary;
    return pack(planes, byteLength / streamCount, target, scratch);
  });
}
