import type { Samples } from "@seisq/core";
import { allocate, release } from "@seisq/kernels";
import { WIDTH, type Binary, type NumberType } from "./binary.js";

const ARRAYS = {
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  u32: Uint32Array,
  f32: Float32Array,
  f64: Float64Array,
} as const;

/** Numbers as a file stores them. */
export type StoredNumbers = InstanceType<(typeof ARRAYS)[NumberType]>;

/** Copies numbers into `target`, in this machine's byte order: little-endian, as WebAssembly requires too. */
function copyNumbers(target: ArrayBufferView, data: Binary, offset: number, width: number): void {
  const bytes = Buffer.from(target.buffer, target.byteOffset, target.byteLength);
  bytes.set(data.bytes.subarray(offset, offset + bytes.length));
  if (data.little) return;
  if (width === 2) bytes.swap16();
  else if (width === 4) bytes.swap32();
  else if (width === 8) bytes.swap64();
}

/** The numbers at `offset`, in their own type. It may be a view of the file, so do not change it. */
export function storedNumbers(data: Binary, offset: number, count: number, type: NumberType): StoredNumbers {
  const width = WIDTH[type];
  data.need(offset, count * width, `a run of ${count} samples`);
  const address = data.bytes.byteOffset + offset;
  const Kind = ARRAYS[type];
  if (width === 1 || (data.little && address % width === 0))
    return new Kind(data.bytes.buffer as ArrayBuffer, address, count);
  const numbers = new Kind(count);
  copyNumbers(numbers, data, offset, width);
  return numbers;
}

// Each array type has its own loop, so that V8 keeps each loop monomorphic.
function integersFit(values: Int32Array): boolean {
  for (let index = 0; index < values.length; index++) if (Math.fround(values[index]!) !== values[index]) return false;
  return true;
}

function floatsFit(values: Float64Array | Uint32Array): boolean {
  for (let index = 0; index < values.length; index++) {
    const value = values[index]!;
    if (Math.fround(value) !== value && !Number.isNaN(value)) return false;
  }
  return true;
}

/** A copy of any numbers as samples: Float32 if that changes none of them, else Float64. */
export function asSamples(values: StoredNumbers): Samples {
  const isWide = values instanceof Float64Array || values instanceof Uint32Array;
  const fits = values instanceof Int32Array ? integersFit(values) : !isWide || floatsFit(values);
  const samples = fits ? allocate(Float32Array, values.length) : allocate(Float64Array, values.length);
  samples.set(values);
  return samples;
}

/** Like {@link asSamples}, but takes ownership of the array: it is either returned or released. */
export function narrowed(values: Float64Array): Samples {
  if (!floatsFit(values)) return values;
  const samples = allocate(Float32Array, values.length);
  samples.set(values);
  release(values);
  return samples;
}

/** Decodes `count` uncompressed samples. */
export function decodeSamples(data: Binary, offset: number, count: number, type: NumberType): Samples {
  if (type !== "f32") return asSamples(storedNumbers(data, offset, count, type));
  data.need(offset, count * 4, `a run of ${count} samples`);
  const samples = allocate(Float32Array, count);
  copyNumbers(samples, data, offset, 4);
  return samples;
}
