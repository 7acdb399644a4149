import { heapBuffer } from "../heap.js";
import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";

const kernel = kernelModule<{
  forget(slots: number): void;
  learn(slots: number, record: number, length: number, stream: number): void;
  scan(slots: number, bytes: number, size: number, offset: number, rows: number, maxRows: number): number;
  hash(at: number, length: number, out: number): void;
}>("record-scan");

const SLOTS_BYTES = 32 << 9;
const BATCH_ROWS = 512;
// A row is the start time as a Float64, then these 32-bit words.
const ROW = {
  hashLow: 2,
  hashHigh: 3,
  stream: 4,
  length: 5,
  count: 6,
  payload: 7,
  rank: 8,
  coding: 9,
  words: 10,
} as const;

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
  readonly #words: Uint32Array;
  readonly #times: Float64Array;

  private constructor(scratch: Scratch, bytes: Uint8Array) {
    this.#address = scratch.input(bytes);
    this.#size = bytes.length;
    this.#slots = scratch.bytes(SLOTS_BYTES);
    this.#words = scratch.array(Uint32Array, BATCH_ROWS * ROW.words);
    this.#times = new Float64Array(heapBuffer(), this.#words.byteOffset, this.#words.length / 2);
    kernel().forget(this.#slots);
  }

  /** Lends a scanner of these bytes to a synchronous task. */
  static over<T>(bytes: Uint8Array, task: (scanner: RecordScanner) => T): T {
    return withScratch((scratch) => task(new RecordScanner(scratch, bytes)));
  }

  #check(offset: number, length: number): void {
    if (!(offset >= 0 && length >= 0 && offset + length <= this.#size)) throw new RangeError("not within the bytes");
  }

  /** Puts the XXH64 (seed 0) of some of the bytes in a row. */
  hashInto(sink: Pick<RecordRowSink, "hashLow" | "hashHigh">, row: number, offset: number, length: number): void {
    this.#check(offset, length);
    kernel().hash(this.#address + offset, length, this.#words.byteOffset);
    sink.hashLow[row] = this.#words[0]!;
    sink.hashHigh[row] = this.#words[1]!;
  }

  /** Says which stream a version 2 record belongs to, so that {@link listFrom} knows others like it. */
  learn(offset: number, length: number, stream: number): void {
    this.#check(offset, length);
    kernel().learn(this.#slots, this.#address + offset, length, stream);
  }

  /** Appends the ordinary records of known streams that lie from an offset on, and returns where they end. */
  listFrom(offset: number, sink: RecordRowSink): number {
    this.#check(offset, 0);
    for (;;) {
      const rows = kernel().scan(this.#slots, this.#address, this.#size, offset, this.#words.byteOffset, BATCH_ROWS);
      if (rows > 0) offset = this.#append(rows, offset, sink);
      if (rows < BATCH_ROWS) return offset;
    }
  }

  #append(rows: number, at: number, sink: RecordRowSink): number {
    sink.reserve(rows);
    const { stream, offset, length, startUs, sampleCount, rank, hashLow, hashHigh, payloadOffset, coding } = sink;
    const [words, times] = [this.#words, this.#times];
    for (let row = sink.count, base = 0; base < rows * ROW.words; row++, base += ROW.words) {
      startUs[row] = times[base >> 1]!;
      hashLow[row] = words[base + ROW.hashLow]!;
      hashHigh[row] = words[base + ROW.hashHigh]!;
      stream[row] = words[base + ROW.stream]!;
      sampleCount[row] = words[base + ROW.count]!;
      payloadOffset[row] = words[base + ROW.payload]!;
      rank[row] = words[base + ROW.rank]!;
      coding[row] = words[base + ROW.coding]!;
      offset[row] = at;
      at += length[row] = words[base + ROW.length]!;
    }
    sink.count += rows;
    return at;
  }
}
