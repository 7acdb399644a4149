import type { Samples } from "@seisq/core";
import { allocate, release } from "@seisq/kernels";
import type { Binary } from "../support/binary.js";

/** The value of one unit of an IBM float's 24-bit fraction, indexed by its first byte (sign and exponent). */
const UNIT = Float64Array.from({ length: 256 }, (_, byte) => (byte < 128 ? 1 : -1) * 2 ** (4 * ((byte % 128) - 70)));

/** Decodes IBM floats exactly: as Float32, unless one lies beyond its range. */
export function decodeIbm(data: Binary, offset: number, count: number): Samples {
  data.need(offset, 4 * count, `a run of ${count} samples`);
  const { view, little } = data;
  const valueAt = (index: number): number => {
    const word = view.getInt32(offset + 4 * index, little);
    return (word & 0xffffff) * UNIT[word >>> 24]!;
  };
  const narrow = allocate(Float32Array, count);
  let index = 0;
  for (; index < count; index++) {
    const value = valueAt(index);
    if (Math.fround(value) !== value) break;
    narrow[index] = value;
  }
  if (index === count) return narrow;
  release(narrow);
  const wide = allocate(Float64Array, count);
  for (index = 0; index < count; index++) wide[index] = valueAt(index);
  return wide;
}
