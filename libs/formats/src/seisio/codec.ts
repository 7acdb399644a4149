// Each binary layout is defined once, as a codec that both reads and writes it.
import type { Complex, Matrix } from "@seisq/core";
import { repeat, type Reader } from "./reader.js";
import { checkedChar, checkedInteger, withErrorContext, unstorable, type Writer } from "./writer.js";

export interface Codec<T> {
  read(reader: Reader): T;
  write(writer: Writer, value: T): void;
}

/** A codec whose values all have the same size. */
export interface FixedCodec<T> extends Codec<T> {
  readonly bytes: number;
}

export const U8: FixedCodec<number> = { bytes: 1, read: (r) => r.u8(), write: (w, value) => w.u8(value) };
export const I64: FixedCodec<number> = { bytes: 8, read: (r) => r.i64(), write: (w, value) => w.i64(value) };
export const F32: FixedCodec<number> = { bytes: 4, read: (r) => r.f32(), write: (w, value) => w.f32(value) };
export const F64: FixedCodec<number> = { bytes: 8, read: (r) => r.f64(), write: (w, value) => w.f64(value) };
export const STR: Codec<string> = { read: (r) => r.str(), write: (w, value) => w.str(value) };
export const CHAR: Codec<string> = { read: (r) => r.char(), write: (w, value) => w.text(checkedChar(value)) };

/** An integer of 8, 16 or 32 bits. */
export function smallInteger(bytes: number, signed: boolean): FixedCodec<number> {
  const least = signed ? -(2 ** (8 * bytes - 1)) : 0;
  return {
    bytes,
    read: (r) => (signed ? r.bytes.readIntLE(r.take(bytes), bytes) : r.bytes.readUIntLE(r.take(bytes), bytes)),
    write(writer, value) {
      checkedInteger(value, least, least + 2 ** (8 * bytes) - 1);
      for (let byte = 0; byte < bytes; byte++) writer.u8((value >>> (8 * byte)) & 0xff);
    },
  };
}

export function pair<T>(part: FixedCodec<T>): FixedCodec<readonly [T, T]> {
  return {
    bytes: 2 * part.bytes,
    read: (reader) => [part.read(reader), part.read(reader)],
    write(writer, value) {
      if (value.length !== 2) throw unstorable(`expected [real, imaginary], found ${String(value)}`);
      part.write(writer, value[0]);
      part.write(writer, value[1]);
    },
  };
}

export const C32: FixedCodec<Complex> = pair(F32);
export const C64: FixedCodec<Complex> = pair(F64);

export function readAll<T>(reader: Reader, item: FixedCodec<T>, count: number): T[] {
  reader.expect(count * item.bytes, `${count} values`);
  return repeat(count, () => item.read(reader));
}

export function writeAll<T>(writer: Writer, item: Codec<T>, values: Iterable<T>): void {
  for (const value of values) item.write(writer, value);
}

export function vector<T>(item: FixedCodec<T>): Codec<T[]> {
  return {
    read: (reader) => readAll(reader, item, reader.count("a list of numbers", item.bytes)),
    write(writer, values) {
      writer.i64(values.length);
      writeAll(writer, item, values);
    },
  };
}

export function matrix<T>(item: FixedCodec<T>): Codec<Matrix<T>> {
  return {
    read(reader) {
      const rows = reader.count("a matrix", 0);
      const columns = reader.count("a matrix", rows * item.bytes);
      return { rows, columns, values: readAll(reader, item, rows * columns) };
    },
    write(writer, { rows, columns, values }) {
      if (rows < 0 || columns < 0 || rows * columns !== values.length)
        throw unstorable(`a matrix of ${rows} by ${columns} cannot have ${values.length} values`);
      writeAll(writer, I64, [rows, columns]);
      writeAll(writer, item, values);
    },
  };
}

/** An object's fields, in the order given. */
export function record<T extends object>(make: () => T, fields: { [K in keyof T]?: Codec<T[K]> }): Codec<T> {
  const entries = Object.entries(fields) as [keyof T & string, Codec<T[keyof T & string]>][];
  return {
    read(reader) {
      const value = make();
      for (const [key, field] of entries) value[key] = field.read(reader);
      return value;
    },
    write(writer, value) {
      for (const [key, field] of entries) withErrorContext(key, () => field.write(writer, value[key]));
    },
  };
}

/** A union of types that are identified by a separately stored code. A type's code is its position in `members`. */
export class UnionCodec<T extends { readonly type: string }> {
  readonly #what: string;
  readonly #types: string[];
  readonly #codecs: Codec<T>[];

  constructor(what: string, members: { [Type in T["type"]]: Codec<Extract<T, { type: Type }>> }) {
    this.#what = what;
    this.#types = Object.keys(members);
    this.#codecs = Object.values(members);
  }

  /** Reads a type code and returns its codec. */
  readCode(reader: Reader): Codec<T> {
    const code = reader.u8();
    const codec = this.#codecs[code];
    if (codec) return codec;
    throw reader.error(
      `${code} is not a valid ${this.#what} code (known: ${this.#types.join(", ")})`,
      reader.offset - 1,
    );
  }

  codeOf(value: T): number {
    const code = this.#types.indexOf(value.type);
    if (code >= 0) return code;
    throw unstorable(`a ${this.#what} must be one of ${this.#types.join(", ")}`);
  }

  write(writer: Writer, value: T): void {
    this.#codecs[this.codeOf(value)]!.write(writer, value);
  }
}
