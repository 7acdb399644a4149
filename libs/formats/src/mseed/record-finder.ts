// Finds record boundaries in bytes that may also contain filler or corrupt data.
import { isHeader, MAX_FIXED_HEADER_BYTES, type ParsedHeader, type RecordHeader } from "./header.js";
import {
  HEADER2_BYTES,
  headerOrder2,
  isSequenceNumber,
  mayBeVersion2,
  parseHeader2,
  SEQUENCE_BYTES,
} from "./header2.js";
import { HEADER3_BYTES, isVersion3, parseHeader3, SourceIds, startsRecord3 } from "./header3.js";

/** Records of version 2 and of full SEED are multiples of this. */
const BLOCK_BYTES = 128;
/** The longest record that does not state its length. */
const MAX_UNSTATED_BYTES = 65_536;

/** Records of a SEED volume that hold no data. */
export type Filler = "control" | "noise";

const BLANK = 0x20;
const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;

export class RecordFinder {
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  readonly #ids: SourceIds;
  readonly #more: boolean;

  /** `more` means that the file continues after these bytes. */
  constructor(bytes: Uint8Array, more: boolean) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#ids = new SourceIds(bytes);
    this.#more = more;
  }

  /** Whether the fixed part of a data record's header is here. */
  startsRecord(at: number): boolean {
    if (at >= this.#bytes.length) return false;
    const offset = at | 0; // V8 would throw its optimised code away each time that the offset is stored as a float.
    return startsRecord3(this.#bytes, offset) || headerOrder2(this.#bytes, offset) !== undefined;
  }

  /** Reads the header at an offset for which {@link startsRecord} is true. */
  header(at: number): ParsedHeader {
    if (isVersion3(this.#bytes, at)) return parseHeader3(this.#bytes, this.#view, at, this.#ids);
    return parseHeader2(this.#bytes, this.#view, at, this.#findLength);
  }

  /** Where the first record starts from `from` up to `end`, at any byte. */
  nextRecord(from: number, end = this.#bytes.length): number | undefined {
    const bytes = this.#bytes;
    // Hardly any place passes the test of two bytes, which keeps the loop quick.
    for (let at = from, last = Math.min(end - 1, bytes.length - HEADER3_BYTES); at <= last; at++)
      if ((isVersion3(bytes, at) || mayBeVersion2(bytes, at)) && this.startsRecord(at)) return at;
    return undefined;
  }

  /** Whether a record starts here and is followed by another, by filler or by the end. */
  isConfirmed(at: number, size = this.#bytes.length): boolean {
    const header = this.startsRecord(at) ? this.header(at) : "incomplete";
    if (!isHeader(header)) return false;
    const end = at + header.length;
    return end === size || this.startsRecord(end) || this.fillerAt(end) !== undefined;
  }

  /**
   * Finds another record that begins within this one. If there is one, this record is truncated or states a wrong
   * length.
   */
  findNestedRecord(at: number, { length, version }: RecordHeader): number | undefined {
    const end = at + length;
    if (!this.startsRecord(end)) return this.nextRecord(at + 1, Math.min(end, this.#bytes.length));
    if (version === 3) return undefined;
    for (let inner = at + BLOCK_BYTES; inner < end; inner += BLOCK_BYTES) if (this.isConfirmed(inner)) return inner;
    return undefined;
  }

  /** The kind of record without data that starts here, if one does. */
  fillerAt(at: number): Filler | undefined {
    const bytes = this.#bytes;
    if (at + HEADER2_BYTES > bytes.length || !isSequenceNumber(bytes, at)) return undefined;
    const rest = bytes.subarray(at + SEQUENCE_BYTES, at + HEADER2_BYTES);
    if (rest.every((byte) => byte === BLANK)) return "noise";
    const isControl = /^[VAST][ *]/.test(String.fromCharCode(rest[0]!, rest[1]!));
    return isControl && isDigit(bytes[at + SEQUENCE_BYTES - 1]!) ? "control" : undefined;
  }

  /**
   * Finds where filler ends, and where its last record begins. Filler does not state its length, but it is text. It
   * ends at the first block that contains a byte from 1 to 8, which the year in every data header does.
   */
  fillerExtent(start: number): { readonly end: number; readonly lastStart: number } {
    const bytes = this.#bytes;
    const limit = this.nextRecord(start + 1) ?? bytes.length;
    let end = start;
    let lastStart = start;
    while (end < limit && end - lastStart < MAX_UNSTATED_BYTES) {
      const block = bytes.subarray(end, Math.min(end + BLOCK_BYTES, limit));
      // The last bytes of a chunk may be the first of a header, and are left for the next chunk.
      const undecided =
        this.#more && bytes.length - end < BLOCK_BYTES + MAX_FIXED_HEADER_BYTES && limit === bytes.length;
      if (undecided) return { end: bytes.length, lastStart };
      if (block.some((byte) => byte >= 1 && byte <= 8)) break;
      if (this.fillerAt(end)) lastStart = end;
      end += block.length;
    }
    return { end, lastStart };
  }

  /** A record without blockette 1000 ends at the first power of two where another record or the file's end is. */
  readonly #findLength = (at: number): number | "incomplete" | undefined => {
    const size = this.#bytes.length;
    for (let length = BLOCK_BYTES; length <= MAX_UNSTATED_BYTES; length *= 2) {
      const end = at + length;
      if (end + MAX_FIXED_HEADER_BYTES > size) return end <= size && !this.#more ? length : "incomplete";
      if (this.startsRecord(end) || this.fillerAt(end)) return length;
    }
    return undefined;
  };
}
