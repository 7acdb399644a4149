import { copyInto } from "../copy.js";
import { heapBuffer, isInHeap } from "../heap.js";
import { withScratch, type Scratch } from "../scratch.js";
import { bloscKernel } from "./kernel.js";

/** How a Blosc block was written. */
export interface BloscBlockCoding {
  readonly codec: "blosclz" | "lz4";
  readonly shuffled: boolean;
  /** The bytes in a sample. */
  readonly width: 4 | 8;
}

/** Like `scratch.input`, but keeps the source's alignment. Otherwise shared memory is filled byte by byte. */
function addressOf(bytes: Uint8Array, scratch: Scratch): number {
  if (isInHeap(bytes)) return bytes.byteOffset;
  const room = scratch.array(Uint8Array, bytes.length + 8);
  room.set(bytes, bytes.byteOffset % 8);
  return room.byteOffset + (bytes.byteOffset % 8);
}

/** Decompresses a stream and returns the address of the result, or undefined if the stream is damaged. */
function expand(stream: Uint8Array, size: number, { codec }: BloscBlockCoding, scratch: Scratch): number | undefined {
  if (stream.length === size) return addressOf(stream, scratch);
  const address = scratch.bytes(size);
  const decode = bloscKernel()[codec === "lz4" ? "expandLz4" : "expandBloscLz"];
  return decode(addressOf(stream, scratch), stream.length, address, size) ? address : undefined;
}

/**
 * Fills `target` from the streams of a Blosc block: a single one, or one for each byte of a sample.
 * False if a stream is damaged; `target` is then arbitrary.
 */
export function unpackBloscBlock(
  streams: readonly Uint8Array[],
  coding: BloscBlockCoding,
  target: Uint8Array,
): boolean {
  const { width, shuffled } = coding;
  const count = target.length / width;
  if (!Number.isInteger(count) || (streams.length !== 1 && streams.length !== width))
    throw new RangeError(`${streams.length} streams cannot hold ${count} samples of ${width} bytes`);
  const size = target.length / streams.length;
  return withScratch((scratch) => {
    const planes = scratch.array(Uint32Array, width);
    for (const [index, stream] of streams.entries()) {
      const address = expand(stream, size, coding, scratch);
      if (address === undefined) return false;
      planes[index] = address;
      if (!shuffled) copyInto(target, new Uint8Array(heapBuffer(), address, size), index * size);
    }
    for (let plane = streams.length; plane < width; plane++) planes[plane] = planes[0]! + plane * count;
    if (shuffled) bloscKernel().unshuffle(planes.byteOffset, count, width, scratch.output(target));
    return true;
  });
}
