import type { Floats } from "../floats.js";
import { kernelModule } from "../module.js";
import type { Scratch } from "../scratch.js";

export const bloscKernel = kernelModule<{
  shuffle(source: number, count: number, width: number, target: number): void;
  unshuffle(planes: number, count: number, width: number, target: number): void;
  expandBloscLz(source: number, sourceBytes: number, target: number, size: number): number;
  expandLz4(source: number, sourceBytes: number, target: number, size: number): number;
  packStreams(source: number, size: number, streamCount: number, target: number): number;
}>("blosc");

/** Every stream of a block begins with its size, as an i32. */
export const SIZE_BYTES = 4;

/** The samples as byte planes, in working space: the first byte of each sample, then the second byte of each, and so on. */
export function planesOf(samples: Floats, scratch: Scratch): Uint8Array {
  const planes = scratch.array(Uint8Array, samples.byteLength);
  bloscKernel().shuffle(scratch.input(samples), samples.length, samples.BYTES_PER_ELEMENT, planes.byteOffset);
  return planes;
}
