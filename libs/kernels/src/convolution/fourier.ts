// Shared helpers for the FFT kernel, assembly/fourier.ts. The block layout is explained in
// assembly/fourier/transform.ts.
import { heapBuffer } from "../heap.js";
import { KeptTable } from "../kept-table.js";
import { kernelModule } from "../module.js";
import type { Scratch } from "../scratch.js";

/** Complex values, by frequency. */
export interface ComplexValues {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

export const FORWARD = 1;
export const INVERSE = 2;
export const CORRELATE = 3;
export const ADD_POWER = 5;
export const MIN_SIZE = 16;
/** The byte offset of a block's imaginary parts. */
export const IMAGINARY = 16;

type Flag = boolean;

export const fourier = kernelModule<{
  transform(wide: Flag, mode: number, block: number, size: number, table: number, spectrum: number): void;
  clear(at: number, bytes: number): void;
  loadPart(wide: Flag, part: number, size: number, samples: number, length: number, first: number, level: number): void;
  storePart(wide: Flag, samples: number, count: number, part: number, scale: number): void;
  fold(wide: Flag, block: number, samples: number, count: number, re: number, im: number): void;
  unfold(wide: Flag, block: number, samples: number, count: number, re: number, im: number): void;
  widenIntoPart(wide: Flag, part: number, samples: number, count: number): void;
  narrowFromPart(wide: Flag, part: number, samples: number, count: number, scale: number): void;
  twist(block: number, factors: number, count: number): void;
  keepOddPart(block: number, size: number): void;
  placeBins(
    block: number,
    size: number,
    bin: number,
    step: number,
    count: number,
    re: number,
    im: number,
    sign: number,
  ): void;
  pickModuli(block: number, size: number, target: number): void;
  keepPhases(block: number, size: number, first: number, stride: number, corners: number, range: number): void;
}>("fourier");

/** The least power of two that is no less than `count`. */
export function powerOfTwoFrom(count: number): number {
  let power = 1;
  while (power < count) power *= 2;
  return power;
}

/** The angle of the twiddle factor w for a block. For block numbers with no bit in common, the angles add. */
function angleOf(block: number): number {
  let turns = 0;
  for (let rest = block, weight = 1 / 8; rest > 0; rest >>= 1, weight /= 2) turns += (rest & 1) * weight;
  return -2 * Math.PI * turns;
}

const tableBytes = (size: number, wide: boolean): number => size * (wide ? 12 : 6);

function fillTwiddles(address: number, size: number, wide: boolean): number {
  const Kind = wide ? Float64Array : Float32Array;
  const table = new Kind(heapBuffer() as ArrayBuffer, address, 1.5 * size);
  const lanes = wide ? 2 : 4;
  const run = Math.min(256, size / 4);
  const places = Int32Array.from({ length: run }, (_, low) => 6 * low - 5 * (low % lanes));
  for (let power = 1; power <= 3; power++) {
    const cosines = Float64Array.from(places, (_, low) => Math.cos(power * angleOf(low)));
    const sines = Float64Array.from(places, (_, low) => Math.sin(power * angleOf(low)));
    for (let high = 0; high < size / 4; high += run) {
      const cosine = Math.cos(power * angleOf(high));
      const sine = Math.sin(power * angleOf(high));
      const first = 6 * high + 2 * lanes * (power - 1);
      for (let low = 0; low < run; low++) {
        table[first + places[low]!] = cosine * cosines[low]! - sine * sines[low]!;
        table[first + places[low]! + lanes] = sine * cosines[low]! + cosine * sines[low]!;
      }
    }
  }
  return address;
}

const MAX_CACHED_BYTES = 16 * 2 ** 20;
const keptTwiddles = { narrow: new KeptTable(), wide: new KeptTable() };

/**
 * The address of the twiddle factors for transforms up to `size`. It is valid until the next call for the same
 * precision.
 */
export function twiddles(scratch: Scratch, size: number, wide: boolean): number {
  const bytes = tableBytes(size, wide);
  if (bytes > MAX_CACHED_BYTES) return fillTwiddles(scratch.bytes(bytes), size, wide);
  const kept = wide ? keptTwiddles.wide : keptTwiddles.narrow;
  // A table for a larger size begins with the table for a smaller one.
  return kept.addressFor(Math.max(size, kept.size), bytes, (address) => fillTwiddles(address, size, wide));
}

/** The factors of a real filter, or the spectrum of a real signal, at bins `first`, `first + stride` and so on. */
export type BinValues = (first: number, stride: number, count: number) => ComplexValues;

/** Sets bins of an f64 block from `values[skip]` on: upwards from bin 0, or downwards from the last one. */
export function placeBins(
  scratch: Scratch,
  [block, size]: readonly [address: number, size: number],
  values: ComplexValues,
  { downwards = false, conjugate = false, skip = 0 },
): void {
  const re = scratch.input(values.re) + 8 * skip;
  const im = scratch.input(values.im) + 8 * skip;
  const [bin, step] = downwards ? [size - 1, -1] : [0, 1];
  fourier().placeBins(block, size, bin, step, values.re.length - skip, re, im, conjugate ? -1 : 1);
}
