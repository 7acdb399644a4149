import { withScratch } from "../scratch.js";
import { bloscKernel, SIZE_BYTES } from "./kernel.js";
import { libraryCompress } from "./lz4-library.js";

/** Which LZ4 encoder packs a block: lz4-napi, or the kernel, which gives up a little size for much speed. */
export type Lz4Encoder = "library" | "kernel";

/** The room that {@link packBloscBlock} needs beyond the size of its samples. */
export const BLOSC_BLOCK_OVERHEAD = 8 * SIZE_BYTES;

/**
 * Writes samples as one Blosc block: shuffled, cut into `streamCount` streams, and each of them LZ4 if that is shorter.
 * Returns the block's size. What lies behind the block in `target` may be overwritten.
 */
export function packBloscBlock(
  samples: Float32Array | Float64Array,
  streamCount: number,
  target: Uint8Array,
  _encoder: Lz4Encoder,
): number {
  if (target.length < samples.byteLength + BLOSC_BLOCK_OVERHEAD) throw new RangeError("the block may not fit");
  return withScratch((scratch) => {
    const planes = scratch.array(Uint8Array, samples.byteLength);
    bloscKernel().shuffle(scratch.input(samples), samples.length, samples.BYTES_PER_ELEMENT, planes.byteOffset);
    const streamBytes = planes.length / streamCount;
    const view = new DataView(target.buffer, target.byteOffset, target.length);
    let size = 0;
    for (let start = 0; start < planes.length; start += streamBytes) {
      const plain = planes.subarray(start, start + streamBytes);
      const packed = libraryCompress(plain);
      const stream = packed.length < plain.length ? packed : plain;
      view.setInt32(size, stream.length, true);
      target.set(stream, size + SIZE_BYTES);
      size += SIZE_BYTES + stream.length;
    }
    return size;
  });
}
