import { groupBy } from "@seisq/core";
import type { Store } from "@seisq/store";
import {
  channelGroup,
  encodeLine,
  eventGroup,
  eventOfGroup,
  fingerprintPrefixesOf,
  groupOf,
  idOfGroup,
  indexLines,
  latestOf,
  rowsOf,
  standingsOf,
  type AccountRow,
  type Line,
  type Standing,
} from "./account-rows.js";
import { Batches, dateOfBatch, type Batch } from "./batches.js";

const FLUSH_AFTER_MS = 2000;
const FLUSH_AT_ROWS = 20_000;
const COMPACT_EVERY_FLUSHES = 16;

const batchesIn = (store: Store): Batches => new Batches(store, "account/", ".tsv");

/** What became of every shard that a job asked for, as it stood when it was loaded. */
export class Account {
  readonly #lines = new Map<string, Line[]>();
  /** The rows of the groups that have been amended. */
  readonly #amended = new Map<string, AccountRow[]>();
  /** The latest date in it, in milliseconds since 1970, is no later than this. */
  readonly writtenMs: number;

  constructor(batches: readonly Batch[] = []) {
    for (const { bytes } of batches) indexLines(bytes, this.#lines);
    this.writtenMs = batches.reduce((most, { key }) => Math.max(most, dateOfBatch(key)), 0);
  }

  /** The highest run number in it. */
  get latestRun(): number {
    let latest = 0;
    for (const lines of this.#lines.values())
      for (const { run } of lines.flatMap(standingsOf)) latest = Math.max(latest, run);
    return latest;
  }

  static async load(store: Store): Promise<Account> {
    return new Account(await batchesIn(store).readAll());
  }

  /** Changes whenever the stored account does, and costs one listing. */
  static async revision(store: Store): Promise<string> {
    return (await batchesIn(store).list()).map(({ key }) => key).join();
  }

  /** The channels that have days in it, sorted. */
  ids(): string[] {
    return [...this.#lines.keys()].flatMap((group) => idOfGroup(group) ?? []).sort();
  }

  events(): string[] {
    return [...this.#lines.keys()].flatMap((group) => eventOfGroup(group) ?? []).sort();
  }

  /** A channel's rows, by day. */
  rows(id: string): AccountRow[] {
    return this.#rows(channelGroup(id));
  }

  eventRows(event: string): AccountRow[] {
    return this.#rows(eventGroup(event));
  }

  /** Like `rows`, but several times as fast. */
  standings(id: string): Standing[] {
    const group = channelGroup(id);
    return this.#amended.get(group) ?? latestOf(group, (this.#lines.get(group) ?? []).flatMap(standingsOf));
  }

  /** How the fingerprints of a channel's rows begin, those of superseded rows included. It parses no row. */
  fingerprintPrefixes(id: string, digits: number): string[] {
    return (this.#lines.get(channelGroup(id)) ?? []).flatMap((line) => [...fingerprintPrefixesOf(line, digits)]);
  }

  /** Shows these in place of all the rows of their channel or event. Nothing is stored. */
  amend(rows: AccountRow[]): void {
    this.#amended.set(groupOf(rows[0]!), rows);
  }

  #rows(group: string): AccountRow[] {
    return (
      this.#amended.get(group)?.slice() ??
      latestOf(
        group,
        (this.#lines.get(group) ?? []).flatMap((line) => rowsOf(group, line)),
      )
    );
  }

  /** One batch that says the same. */
  encode(): Uint8Array[] {
    return [Buffer.concat([...this.#lines.keys()].sort().map((group) => encodeLine(group, this.#rows(group))))];
  }
}

/** A row that is yet to be dated. */
export type NewRow = Omit<AccountRow, "atMs" | "run">;

/** Adds rows to an archive's account, in a batch every few seconds. */
export class AccountWriter {
  readonly #batches: Batches;
  #pending: AccountRow[] = [];
  #timer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #flushes = 0;
  #lastMs: number;
  readonly #run: number;

  /** Rows without a run number are ordered by date alone, so they are dated after `afterMs` whatever the clock says. */
  constructor(store: Store, afterMs = 0, run = 0) {
    this.#run = run;
    this.#batches = batchesIn(store);
    this.#lastMs = afterMs + 1;
  }

  /** Give all rows of one event in one call. Await it, so that rows cannot pile up faster than they are stored. */
  async record(...rows: NewRow[]): Promise<void> {
    const atMs = (this.#lastMs = Math.max(this.#lastMs, Date.now()));
    for (const row of rows) this.#pending.push({ ...row, atMs, run: this.#run });
    // A flush that fails keeps its rows for the next one, and `close` throws if the last one fails.
    const flushQuietly = (): Promise<void> => this.flush().catch(() => undefined);
    if (this.#pending.length % FLUSH_AT_ROWS < rows.length) await flushQuietly();
    else this.#timer ??= setTimeout(() => void flushQuietly(), FLUSH_AFTER_MS).unref();
  }

  flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    const write = (): Promise<void> => this.#write();
    return (this.#writing = this.#writing.then(write, write));
  }

  async #write(): Promise<void> {
    const rows = this.#pending;
    if (rows.length === 0) return;
    this.#pending = [];
    this.#lastMs++; // Within a batch the order decides between rows of one date. Between batches only the date can.
    const lines = [...groupBy(rows, groupOf)].map(([group, own]) => encodeLine(group, own));
    try {
      await this.#batches.add([Buffer.concat(lines)], [], this.#lastMs);
    } catch (error) {
      this.#pending = [...rows, ...this.#pending];
      throw error;
    }
    if (++this.#flushes % COMPACT_EVERY_FLUSHES === 0) await this.#compact();
  }

  #compact(): Promise<void> {
    return this.#batches.compact((batches) => new Account(batches).encode());
  }

  async close(): Promise<void> {
    await this.flush();
    if (this.#flushes > 0) await this.#compact();
  }
}
