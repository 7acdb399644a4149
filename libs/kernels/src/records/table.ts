import { allocate, type ArrayKind } from "../arena.js";
import { copyInto } from "../copy.js";

/** Added to an encoding's number in the column `coding`. */
export const LITTLE_ENDIAN = 256;
export const VERSION_3 = 1024;

export const RECORD_ROW_BYTES = 48;

const COLUMNS = [
  "startUs",
  "timingQuality",
  "stream",
  "offset",
  "length",
  "sampleCount",
  "hashLow",
  "hashHigh",
  "payloadOffset",
  "coding",
  "rank",
] as const;

/**
 * What the headers of some miniSEED records say, with a row for each record. The columns lie one after the other in
 * `bytes`, where the kernels find them; see assembly/records/table.ts.
 */
export class RecordTable {
  /** The rows that are in use. */
  count = 0;
  bytes!: Uint8Array;
  /** With the header's corrections applied. */
  startUs!: Float64Array;
  /** In percent. It is NaN where the record states none. */
  timingQuality!: Float64Array;
  /** The number of the record's channel and rate. */
  stream!: Uint32Array;
  /** Within the bytes that were scanned. */
  offset!: Uint32Array;
  length!: Uint32Array;
  sampleCount!: Uint32Array;
  /**
   * The two halves of the record's XXH64 hash with seed 0. It covers the whole record, except for the six-byte sequence
   * number of version 2. Stored fingerprints depend on this definition, so it must never change.
   */
  hashLow!: Uint32Array;
  hashHigh!: Uint32Array;
  /** Where the samples begin within the record, and how they are stored. */
  payloadOffset!: Uint32Array;
  coding!: Uint16Array;
  /** The publication version, or for version 2 the quality code: R 1, D 2, Q 3, M 4. */
  rank!: Uint8Array;

  /** `bytes` has {@link RECORD_ROW_BYTES} for each row that the table can hold. */
  constructor(bytes: Uint8Array) {
    this.#layOut(bytes, bytes.length / RECORD_ROW_BYTES);
  }

  get capacity(): number {
    return this.bytes.length / RECORD_ROW_BYTES;
  }

  /** Makes each column a view of its first rows. */
  #layOut(bytes: Uint8Array, rows: number): void {
    this.bytes = bytes;
    const { capacity } = this;
    let at = bytes.byteOffset;
    const next = <T>(Kind: ArrayKind<T>): T => {
      const column = new Kind(bytes.buffer, at, rows);
      at += capacity * Kind.BYTES_PER_ELEMENT;
      return column;
    };
    this.startUs = next(Float64Array);
    this.timingQuality = next(Float64Array);
    this.stream = next(Uint32Array);
    this.offset = next(Uint32Array);
    this.length = next(Uint32Array);
    this.sampleCount = next(Uint32Array);
    this.hashLow = next(Uint32Array);
    this.hashHigh = next(Uint32Array);
    this.payloadOffset = next(Uint32Array);
    this.coding = next(Uint16Array);
    this.rank = next(Uint8Array);
  }

  /** Makes room for this many more rows, which may replace the columns. */
  reserve(rows: number): void {
    if (this.count + rows <= this.capacity) return;
    const larger = new RecordTable(allocate(Uint8Array, 2 * (this.count + rows) * RECORD_ROW_BYTES));
    larger.append(this);
    this.#layOut(larger.bytes, larger.capacity);
  }

  /** Moves the table into other bytes of the same length. No row can be added afterwards. */
  moveTo(bytes: Uint8Array): void {
    copyInto(bytes, this.bytes);
    this.#layOut(bytes, this.count);
  }

  append(other: RecordTable): void {
    this.reserve(other.count);
    for (const name of COLUMNS) copyInto(this[name], other[name].subarray(0, other.count), this.count);
    this.count += other.count;
  }

  /** Cuts the columns to the rows that are in use. No row can be added afterwards. */
  trim(): void {
    if (this.count < this.capacity) this.#layOut(this.bytes, this.count);
  }
}
