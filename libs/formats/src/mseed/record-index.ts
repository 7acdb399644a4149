import type { Finding } from "@seisq/core";
import { allocate, RECORD_COLUMNS, type RecordRowSink } from "@seisq/kernels";

/** The records of one channel at one rate. */
export interface RecordStream {
  readonly id: string;
  readonly rateHz: number;
}

/** The data records in some bytes, in file order. Each array has `count` entries. */
export interface RecordIndex {
  readonly count: number;
  readonly streams: RecordStream[];
  /** An index into `streams`. */
  readonly stream: Uint32Array;
  /** Within the bytes that were scanned. */
  readonly offset: Uint32Array;
  readonly length: Uint32Array;
  /** With the header's corrections applied. */
  readonly startUs: Float64Array;
  readonly sampleCount: Uint32Array;
  /** The publication version, or for version 2 the quality code: R 1, D 2, Q 3, M 4. */
  readonly rank: Uint8Array;
  /**
   * The two halves of the record's XXH64 hash with seed 0. It covers the whole record, except for the six-byte sequence
   * number of version 2. Stored fingerprints depend on this definition, so it must never change.
   */
  readonly hashLow: Uint32Array;
  readonly hashHigh: Uint32Array;
  /** For `decodeRecords`: where the samples begin within the record, and how they are stored. */
  readonly payloadOffset: Uint32Array;
  readonly coding: Uint16Array;
  /** The number of bytes that were scanned. It is all of them, unless `more` was set. */
  readonly consumedBytes: number;
  readonly findings: Finding[];
}

/** 53 bits of a record's hash as one number, for detecting duplicates. */
export const recordKey = ({ hashHigh, hashLow }: RecordIndex, record: number): number =>
  (hashHigh[record]! >>> 11) * 2 ** 32 + hashLow[record]!;

/** Added to an encoding's number in `coding`. */
export const LITTLE_ENDIAN = 256;
export const VERSION_3 = 1024;

/** Builds a {@link RecordIndex}, growing its arrays as needed. */
export class IndexBuilder implements RecordRowSink {
  count = 0;
  consumedBytes = 0;
  findings: Finding[] = [];
  readonly streams: RecordStream[] = [];
  stream: Uint32Array;
  offset: Uint32Array;
  length: Uint32Array;
  startUs: Float64Array;
  sampleCount: Uint32Array;
  rank: Uint8Array;
  hashLow: Uint32Array;
  hashHigh: Uint32Array;
  payloadOffset: Uint32Array;
  coding: Uint16Array;
  readonly #numbers = new Map<string, Map<number, number>>();

  constructor(capacity: number) {
    this.stream = allocate(Uint32Array, capacity);
    this.offset = allocate(Uint32Array, capacity);
    this.length = allocate(Uint32Array, capacity);
    this.startUs = allocate(Float64Array, capacity);
    this.sampleCount = allocate(Uint32Array, capacity);
    this.rank = allocate(Uint8Array, capacity);
    this.hashLow = allocate(Uint32Array, capacity);
    this.hashHigh = allocate(Uint32Array, capacity);
    this.payloadOffset = allocate(Uint32Array, capacity);
    this.coding = allocate(Uint16Array, capacity);
  }

  reserve(rows: number): void {
    if (this.count + rows <= this.stream.length) return;
    const larger = new IndexBuilder(2 * (this.count + rows));
    for (const name of RECORD_COLUMNS) {
      larger[name].set(this[name]);
      Object.assign(this, { [name]: larger[name] });
    }
  }

  /** The number of a stream, which is added if it is new. */
  streamNumber(id: string, rateHz: number): number {
    let byRate = this.#numbers.get(id);
    if (!byRate) this.#numbers.set(id, (byRate = new Map<number, number>()));
    let number = byRate.get(rateHz);
    if (number === undefined) byRate.set(rateHz, (number = this.streams.push({ id, rateHz }) - 1));
    return number;
  }

  /**
   * Returns the builder itself as the index. V8 keeps the loops over records optimised only if all indices share one
   * hidden class.
   */
  finish(consumedBytes: number, findings: Finding[]): RecordIndex {
    if (this.count < this.stream.length)
      for (const name of RECORD_COLUMNS) Object.assign(this, { [name]: this[name].subarray(0, this.count) });
    this.consumedBytes = consumedBytes;
    this.findings = findings;
    return this;
  }
}
