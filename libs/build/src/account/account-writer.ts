import { forEachConcurrently, getOrAdd, groupBy, isStoreFault } from "@seisq/core";
import type { Store } from "@seisq/store";
import { removeInOrder } from "../commits/generations.js";
import { Batches, type Batch } from "./batches.js";
import type { RowDate } from "./rows.js";

const FLUSH_AFTER_MS = 2000;
const FLUSH_AT_ROWS = 5000;
const COMPACT_EVERY_BATCHES = 8;
const PARTITIONS_AT_ONCE = 16;
/** Files wait to be removed until there are so many, or the writer is closed. */
const REMOVALS_AT_ONCE = 2000;

/** How the rows of one account are stored. */
export interface AccountFormat<Row> {
  /** The folder of the partition that a row belongs to. */
  prefixOf(row: Row): string;
  readonly suffix: string;
  encode(rows: readonly (Row & RowDate)[]): Uint8Array;
  /** One batch that says the same as several of one partition. */
  merge(batches: readonly Batch[]): Uint8Array;
}

/** Adds rows to an account. Every few seconds, each partition that has new rows gets a batch. */
export class AccountWriter<Row> {
  /** The number of the run, which orders its rows among those of others. */
  run: number;
  readonly #store: Store;
  readonly #format: AccountFormat<Row>;
  /** By partition: how many batches this writer has added since it last compacted it. */
  readonly #uncompacted = new Map<string, number>();
  #pending: (Row & RowDate)[] = [];
  #removals: (readonly string[])[] = [];
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #lastMs = 0;

  constructor(store: Store, format: AccountFormat<Row>, run = 0) {
    this.#store = store;
    this.#format = format;
    this.run = run;
  }

  /** Rows without a run number are ordered by date alone. This dates them after earlier rows, whatever the clock says. */
  dateAfter(atMs: number): void {
    this.#lastMs = Math.max(this.#lastMs, atMs + 1);
  }

  /** Takes all rows of one shard. Await it, so that rows cannot pile up faster than they are stored. */
  async record(...rows: Row[]): Promise<void> {
    this.#lastMs = Math.max(this.#lastMs, Date.now());
    for (const row of rows) this.#pending.push({ ...row, atMs: this.#lastMs, run: this.run });
    // A flush that fails keeps its rows for the next one, and `close` throws if the last one fails.
    const flushQuietly = (): Promise<void> => this.flush().catch(() => undefined);
    if (this.#pending.length % FLUSH_AT_ROWS < rows.length) await flushQuietly();
    else this.#timer ??= setTimeout(() => void flushQuietly(), FLUSH_AFTER_MS).unref();
  }

  /** Removes a shard's files once its rows are stored, so that a killed run leaves no removal that looks like a loss. */
  async removeAfterRecording(keys: readonly string[]): Promise<void> {
    if (this.#removals.push(keys) >= REMOVALS_AT_ONCE) await this.#flushAndRemove();
  }

  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const write = (): Promise<void> => this.#writePending();
    this.#writing = this.#writing.then(write, write);
    return this.#writing;
  }

  async close(): Promise<void> {
    await this.#flushAndRemove();
    await forEachConcurrently([...this.#uncompacted.keys()], PARTITIONS_AT_ONCE, (prefix) => this.#compact(prefix));
  }

  async #flushAndRemove(): Promise<void> {
    const removals = this.#removals;
    this.#removals = [];
    await this.flush();
    await forEachConcurrently(removals, PARTITIONS_AT_ONCE, (keys) => removeInOrder(this.#store, keys));
  }

  #batchesOf(prefix: string): Batches {
    return new Batches(this.#store, prefix, this.#format.suffix);
  }

  async #writePending(): Promise<void> {
    const unwritten = groupBy(this.#pending, (row) => this.#format.prefixOf(row));
    if (unwritten.size === 0) return;
    this.#pending = [];
    this.#lastMs++; // Within a batch the order decides between rows of one date. Between batches only the date can.
    try {
      await forEachConcurrently([...unwritten], PARTITIONS_AT_ONCE, async ([prefix, rows]) => {
        await this.#batchesOf(prefix).add([this.#format.encode(rows)], { leastMs: this.#lastMs });
        unwritten.delete(prefix);
        const count = getOrAdd(this.#uncompacted, prefix, () => 0) + 1;
        this.#uncompacted.set(prefix, count);
        if (count >= COMPACT_EVERY_BATCHES) await this.#compact(prefix);
      });
    } catch (error) {
      this.#pending = [...[...unwritten.values()].flat(), ...this.#pending];
      throw error;
    }
  }

  /** Compacting only saves later reads, so a failure of it is left for the next run to make up. */
  async #compact(prefix: string): Promise<void> {
    this.#uncompacted.delete(prefix);
    await this.#batchesOf(prefix)
      .compact((batches) => [this.#format.merge(batches)])
      .catch((error: unknown) => {
        if (!isStoreFault(error)) throw error;
      });
  }
}
