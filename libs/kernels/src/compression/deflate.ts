import { kernelModule } from "../module.js";
import { withScratch } from "../scratch.js";
import { planesOf } from "./kernel.js";

const kernel = kernelModule<{
  deflatePlanes(source: number, size: number, planeCount: number, target: number): number;
}>("deflate");

/** The most samples that {@link deflateShuffled} takes at once. */
const MAX_SAMPLES = 2 ** 20;
/** More than the stream's header and checksum, and the 5 bytes of each stored block of the longest planes. */
const STREAM_OVERHEAD_BYTES = 1024;

/** The samples as byte planes, in an array of their own. */
export const shuffled = (samples: Float32Array | Float64Array): Uint8Array =>
  withScratch((scratch) => planesOf(samples, scratch).slice());

/**
 * A zlib stream of the {@link shuffled} samples. It uses only runs and Huffman codes, which makes it many times as fast
 * as zlib's lowest level, and about as small for seismic samples.
 */
export function deflateShuffled(samples: Float32Array | Float64Array): Uint8Array {
  const { length, byteLength, BYTES_PER_ELEMENT: width } = samples;
  if (length === 0 || length > MAX_SAMPLES)
    throw new RangeError(`expected 1 to ${MAX_SAMPLES} samples to deflate, found ${length}`);
  return withScratch((scratch) => {
    const planes = planesOf(samples, scratch);
    const stream = scratch.array(Uint8Array, byteLength + STREAM_OVERHEAD_BYTES);
    return stream.slice(0, kernel().deflatePlanes(planes.byteOffset, length, width, stream.byteOffset));
  });
}
