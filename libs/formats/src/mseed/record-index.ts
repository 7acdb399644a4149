import type { Finding } from "@seisq/core";
import { allocate, RECORD_ROW_BYTES, RecordTable } from "@seisq/kernels";

/** The records of one channel at one rate. */
export interface RecordStream {
  readonly id: string;
  readonly rateHz: number;
}

/** The data records in some bytes, in file order. */
export class RecordIndex extends RecordTable {
  /** The column `stream` has indices into these. */
  readonly streams: RecordStream[] = [];
  /** The number of bytes that were scanned. It is all of them, unless `more` was set. */
  consumedBytes = 0;
  findings: Finding[] = [];
  readonly #numbers = new Map<string, Map<number, number>>();

  constructor(capacity: number) {
    super(allocate(Uint8Array, capacity * RECORD_ROW_BYTES));
  }

  /** The number of a stream, which is added if it is new. */
  streamNumber(id: string, rateHz: number): number {
    let byRate = this.#numbers.get(id);
    if (!byRate) this.#numbers.set(id, (byRate = new Map<number, number>()));
    let number = byRate.get(rateHz);
    if (number === undefined) byRate.set(rateHz, (number = this.streams.push({ id, rateHz }) - 1));
    return number;
  }
}

/** 53 bits of a record's hash as one number, for detecting duplicates. */
export const recordKey = ({ hashHigh, hashLow }: RecordIndex, record: number): number =>
  (hashHigh[record]! >>> 11) * 2 ** 32 + hashLow[record]!;
