// A day has tens of thousands of records, so all that is done for each of them is done in a kernel.
import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import type { RecordTable } from "./table.js";

type Table = [table: number, capacity: number];
type Listed = [...Table, list: number, count: number];

const kernel = kernelModule<{
  select(...args: [...Table, count: number, intervals: number, spans: number, spanCount: number, list: number]): number;
  totals(...args: [...Listed, out: number]): void;
  segments(...args: [...Listed, rateHz: number, out: number]): number;
  timingSpans(...args: [...Listed, rateHz: number, out: number]): number;
  hourRuns(...args: [...Table, count: number, intervals: number, maxBytes: number, out: number]): number;
}>("record-table");

/** No result has more numbers for each record than this. */
const MAX_RESULT_COLUMNS = 4;

/** What some records come to together. */
export interface RecordTotals {
  readonly sampleCount: number;
  /** That of the longest record. */
  readonly maxSampleCount: number;
  readonly hasVersion3: boolean;
}

/**
 * Loops over the records of a table. A list of records is an array of their row numbers. Where a result is rows of
 * numbers, they lie end to end, and are valid until the next call.
 */
export class RecordLoops {
  /** Where the kernels find the table. */
  readonly address: number;
  readonly capacity: number;
  readonly #count: number;
  readonly #scratch: Scratch;
  readonly #results: Float64Array;

  private constructor(scratch: Scratch, table: RecordTable) {
    this.address = scratch.input(table.bytes);
    this.capacity = table.capacity;
    this.#count = table.count;
    this.#scratch = scratch;
    this.#results = scratch.array(Float64Array, MAX_RESULT_COLUMNS * (table.count + 1));
  }

  /** Runs a synchronous task. The lists that `select` gives are valid until it ends. */
  static over<T>(table: RecordTable, task: (loops: RecordLoops) => T): T {
    return withScratch((scratch) => task(new RecordLoops(scratch, table)));
  }

  #addressOfNumbers(numbers: ArrayLike<number>): number {
    const array = this.#scratch.array(Float64Array, numbers.length);
    array.set(numbers);
    return array.byteOffset;
  }

  /**
   * Lists the records that have a sample within any span. `boundsUs` has the start and the end of each span.
   * `intervalsUs` has each stream's sample interval, or NaN to leave the stream out.
   */
  select(intervalsUs: readonly number[], boundsUs: ArrayLike<number>): Int32Array {
    const list = this.#scratch.array(Int32Array, this.#count);
    const intervals = this.#addressOfNumbers(intervalsUs);
    const spans = this.#addressOfNumbers(boundsUs);
    const { address, capacity } = this;
    return list.subarray(
      0,
      kernel().select(address, capacity, this.#count, intervals, spans, boundsUs.length / 2, list.byteOffset),
    );
  }

  totals(list: Int32Array): RecordTotals {
    const results = this.#results;
    kernel().totals(this.address, this.capacity, this.#scratch.input(list), list.length, results.byteOffset);
    return { sampleCount: results[0]!, maxSampleCount: results[1]!, hasVersion3: results[2] === 1 };
  }

  #rowsOfThree(name: "segments" | "timingSpans", list: Int32Array, rateHz: number): Float64Array {
    const { address, capacity } = this;
    const out = this.#results.byteOffset;
    const count = kernel()[name](address, capacity, this.#scratch.input(list), list.length, rateHz, out);
    return this.#results.subarray(0, 3 * count);
  }

  /** Divides records of one stream wherever the time jumps or the rank changes. A row is start, sample count and rank. */
  segments(list: Int32Array, rateHz: number): Float64Array {
    return this.#rowsOfThree("segments", list, rateHz);
  }

  /** Joins adjacent records of one stream that state the same timing quality. A row is start, end and percent. */
  timingSpans(list: Int32Array, rateHz: number): Float64Array {
    return this.#rowsOfThree("timingSpans", list, rateHz);
  }

  /**
   * Divides all records into runs of one stream, within one hour and within `maxBytes`. A record that reaches into
   * another hour is a run of its own. A row is the number of the record after the run, its last sample's time, and the
   * sums of the two halves of its hashes.
   */
  hourRuns(intervalsUs: readonly number[], maxBytes: number): Float64Array {
    const { address, capacity } = this;
    const intervals = this.#addressOfNumbers(intervalsUs);
    const count = kernel().hourRuns(address, capacity, this.#count, intervals, maxBytes, this.#results.byteOffset);
    return this.#results.subarray(0, 4 * count);
  }
}
