import { FormatError, type Place } from "@seisq/core";
import type { Detection, ReadContext } from "../common/format.js";

/** The bytes that each kind of number takes. */
export const WIDTH = { i8: 1, u8: 1, i16: 2, u16: 2, i32: 4, u32: 4, f32: 4, f64: 8 } as const;
export type NumberType = keyof typeof WIDTH;

/** Where each field of a header lies, and its kind: a number, or so many bytes of text. */
export type Layout = Readonly<Record<string, readonly [offset: number, type: NumberType | number]>>;
export type Fields<L extends Layout> = { -readonly [K in keyof L]: L[K][1] extends number ? string : number };

/** A header's fields by name, in the file's order. */
export type HeaderRecord = Record<string, string | number>;

/** A binary file in one byte order. Every read is checked against its end. */
export class Binary {
  readonly bytes: Uint8Array;
  readonly view: DataView;
  readonly little: boolean;
  readonly file: string;

  constructor(bytes: Uint8Array, little: boolean, file = "") {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.little = little;
    this.file = file;
  }

  get size(): number {
    return this.bytes.length;
  }

  place(byteOffset: number): Place {
    return { file: this.file, byteOffset };
  }

  has(offset: number, length: number): boolean {
    return offset >= 0 && length >= 0 && offset + length <= this.size;
  }

  /** Throws unless the file holds `length` bytes from `offset`. */
  need(offset: number, length: number, what: string): void {
    if (this.has(offset, length)) return;
    if (!(offset >= 0 && length >= 0))
      throw new FormatError("malformed", this.place(Math.max(offset, 0)), `${what} has a negative offset or length`);
    const found = Math.max(this.size - offset, 0);
    throw new FormatError("truncated", this.place(offset), `${what} needs ${length} bytes, found ${found}`);
  }

  number(offset: number, type: NumberType): number {
    this.need(offset, WIDTH[type], "a header field");
    const { view, little } = this;
    switch (type) {
      case "i8":
        return view.getInt8(offset);
      case "u8":
        return view.getUint8(offset);
      case "i16":
        return view.getInt16(offset, little);
      case "u16":
        return view.getUint16(offset, little);
      case "i32":
        return view.getInt32(offset, little);
      case "u32":
        return view.getUint32(offset, little);
      case "f32":
        return view.getFloat32(offset, little);
      case "f64":
        return view.getFloat64(offset, little);
    }
  }

  /** An unsigned big-endian integer of up to 6 bytes. */
  unsigned(offset: number, length: number): number {
    this.need(offset, length, "a header field");
    return this.bytes.subarray(offset, offset + length).reduce((value, byte) => 256 * value + byte, 0);
  }

  /** The hexadecimal digits of some bytes, which for binary-coded decimals are their decimal digits. */
  digits(offset: number, length: number): string {
    this.need(offset, length, "a header field");
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + offset, length)
      .toString("hex")
      .toUpperCase();
  }

  /** Latin-1 text that ends at a NUL, without blanks around it. */
  text(offset: number, length: number): string {
    this.need(offset, length, "a text field");
    let end = offset;
    while (end < offset + length && this.bytes[end] !== 0) end++;
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + offset, end - offset)
      .toString("latin1")
      .trim();
  }

  /** The fields of a header that starts at `base`. */
  fields<L extends Layout>(base: number, layout: L): Fields<L> {
    const values: HeaderRecord = {};
    for (const name in layout) {
      const [offset, type] = layout[name]!;
      values[name] = typeof type === "number" ? this.text(base + offset, type) : this.number(base + offset, type);
    }
    return values as Fields<L>;
  }
}

/** The byte order in which a test passes, trying big-endian first. */
export function detectOrder(head: Uint8Array, fits: (data: Binary) => boolean): Detection | undefined {
  if (fits(new Binary(head, false))) return { byteOrder: "big" };
  return fits(new Binary(head, true)) ? { byteOrder: "little" } : undefined;
}

/** A file in the byte order that was found (big-endian if none was), or in the other one with the `swap` option. */
export function inOrder(bytes: Uint8Array, found: Detection | undefined, { file, options }: ReadContext): Binary {
  return new Binary(bytes, (found?.byteOrder === "little") !== Boolean(options?.swap), file);
}
