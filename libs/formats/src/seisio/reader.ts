import { FormatError, type ErrorCode } from "@seisq/core";

/** Thrown when the file has bytes up to `end`, but they have not been fetched yet. */
export class NeedMoreBytes extends Error {
  readonly end: number;

  constructor(end: number) {
    super(`the bytes up to ${end} are needed`);
    this.end = end;
  }
}

/** A cursor in a native file. Every length is checked against the file's size before reading or allocating. */
export class Reader {
  readonly file: string;
  readonly bytes: Buffer;
  readonly view: DataView;
  /** The size of the file, of which `bytes` may be only the start. */
  readonly size: number;
  offset = 0;
  /** Where the present object must end. */
  end: number;
  /** The file's version, on which some layouts depend. */
  version = 0;

  constructor(bytes: Uint8Array, file: string, size = bytes.length) {
    this.file = file;
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.size = this.end = size;
  }

  error(detail: string, byteOffset = this.offset, code: ErrorCode = "malformed"): FormatError {
    return new FormatError(code, { file: this.file, byteOffset }, detail);
  }

  /** The error for something that reaches past the end. */
  overrun(byteCount: number | bigint, what: string, byteOffset = this.offset): FormatError {
    const endsWithFile = this.end === this.size;
    const whole = endsWithFile ? "file" : "object";
    const code = endsWithFile ? "truncated" : "malformed";
    const left = Math.max(0, this.end - this.offset);
    return this.error(`${byteCount} bytes are needed for ${what}, but the ${whole} has ${left} left`, byteOffset, code);
  }

  /** Checks that so many bytes follow. */
  expect(byteCount: number, what: string): void {
    if (byteCount > this.end - this.offset) throw this.overrun(byteCount, what);
    if (this.offset + byteCount > this.bytes.length) throw new NeedMoreBytes(this.offset + byteCount);
  }

  /** Moves past some bytes, and returns where they start. */
  take(byteCount: number, what = "a number"): number {
    this.expect(byteCount, what);
    return (this.offset += byteCount) - byteCount;
  }

  slice(byteCount: number, what: string): Buffer {
    return this.bytes.subarray(this.take(byteCount, what), this.offset);
  }

  u8(): number {
    return this.view.getUint8(this.take(1));
  }

  u16(): number {
    return this.view.getUint16(this.take(2), true);
  }

  f32(): number {
    return this.view.getFloat32(this.take(4), true);
  }

  f64(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  /** A 64-bit integer that a JavaScript number holds exactly. */
  i64(what = "a number"): number {
    const at = this.take(8, what);
    const value = this.view.getInt32(at + 4, true) * 2 ** 32 + this.view.getUint32(at, true);
    if (Number.isSafeInteger(value)) return value;
    throw this.error(`${what} is out of range: ${this.view.getBigInt64(at, true)}`, at);
  }

  /** Reads a count, and checks that the remaining bytes can hold that many items of at least `itemBytes` each. */
  count(what: string, itemBytes: number): number {
    const at = this.offset;
    const count = this.i64(`the size of ${what}`);
    if (count < 0) throw this.error(`the size of ${what} is negative: ${count}`, at);
    if (count * itemBytes > this.end - this.offset) throw this.overrun(BigInt(count) * BigInt(itemBytes), what, at);
    return count;
  }

  text(byteCount: number): string {
    return this.bytes.toString("utf8", this.take(byteCount, "a string"), this.offset);
  }

  str(): string {
    return this.text(this.count("a string", 1));
  }

  char(): string {
    this.expect(1, "a character");
    const first = this.bytes[this.offset]!;
    return this.text(first < 0xc0 || first >= 0xf8 ? 1 : first < 0xe0 ? 2 : first < 0xf0 ? 3 : 4);
  }

  /** Reads strings that are stored as all their lengths, followed by all their texts. */
  texts(count: number): string[] {
    this.expect(2 * count, "a list of strings");
    return repeat(count, () => this.u16()).map((byteCount) => this.text(byteCount));
  }

  /** A list of strings, of a known length if `expected` is given. */
  strVec(what: string, expected?: number): string[] {
    const at = this.offset;
    const flag = this.u8();
    if (flag > 1) throw this.error(`the list of ${what} begins with ${flag}, not 0 or 1`, at);
    const count = flag === 1 ? 0 : this.count(`the list of ${what}`, 2);
    if (count !== (expected ?? count)) throw this.error(`expected ${expected} ${what}, found ${count}`, at);
    return this.texts(count);
  }
}

export function repeat<T>(count: number, make: (index: number) => T): T[] {
  const items: T[] = [];
  for (let index = 0; index < count; index++) items.push(make(index));
  return items;
}
