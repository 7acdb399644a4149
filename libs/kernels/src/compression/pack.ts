import { copyInto } from "../copy.js";
import type { Floats } from "../floats.js";
import { isInHeap } from "../heap.js";
import { withScratch, type Scratch } from "../scratch.js";
import { bloscKernel, SIZE_BYTES } from "./kernel.js";
import { hasLibrary, libraryCompress } from "./lz4-library.js";

/** The LZ4 encoder to use: lz4-napi if it is installed, or the kernel, which is much faster and compresses slightly less. */
export type Lz4Encoder = "library" | "kernel";

/** The space that {@link BloscPacker.pack} needs beyond the size of its samples. */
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

/** Writes samples as Blosc blocks, one after another in the same working space. */
export class BloscPacker {
  readonly #encoder: Lz4Encoder;
  readonly #planes: Uint8Array;
  /** Takes the samples, and then the block, if they lie outside the kernels' memory. */
  readonly #spare: Uint8Array;

  private constructor(scratch: Scratch, maxBytes: number, encoder: Lz4Encoder) {
    this.#encoder = encoder === "library" && hasLibrary() ? "library" : "kernel";
    this.#planes = scratch.array(Uint8Array, maxBytes);
    this.#spare = scratch.array(Uint8Array, maxBytes + BLOSC_BLOCK_OVERHEAD + 8);
  }

  /** Runs a synchronous task with a temporary packer, for blocks of up to `maxBytes` of samples. */
  static over<T>(maxBytes: number, encoder: Lz4Encoder, task: (packer: BloscPacker) => T): T {
    return withScratch((scratch) => task(new BloscPacker(scratch, maxBytes, encoder)));
  }

  #addressOf(samples: Floats): number {
    if (isInHeap(samples)) return samples.byteOffset;
    this.#spare.set(new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength));
    return this.#spare.byteOffset;
  }

  /**
   * Writes one block into `target` from an index: shuffled, split into `streamCount` streams, and each stream compressed with
   * LZ4 if that makes it smaller. Returns the block's size. Bytes after the block may be overwritten.
   */
  pack(samples: Floats, streamCount: number, target: Uint8Array, index: number): number {
    const { length, byteLength, BYTES_PER_ELEMENT: width } = samples;
    if (length === 0 || (streamCount !== 1 && streamCount !== width))
      throw new RangeError(`${streamCount} streams cannot hold ${length} samples of ${width} bytes`);
    if (byteLength > this.#planes.length || target.length - index < byteLength + BLOSC_BLOCK_OVERHEAD)
      throw new RangeError("the block may not fit");
    const kernel = bloscKernel();
    const planes = this.#planes.byteOffset;
    const streamBytes = byteLength / streamCount;
    kernel.shuffle(this.#addressOf(samples), length, width, planes);
    if (this.#encoder === "library")
      return packWithLibrary(this.#planes.subarray(0, byteLength), streamBytes, target.subarray(index));
    if (isInHeap(target)) return kernel.packStreams(planes, streamBytes, streamCount, target.byteOffset + index);
    // Shared memory is copied byte by byte unless both sides are aligned alike.
    const room = this.#spare.subarray((target.byteOffset + index) % 8);
    const size = kernel.packStreams(planes, streamBytes, streamCount, room.byteOffset);
    target.set(room.subarray(0, size), index);
    return size;
  }
}
