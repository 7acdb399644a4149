import { withScratch } from "../scratch.js";
import { kernel } from "./kernel.js";

/** The length of a dot product is a multiple of this. */
export const DOT_STEP = 8;

/** Where each dot product begins: for each, its index in the values and then its index in the weights. */
export type DotPlaces = Uint32Array;

/** Fills `target` with sums of `length` products of a value and a weight. All of them must lie within their arrays. */
export function dotProducts(
  target: Float32Array,
  places: DotPlaces,
  values: Float32Array,
  weights: Float32Array,
  length: number,
): Float32Array {
  withScratch((scratch) => {
    const inputs = [scratch.input(places), scratch.input(values), scratch.input(weights)] as const;
    kernel().dotProducts(scratch.output(target), target.length, ...inputs, length);
  });
  return target;
}
