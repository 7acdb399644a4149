import { SECOND_US, tryParseTime, type Place } from "@seisq/core";
import { decodeText } from "../common/text.js";

const TAB = 9;
const LF = 10;
const CR = 13;
const BLANK = 32;
const PLUS = 43;
const MINUS = 45;
const DOT = 46;
const ZERO = 48;
const COLON = 58;
const LOWER_CASE = 0x20;
const LETTER_E = 0x65;
const LETTER_Z = 0x5a;
const MINUTE_BYTES = "2000-01-01T00:00:".length;
/** The powers of ten that a number holds exactly. One product or quotient of exact numbers is rounded correctly. */
const POWERS = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));
/** The maximum length of a line that is decoded as text. Lines of plain numbers may be of any length. */
const LINE_LIMIT_BYTES = 2 ** 24;

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= ZERO + 9;

function asUtf8(bytes: Uint8Array): Buffer {
  const [first = 1, second = 1] = bytes;
  if (first === 0 || second === 0 || first + second === 0xff + 0xfe) return Buffer.from(decodeText(bytes));
  const skipped = first === 0xef && second === 0xbb && bytes[2] === 0xbf ? 3 : 0;
  return Buffer.from(bytes.buffer, bytes.byteOffset + skipped, bytes.length - skipped);
}

/** A cursor over a text file, which reads plain numbers and times straight from its bytes. */
export class Lines {
  readonly file: string;
  /** Where the cursor is. It may be set back to an earlier place in the same line. */
  offset = 0;
  readonly #bytes: Buffer;
  #line = 1;
  #minuteAt = -1;
  #minuteUs = NaN;

  constructor(bytes: Uint8Array, file = "") {
    this.#bytes = asUtf8(bytes);
    this.file = file;
  }

  get done(): boolean {
    return this.offset >= this.#bytes.length;
  }

  get place(): Place {
    return { file: this.file, line: this.#line };
  }

  /** The rest of the line, without blanks around it. */
  peek(): string {
    const line = this.#bytes.subarray(this.offset, Math.min(this.#lineEnd(), this.offset + LINE_LIMIT_BYTES));
    const text = line.toString();
    return (text.includes("\ufffd") ? line.toString("latin1") : text).trim();
  }

  skipLine(): void {
    this.offset = this.#lineEnd();
    this.endLine();
  }

  /** Moves to the next line if only blanks are left of this one. */
  endLine(): boolean {
    const byte = this.#skipBlanks();
    if (byte !== LF && byte !== CR) return this.done;
    this.offset += byte === CR && this.#at(this.offset + 1) === LF ? 2 : 1;
    this.#line++;
    return true;
  }

  /** Passes a delimiter with any blanks around it, or blanks alone. */
  delimiter(byte: number): boolean {
    const start = this.offset;
    if (this.#skipBlanks() === byte) this.offset++;
    return this.offset > start;
  }

  /**
   * Reads a decimal number followed by a space or the line's end. Returns NaN if there is none; the caller must then
   * reset `offset`.
   */
  number(): number {
    let byte = this.#skipBlanks();
    const start = this.offset;
    let at = start;
    const sign = byte === MINUS ? -1 : 1;
    if (byte === MINUS || byte === PLUS) byte = this.#at(++at);
    if (!isDigit(byte)) return NaN;
    let digits = 0;
    let power = 0;
    for (; isDigit(byte); byte = this.#at(++at)) digits = digits * 10 + (byte - ZERO);
    if (byte === DOT)
      for (byte = this.#at(++at); isDigit(byte); byte = this.#at(++at), power--) digits = digits * 10 + (byte - ZERO);
    if ((byte | LOWER_CASE) === LETTER_E) {
      byte = this.#at(++at);
      const powerSign = byte === MINUS ? -1 : 1;
      if (byte === MINUS || byte === PLUS) byte = this.#at(++at);
      if (!isDigit(byte)) return NaN;
      let exponent = 0;
      for (; isDigit(byte); byte = this.#at(++at)) exponent = exponent * 10 + (byte - ZERO);
      power += powerSign * exponent;
    }
    if (byte !== LF && byte !== BLANK && byte !== TAB && byte !== CR) return NaN;
    this.offset = at;
    if (digits > Number.MAX_SAFE_INTEGER || Math.abs(power) >= POWERS.length)
      return Number(this.#bytes.toString("latin1", start, Math.min(at, start + LINE_LIMIT_BYTES)));
    return sign * (power < 0 ? digits / POWERS[-power]! : digits * POWERS[power]!);
  }

  /**
   * Reads a time such as 2019-04-09T02:42:00.010000Z. Returns NaN if there is none; the caller must then reset
   * `offset`.
   */
  timeUs(): number {
    this.#skipBlanks();
    const start = this.offset;
    let at = start + MINUTE_BYTES;
    const tens = this.#at(at);
    const ones = this.#at(at + 1);
    if (this.#at(at - 1) !== COLON || !isDigit(tens) || !isDigit(ones) || tens > ZERO + 5) return NaN;
    if (!this.#isKnownMinute(start)) {
      this.#minuteUs = tryParseTime(`${this.#bytes.toString("latin1", start, at)}00`) ?? NaN;
      this.#minuteAt = start;
    }
    let restUs = ((tens - ZERO) * 10 + ones - ZERO) * SECOND_US;
    at += 2;
    if (this.#at(at) === DOT)
      for (let unitUs = SECOND_US / 10; isDigit(this.#at(++at)); unitUs /= 10) restUs += (this.#at(at) - ZERO) * unitUs;
    this.offset = this.#at(at) === LETTER_Z ? at + 1 : at;
    return this.#minuteUs + Math.round(restUs);
  }

  #isKnownMinute(start: number): boolean {
    const bytes = this.#bytes;
    const known = this.#minuteAt;
    if (known < 0) return false;
    for (let index = 0; index < MINUTE_BYTES; index++) if (bytes[start + index] !== bytes[known + index]) return false;
    return true;
  }

  #at(offset: number): number {
    return offset < this.#bytes.length ? this.#bytes[offset]! : LF;
  }

  #skipBlanks(): number {
    let byte = this.#at(this.offset);
    while (byte === BLANK || byte === TAB) byte = this.#at(++this.offset);
    return byte;
  }

  #lineEnd(): number {
    let end = this.offset;
    while (this.#at(end) !== LF && this.#at(end) !== CR) end++;
    return end;
  }
}

/** The number of title lines that format detection allows above a header. */
const TITLE_LINES = 3;

/** A cursor at the header that opens a file, perhaps under a title; undefined if there is none. */
export function findHeader(head: Uint8Array, isHeader: (line: string) => boolean): Lines | undefined {
  const lines = new Lines(head.subarray(0, 8192));
  for (let titles = 0; titles <= TITLE_LINES && !lines.done; lines.skipLine()) {
    const line = lines.peek();
    if (isHeader(line)) return lines;
    if (line.startsWith("```")) break; // A README that shows an example.
    if (/\w/.test(line)) titles++;
  }
  return undefined;
}
