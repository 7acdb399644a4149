// The `misc` dictionary. A value with a JavaScript type is read as that type; any other becomes a TaggedValue.
import type { Misc, MiscElement, MiscValue, TaggedValue } from "@seisq/core";
import { CHAR, F32, F64, I64, pair, readAll, smallInteger, writeAll, type Codec, type FixedCodec } from "./codec.js";
import { F16 } from "./half-float.js";
import { repeat, type Reader } from "./reader.js";
import { bytesOf, checkedChar, withErrorContext, unstorable, type Writer } from "./writer.js";

const CODE = { char: 0x00, string: 0x01, int64: 0x23, float64: 0x32 } as const;
const COMPLEX = 0x40;
const ARRAY = 0x80;

/** An integer of 64 or 128 bits. */
function wideInteger(bytes: number, signed: boolean): FixedCodec<bigint> {
  const wrap = (value: bigint): bigint => (signed ? BigInt.asIntN : BigInt.asUintN)(8 * bytes, value);
  return {
    bytes,
    read(reader) {
      const words = repeat(bytes / 8, () => reader.view.getBigUint64(reader.take(8), true));
      return wrap(words.reduceRight((high, low) => (high << 64n) | low));
    },
    write(writer, given) {
      const value = Number.isInteger(given) ? BigInt(given) : given;
      if (typeof value !== "bigint" || wrap(value) !== value)
        throw unstorable(`${value} is not ${signed ? "a signed" : "an unsigned"} integer of ${8 * bytes} bits`);
      for (let bit = 0; bit < 8 * bytes; bit += 64) writer.bits64(value >> BigInt(bit));
    },
  };
}

function float(codec: FixedCodec<number>): FixedCodec<number> {
  return {
    ...codec,
    write(writer, value) {
      if (typeof value !== "number") throw unstorable(`expected a number, found ${String(value)}`);
      codec.write(writer, value);
    },
  };
}

/** In an array a character takes four bytes: its UTF-8, padded and then reversed. */
const PADDED_CHAR: FixedCodec<string> = {
  bytes: 4,
  read: (reader) => [...Buffer.from(reader.slice(4, "a character")).reverse().toString()][0]!,
  write(writer, value) {
    const padded = Buffer.alloc(4);
    padded.write(checkedChar(value));
    writer.copy(padded.reverse());
  },
};

/** The codec of a real or complex number's code. */
function numberCodec(code: number): FixedCodec<unknown> | undefined {
  if (code & COMPLEX) {
    const part = numberCodec(code - COMPLEX);
    return part && pair(part);
  }
  const kind = code >> 4;
  const size = code & 15;
  if (kind === 3) return size < 3 ? float([F16, F32, F64][size]!) : undefined;
  if ((kind !== 1 && kind !== 2) || size > 4) return undefined;
  return (size < 3 ? smallInteger : wideInteger)(2 ** size, kind === 2);
}

const TYPED_ARRAYS = [
  [0x10, Uint8Array],
  [0x11, Uint16Array],
  [0x12, Uint32Array],
  [0x13, BigUint64Array],
  [0x20, Int8Array],
  [0x21, Int16Array],
  [0x22, Int32Array],
  [0x23, BigInt64Array],
  [0x31, Float32Array],
  [0x32, Float64Array],
] as const;

const hex = (code: number): string => `0x${code.toString(16).padStart(2, "0")}`;
const product = (dims: readonly number[]): number => (dims.includes(0) ? 0 : dims.reduce((a, b) => a * b, 1));

function readValue(reader: Reader, key: string): MiscValue {
  const code = reader.u8();
  if (code === CODE.string) return reader.text(reader.u16());
  if (code === CODE.char) return { code, value: reader.char() };
  const element = code & ~ARRAY;
  const codec = element === CODE.char ? PADDED_CHAR : numberCodec(element);
  if (!codec && element !== CODE.string)
    throw reader.error(`misc "${key.slice(0, 60)}" has the unknown type code ${hex(code)}`, reader.offset - 1);
  if (codec && code === element) {
    const value = codec.read(reader) as MiscElement;
    return code === CODE.float64 || code === CODE.int64 ? (value as number | bigint) : { code, value };
  }

  const dims = repeat(reader.count("an array's dimensions", 8), () => reader.count("an array", 0));
  const count = product(dims);
  if (!codec) return dims.length === 1 ? reader.texts(count) : { code, dims, value: reader.texts(count) };
  const Typed = dims.length === 1 && TYPED_ARRAYS.find(([known]) => known === element)?.[1];
  if (!Typed) return { code, dims, value: readAll(reader, codec, count) as MiscElement[] };
  const stored = reader.slice(count * codec.bytes, "an array");
  const array = new Typed(count);
  bytesOf(array).set(stored);
  return array;
}

function tagged(value: MiscValue): TaggedValue {
  if (typeof value === "string") return { code: CODE.string, value };
  if (typeof value === "number") return { code: CODE.float64, value };
  if (typeof value === "bigint") return { code: CODE.int64, value };
  if (Array.isArray(value))
    return { code: ARRAY | (typeof value[0] === "number" ? CODE.float64 : CODE.string), value: value as string[] };
  if (typeof value === "object" && value && "code" in value && "value" in value) return value;
  throw unstorable("only strings, numbers and arrays of them can be stored, and no booleans, nulls or objects");
}

function writeValue(writer: Writer, given: MiscValue): void {
  const typed = ArrayBuffer.isView(given) && TYPED_ARRAYS.find(([, Typed]) => given instanceof Typed);
  if (typed) {
    writer.u8(ARRAY | typed[0]);
    writeAll(writer, I64, [1, given.length]);
    return writer.copy(given);
  }

  const { code, dims, value } = tagged(given);
  const element = code & ~ARRAY;
  const codec: Codec<unknown> | undefined =
    element !== CODE.char ? numberCodec(element) : code & ARRAY ? PADDED_CHAR : CHAR;
  if (!codec && element !== CODE.string) throw unstorable(`${hex(code)} is not a type code`);
  writer.u8(code);
  const values = (code & ARRAY ? value : [value]) as readonly unknown[];
  if (code & ARRAY) {
    const shape = dims ?? [values.length];
    if (typeof value !== "object" || shape.some((size) => size < 0) || product(shape) !== values.length)
      throw unstorable(`the elements do not fill an array of ${shape.join(" by ")}`);
    writeAll(writer, I64, [shape.length, ...shape]);
  }
  if (codec) writeAll(writer, codec, values);
  else writer.texts(values as string[]);
}

export const MISC: Codec<Misc> = {
  read(reader) {
    const count = reader.count("misc", 4);
    const keys = count === 0 ? [] : reader.strVec("misc keys", count);
    return new Map(keys.map((key) => [key, readValue(reader, key)]));
  },
  write(writer, misc) {
    writer.i64(misc.size);
    if (misc.size > 0) writer.strVec([...misc.keys()]);
    for (const [key, value] of misc) withErrorContext(`"${key}"`, () => writeValue(writer, value));
  },
};
