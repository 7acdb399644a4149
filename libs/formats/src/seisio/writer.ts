import { SeisqError } from "@seisq/core";

/** The longest string in a list or in `misc`, whose length is a u16. */
export const MAX_SHORT_TEXT_BYTES = 65_535;

/** Smaller arrays are copied into the current part, which is cheaper than writing them separately. */
export const MIN_PART_BYTES = 65_536;

/** Builds the error for a value that the format cannot hold. */
export const unstorable = (detail: string): SeisqError => new SeisqError("bad-argument", detail);

/** Runs `write`, and prefixes the message of any error with `what`. */
export function withErrorContext<T>(what: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    if (!(error instanceof SeisqError)) throw error;
    throw new SeisqError(error.code, `${what}: ${error.message}`, { cause: error.cause ?? error });
  }
}

export function checkedInteger(value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw unstorable(`${value} is not a whole number from ${min} to ${max}`);
}

export function checkedChar(value: string): string {
  if (typeof value === "string" && value.length <= 2 && [...value].length === 1) return value;
  throw unstorable(`${JSON.stringify(value)} is not one character`);
}

/** Builds a file as a few byte arrays. Large sample arrays are referenced instead of copied. */
export class Writer {
  readonly #parts: Uint8Array[] = [];
  #partBytes = 0;
  #bytes = Buffer.allocUnsafeSlow(2048);
  #view = new DataView(this.#bytes.buffer);
  #used = 0;

  /** The size of the file so far. */
  get offset(): number {
    return this.#partBytes + this.#used;
  }

  /** Reserves bytes that the caller must then fill, and returns their offset. */
  #reserve(byteCount: number): number {
    if (this.#used + byteCount > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.#used + byteCount));
      this.#bytes.copy(larger, 0, 0, this.#used);
      this.#bytes = larger;
      this.#view = new DataView(larger.buffer);
    }
    return (this.#used += byteCount) - byteCount;
  }

  u8(value: number): void {
    const at = this.#reserve(1);
    this.#view.setUint8(at, checkedInteger(value, 0, 0xff));
  }

  u16(value: number): void {
    const at = this.#reserve(2);
    this.#view.setUint16(at, value, true);
  }

  u32(value: number): void {
    const at = this.#reserve(4);
    this.#view.setUint32(at, value, true);
  }

  f32(value: number): void {
    if (Number.isFinite(value) && !Number.isFinite(Math.fround(value)))
      throw unstorable(`${value} is too large for single precision`);
    const at = this.#reserve(4);
    this.#view.setFloat32(at, value, true);
  }

  f64(value: number): void {
    const at = this.#reserve(8);
    this.#view.setFloat64(at, value, true);
  }

  i64(value: number): void {
    checkedInteger(value, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
    this.u32(value >>> 0);
    this.u32(Math.floor(value / 2 ** 32));
  }

  /** The low 64 bits of an integer, in two's complement. */
  bits64(value: bigint): void {
    const at = this.#reserve(8);
    this.#view.setBigUint64(at, value, true);
  }

  text(value: string, byteCount = Buffer.byteLength(value)): void {
    const at = this.#reserve(byteCount);
    this.#bytes.write(value, at, byteCount);
  }

  str(value: string): void {
    const byteCount = Buffer.byteLength(value);
    this.i64(byteCount);
    this.text(value, byteCount);
  }

  /** Writes all the strings' lengths, followed by all their texts. */
  texts(values: readonly string[]): void {
    for (const value of values) {
      if (typeof value !== "string") throw unstorable(`expected a string, found ${String(value)}`);
      const byteCount = Buffer.byteLength(value);
      if (byteCount > MAX_SHORT_TEXT_BYTES)
        throw unstorable(`"${value.slice(0, 30)}…" has ${byteCount} bytes, and the limit is ${MAX_SHORT_TEXT_BYTES}`);
      this.u16(byteCount);
    }
    for (const value of values) this.text(value);
  }

  strVec(values: readonly string[]): void {
    this.u8(values.length === 0 ? 1 : 0);
    if (values.length === 0) return;
    this.i64(values.length);
    this.texts(values);
  }

  copy(array: ArrayBufferView): void {
    const at = this.#reserve(array.byteLength);
    this.#bytes.set(bytesOf(array), at);
  }

  /** Adds samples or a frame. A large array becomes a part itself. */
  attach(array: ArrayBufferView): void {
    if (array.byteLength < MIN_PART_BYTES) return this.copy(array);
    this.#closePart();
    this.#parts.push(array instanceof Uint8Array ? array : bytesOf(array));
    this.#partBytes += array.byteLength;
    this.#bytes = Buffer.allocUnsafeSlow(256);
    this.#view = new DataView(this.#bytes.buffer);
  }

  #closePart(): void {
    if (this.#used > 0) this.#parts.push(new Uint8Array(this.#bytes.fill(0, this.#used).buffer, 0, this.#used));
    this.#partBytes += this.#used;
    this.#used = 0;
  }

  finish(): Uint8Array[] {
    this.#closePart();
    return this.#parts;
  }
}

export const bytesOf = (array: ArrayBufferView): Uint8Array =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);
