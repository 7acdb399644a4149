import { kernelModule } from "../module.js";

export const bloscKernel = kernelModule<{
  shuffle(source: number, count: number, width: number, target: number): void;
  unshuffle(planes: number, count: number, width: number, target: number): void;
  expandBloscLz(source: number, sourceBytes: number, target: number, size: number): number;
  expandLz4(source: number, sourceBytes: number, target: number, size: number): number;
  packStreams(source: number, size: number, streamCount: number, target: number): number;
}>("blosc");

/** Every stream of a block begins with its size, as an i32. */
export const SIZE_BYTES = 4;
