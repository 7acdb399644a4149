// Scans the bytes of a document once, to check its structure and locate each element. The full parser needs about
// twenty times a text's size in memory, so it is given only the elements that a reader asks for.
import { FormatError, type ErrorCode } from "@seisq/core";

/** The size limits of an XML document. */
export const XML_LIMITS = {
  bytes: 2 ** 30,
  /** The limit for one element that is parsed whole, and therefore for a document given to `parseXml`. */
  parsedBytes: 2 ** 26,
  elements: 2 ** 25,
  depth: 64,
} as const;

/** Three numbers for each element, in document order: see the offsets below. */
export type Outline = Int32Array;
export const FIELDS = 3;
/** The byte of an element's "<", the byte after its last ">", and the entry that follows all its descendants. */
export const START = 0;
export const END = 1;
export const NEXT = 2;

const LF = 10;
const CR = 13;
const SPACE = 32;
const BANG = 33;
const QUOTE = 34;
const APOSTROPHE = 39;
const SLASH = 47;
const LESS = 60;
const EQUALS = 61;
const GREATER = 62;
const QUESTION = 63;

/** The line, from 1, on which a byte lies. */
export function lineAt(bytes: Uint8Array, offset: number): number {
  let line = 1;
  for (let at = 0; at < offset; at++) if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) line++;
  return line;
}

/** Where the name that begins at `at` ends. */
export function nameEnd(bytes: Uint8Array, at: number): number {
  for (; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte <= GREATER && (byte < 45 || byte === SLASH || byte > 58)) break; // Below "?", only -.0-9: are in names.
  }
  return at;
}

class Scanner {
  private entries = new Int32Array(FIELDS * 256);
  private used = 0;
  private readonly open: number[] = [];
  private readonly bytes: Buffer;
  private readonly file: string;

  constructor(bytes: Buffer, file: string) {
    this.bytes = bytes;
    this.file = file;
  }

  scan(): Outline {
    const { bytes, open } = this;
    for (let at = 0; ;) {
      if (open.length) while (at < bytes.length && bytes[at] !== LESS) at++;
      else at = this.skipSpace(at);
      if (at >= bytes.length) break;
      if (bytes[at] !== LESS)
        this.fail(at, `text ${this.used ? "after the last" : "before the first"} tag: "${this.excerpt(at)}"`);
      const next = bytes[at + 1];
      if (next === SLASH) at = this.endTag(at);
      else if (next === QUESTION) at = this.after("?>", at);
      else if (next === BANG) at = this.declaration(at);
      else at = this.startTag(at);
    }
    if (open.length) this.fail(bytes.length, `the file ends before the end of ${this.innermost()}`, "truncated");
    if (!this.used) this.fail(0, "there is no XML element");
    return this.entries.subarray(0, this.used);
  }

  private fail(at: number, detail: string, code: ErrorCode = "malformed"): never {
    const place = { file: this.file, line: lineAt(this.bytes, Math.min(at, this.bytes.length)) };
    if (code === "malformed" && at >= this.bytes.length && this.used)
      throw new FormatError("truncated", place, "the file ends within a tag");
    throw new FormatError(code, place, detail);
  }

  private excerpt(at: number): string {
    return this.bytes.toString("utf8", at, at + 40).split(/[\r\n]/)[0]!;
  }

  private innermost(): string {
    const start = this.entries[this.open.at(-1)! + START]!;
    const name = this.bytes.toString("utf8", start + 1, Math.min(nameEnd(this.bytes, start + 1), start + 80));
    return `<${name}> of line ${lineAt(this.bytes, start)}`;
  }

  private skipSpace(at: number): number {
    while (at < this.bytes.length && this.bytes[at]! <= SPACE) at++;
    return at;
  }

  private after(closing: string, at: number): number {
    const found = this.bytes.indexOf(closing, at + 2);
    if (found < 0) this.fail(at, `"${this.excerpt(at)}" is never closed by "${closing}"`, "truncated");
    return found + closing.length;
  }

  private declaration(at: number): number {
    const opening = this.bytes.toString("latin1", at, at + 9);
    if (opening.startsWith("<!--")) return this.after("-->", at + 2);
    if (opening === "<![CDATA[") return this.after("]]>", at);
    if (opening.toUpperCase() !== "<!DOCTYPE" || this.used) this.fail(at, `"${this.excerpt(at)}" is not XML`);
    const end = this.after(">", at);
    if (this.bytes.subarray(at, end).includes("["))
      this.fail(at, "the DOCTYPE has declarations of its own, and entities are never expanded", "unsupported");
    return end;
  }

  /** Returns the position of the "/" or ">" that follows the attributes. */
  private attributes(at: number): number {
    const { bytes } = this;
    for (at = this.skipSpace(at); bytes[at] !== GREATER && bytes[at] !== SLASH; at = this.skipSpace(at + 1)) {
      const name = at;
      const equals = this.skipSpace(nameEnd(bytes, at));
      at = bytes[equals] === EQUALS ? this.skipSpace(equals + 1) : equals;
      const quote = bytes[at];
      if (equals === name || at === equals || (quote !== QUOTE && quote !== APOSTROPHE))
        this.fail(at, `expected name="value" or ">" in a tag, found "${this.excerpt(name)}"`);
      for (at++; bytes[at] !== quote; at++)
        if (at >= bytes.length || bytes[at] === LESS) this.fail(at, `"${this.excerpt(name)}" lacks its closing quote`);
    }
    return at;
  }

  private startTag(start: number): number {
    const name = nameEnd(this.bytes, start + 1);
    if (name === start + 1) this.fail(name, `"<" begins no tag in "${this.excerpt(start)}"; write it as &lt;`);
    if (this.used && !this.open.length) this.fail(start, "a second document begins; give each its own file");
    if (this.open.length >= XML_LIMITS.depth) this.fail(start, `elements nest over ${XML_LIMITS.depth} deep`, "limit");
    if (this.used === this.entries.length) {
      if (this.used >= XML_LIMITS.elements * FIELDS) this.fail(start, `over ${XML_LIMITS.elements} elements`, "limit");
      const larger = new Int32Array(2 * this.used);
      larger.set(this.entries);
      this.entries = larger;
    }
    this.open.push(this.used);
    this.entries[this.used + START] = start;
    this.used += FIELDS;
    const at = this.attributes(name);
    return this.bytes[at] === SLASH ? this.close(at + 1) : at + 1;
  }

  private endTag(start: number): number {
    const { bytes, open } = this;
    if (!open.length) this.fail(start, `"${this.excerpt(start)}" closes nothing`);
    const opened = this.entries[open[open.length - 1]! + START]! + 1;
    const length = nameEnd(bytes, opened) - opened;
    let same = 0;
    while (same < length && bytes[opened + same] === bytes[start + 2 + same]) same++;
    const at = start + 2 + same;
    if (same < length || nameEnd(bytes, at) > at)
      this.fail(at, `expected the end of ${this.innermost()}, found "${this.excerpt(start)}"`);
    return this.close(this.skipSpace(at));
  }

  private close(at: number): number {
    if (this.bytes[at] !== GREATER) this.fail(at, `expected ">" in a tag of ${this.innermost()}`);
    const entry = this.open.pop()!;
    this.entries[entry + END] = at + 1;
    this.entries[entry + NEXT] = this.used;
    return at + 1;
  }
}

/** Finds every element of a document in UTF-8. Throws a FormatError that names the line if it is not well formed. */
export const outlineOf = (bytes: Buffer, file: string): Outline => new Scanner(bytes, file).scan();
