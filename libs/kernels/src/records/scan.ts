import type { ArrayKind } from "../arena.js";
import { copyInto } from "../copy.js";
import { heapBuffer } from "../heap.js";
import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";

const kernel = kernelModule<{
  forget(slots: number): void;
  learn(slots: number, record: number, length: number, stream: number): void;
  scan(
    slots: number,
    bytes: number,
    size: number,
    offset: number,
    columns: number,
    maxRows: number,
    hashes: boolean,
  ): number;
  hash(at: number, length: number, out: number): void;
}>("record-scan");

const SLOTS_BYTES = 32 << 9;
const BATCH_ROWS = 2048;
const COLUMN_BYTES = 8 * BATCH_ROWS + 64;

/** In the order in which the kernel fills them. */
export const RECORD_COLUMNS = [
  "stream",
  "offset",
  "length",
  "startUs",
  "sampleCount",
  "rank",
  "hashLow",
  "hashHigh",
  "payloadOffset",
  "coding",
] as const;

/** The columns that a {@link RecordScanner} appends to. */
export interface RecordRowSink {
  count: number;
  /** Makes room for this many more rows, which may replace the columns. */
  reserve(rows: number): void;
  readonly stream: Uint32Array;
  readonly offset: Uint32Array;
  readonly length: Uint32Array;
  readonly startUs: Float64Array;
  readonly sampleCount: Uint32Array;
  readonly rank: Uint8Array;
  readonly hashLow: Uint32Array;
  readonly hashHigh: Uint32Array;
  readonly payloadOffset: Uint32Array;
  /** The encoding's number, plus 256 if the payload is little-endian. */
  readonly coding: Uint16Array;
}

/** The fast part of listing miniSEED records: hashes, and runs of ordinary version 2 records. */
export class RecordScanner {
  readonly #address: number;
  readonly #size: number;
  readonly #slots: number;
  readonly #columns: number;
  readonly #hash: Uint32Array;

  private constructor(scratch: Scratch, bytes: Uint8Array) {
    this.#address = scratch.input(bytes);
    this.#size = bytes.length;
    this.#slots = scratch.bytes(SLOTS_BYTES);
    this.#columns = scratch.bytes(RECORD_COLUMNS.length * COLUMN_BYTES);
    this.#hash = scratch.array(Uint32Array, 2);
    kernel().forget(this.#slots);
  }

  /** Runs a synchronous task with a temporary scanner of these bytes. */
  static over<T>(bytes: Uint8Array, task: (scanner: RecordScanner) => T): T {
    return withScratch((scratch) => task(new RecordScanner(scratch, bytes)));
  }

  #check(offset: number, length: number): void {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.#size)) throw new RangeError("not within the bytes");
  }

  /** Puts the XXH64 (seed 0) of some of the bytes in a row. */
  hashInto(sink: Pick<RecordRowSink, "hashLow" | "hashHigh">, row: number, offset: number, length: number): void {
    this.#check(offset, length);
    kernel().hash(this.#address + offset, length, this.#hash.byteOffset);
    sink.hashLow[row] = this.#hash[0]!;
    sink.hashHigh[row] = this.#hash[1]!;
  }

  /** Registers the stream of a version 2 record, so that {@link listFrom} recognizes other records of that stream. */
  learn(offset: number, length: number, stream: number): void {
    this.#check(offset, length);
    kernel().learn(this.#slots, this.#address + offset, length, stream);
  }

  /** Appends the ordinary records of known streams that lie from an offset on, and returns where they end. */
  listFrom(offset: number, sink: RecordRowSink, hashes: boolean): number {
    this.#check(offset, 0);
    for (;;) {
      const rows = kernel().scan(this.#slots, this.#address, this.#size, offset, this.#columns, BATCH_ROWS, hashes);
      if (rows > 0) offset = this.#append(rows, sink);
      if (rows < BATCH_ROWS) return offset;
    }
  }

  /** Returns where the last row's record ends. */
  #append(rows: number, sink: RecordRowSink): number {
    sink.reserve(rows);
    RECORD_COLUMNS.forEach((name, column) => {
      const target = sink[name];
      const Kind = target.constructor as ArrayKind<typeof target>;
      copyInto(target, new Kind(heapBuffer(), this.#columns + column * COLUMN_BYTES, rows), sink.count);
    });
    sink.count += rows;
    return sink.offset[sink.count - 1]! + sink.length[sink.count - 1]!;
  }
}
