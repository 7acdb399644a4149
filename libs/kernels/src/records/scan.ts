import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import { RECORD_ROW_BYTES, RecordTable } from "./table.js";

const kernel = kernelModule<{
  forget(slots: number): void;
  learn(slots: number, record: number, length: number, stream: number): void;
  scan(
    slots: number,
    bytes: number,
    size: number,
    offset: number,
    table: number,
    capacity: number,
    maxRows: number,
    hashes: boolean,
  ): number;
  hash(at: number, length: number, out: number): void;
}>("record-scan");

const SLOTS_BYTES = 32 << 9;
const BATCH_ROWS = 2048;
/** It is not a power of two, so that the columns do not compete for the same lines of the cache. */
const BATCH_CAPACITY = BATCH_ROWS + 8;

/** The fast part of listing miniSEED records: hashes, and runs of ordinary version 2 records. */
export class RecordScanner {
  readonly #address: number;
  readonly #size: number;
  readonly #slots: number;
  readonly #batchBytes: Uint8Array;
  #batch: RecordTable | undefined;
  readonly #hash: Uint32Array;

  private constructor(scratch: Scratch, bytes: Uint8Array) {
    this.#address = scratch.input(bytes);
    this.#size = bytes.length;
    this.#slots = scratch.bytes(SLOTS_BYTES);
    this.#batchBytes = scratch.array(Uint8Array, BATCH_CAPACITY * RECORD_ROW_BYTES);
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
  hashInto(sink: Pick<RecordTable, "hashLow" | "hashHigh">, row: number, offset: number, length: number): void {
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
  listFrom(offset: number, table: RecordTable, hashes: boolean): number {
    this.#check(offset, 0);
    const batch = this.#batchBytes.byteOffset;
    for (;;) {
      const rows = kernel().scan(
        this.#slots,
        this.#address,
        this.#size,
        offset,
        batch,
        BATCH_CAPACITY,
        BATCH_ROWS,
        hashes,
      );
      if (rows > 0) offset = this.#appendBatch(rows, table);
      if (rows < BATCH_ROWS) return offset;
    }
  }

  /** Returns where the last row's record ends. */
  #appendBatch(rows: number, table: RecordTable): number {
    const batch = (this.#batch ??= new RecordTable(this.#batchBytes));
    batch.count = rows;
    table.append(batch);
    return batch.offset[rows - 1]! + batch.length[rows - 1]!;
  }
}
