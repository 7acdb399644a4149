// The account is stored by partition: account/YEAR/NET.STA/ for days, and account/events/XX/ for events. Each is a folder
// of batches. Archive format 1 kept all batches in account/ itself, and those are read too until a run has moved them.
import { AccountWriter, Batches, digestOf, Spool, type AccountFormat, type Batch } from "@seisq/build";
import {
  ALL_TIME,
  compareText,
  daysOf,
  forEachConcurrently,
  getOrAdd,
  groupBy,
  groupsByWeight,
  stationMatcher,
  stationOf,
  unescapeName,
  yearOfDay,
  type Span,
} from "@seisq/core";
import type { Store } from "@seisq/store";
import { folderOfEvent } from "../layout/event-keys.js";
import { nameInKey, type Selection } from "../layout/names.js";
import { ALL_DAYS, channelGroup, encodeRows, eventGroup, type DayRange, type NewRow } from "./account-rows.js";
import { Account } from "./account.js";

const SUFFIX = ".tsv";
const LINE_END = Buffer.from("\n");
const EVENT_FOLDER = "events/";
const READS_AT_ONCE = 16;
const STATIONS_READ_AHEAD = 8;
/** Events are handed to a reader in groups with about this much text. */
const EVENT_GROUP_BYTES = 1_000_000;

const stationPrefix = (root: string, station: string, year: number): string => `${root}${year}/${nameInKey(station)}/`;

/** The order of stations that follows from the order of ids. */
export const compareStations = (a: string, b: string): number => compareText(`${a}.`, `${b}.`);

function stationOfFolder(name: string): string {
  try {
    return unescapeName(name);
  } catch {
    return name;
  }
}

/** Whether some days reach into a year. */
export function hasDaysIn(year: number, [first, end]: DayRange): boolean {
  return !(year < yearOfDay(first)) && !(year > yearOfDay(end - 1)); // The year of an open end is NaN.
}

/** The rows of all events, which are stored by the hash of their ids, to be read in any order. */
export class EventAccounts {
  readonly spool = new Spool();

  /** Sorted. */
  events(): string[] {
    return this.spool.names().sort();
  }

  of(...events: string[]): Account {
    const lines = events.flatMap((event) => this.spool.read(event));
    return new Account([{ key: "", bytes: Buffer.from(`${lines.join("\n")}\n`) }]);
  }

  close(): void {
    this.spool.close();
  }
}

/** Reads an account partition by partition. */
export class AccountReader {
  readonly #store: Store;
  readonly #root: string;
  /** The batches of archive format 1, and their channels by station. */
  readonly #unpartitioned: Account;
  readonly #unpartitionedIds: Map<string, string[]>;
  #years: Promise<number[]> | undefined;

  constructor(store: Store, root: string, unpartitioned = new Account()) {
    this.#store = store;
    this.#root = root;
    this.#unpartitioned = unpartitioned;
    this.#unpartitionedIds = groupBy(unpartitioned.ids(), stationOf);
  }

  get hasFormat1Batches(): boolean {
    return this.#unpartitioned.lines.size > 0;
  }

  async #yearsWithin(days: DayRange): Promise<number[]> {
    this.#years ??= this.#store.folders(this.#root).then((names) => names.map(Number).filter(Number.isInteger));
    this.#years.catch(() => (this.#years = undefined));
    return (await this.#years).filter((year) => hasDaysIn(year, days));
  }

  /** The stations that may have rows within a selection, in order, each with the years of its partitions. */
  async stations({ channels, span = ALL_TIME }: Selection = {}): Promise<Map<string, number[]>> {
    const found = new Map([...this.#unpartitionedIds.keys()].map((station) => [station, [] as number[]]));
    for (const year of await this.#yearsWithin(daysOf(span))) {
      for (const name of await this.#store.folders(`${this.#root}${year}/`))
        getOrAdd(found, stationOfFolder(name), () => []).push(year);
    }
    const isWanted = stationMatcher(channels);
    return new Map([...found].filter(([station]) => isWanted(station)).sort(([a], [b]) => compareStations(a, b)));
  }

  /** The rows of one station on some days. `years` are those of its partitions, if the caller knows them. */
  async ofStation(station: string, days = ALL_DAYS, years?: readonly number[]): Promise<Account> {
    const wanted = years?.filter((year) => hasDaysIn(year, days)) ?? (await this.#yearsWithin(days));
    const batches = await Promise.all(
      wanted.map((year) => new Batches(this.#store, stationPrefix(this.#root, station, year), SUFFIX).readAll()),
    );
    const account = new Account(batches.flat(), days);
    account.include(this.#unpartitioned, (this.#unpartitionedIds.get(station) ?? []).map(channelGroup));
    return account;
  }

  /** The rows of a channel's station. */
  ofChannel(id: string, span: Span = ALL_TIME): Promise<Account> {
    return this.ofStation(stationOf(id), daysOf(span));
  }

  /** The rows of the days within a selection, station by station. A part may hold other channels of its station. */
  async *byStation(selection: Selection = {}): AsyncGenerator<Account> {
    const days = daysOf(selection.span ?? ALL_TIME);
    for (const group of groupsByWeight(await this.stations(selection), STATIONS_READ_AHEAD))
      yield* await Promise.all(group.map(([station, years]) => this.ofStation(station, days, years)));
  }

  async #eventFolders(): Promise<string[]> {
    return (await this.#store.folders(this.#root + EVENT_FOLDER)).map((name) => `${this.#root}${EVENT_FOLDER}${name}/`);
  }

  async hasDays(): Promise<boolean> {
    return this.#unpartitionedIds.size > 0 || (await this.#yearsWithin(ALL_DAYS)).length > 0;
  }

  async hasEvents(): Promise<boolean> {
    return this.#unpartitioned.events().length > 0 || (await this.#eventFolders()).length > 0;
  }

  /** The rows of the events in one of the 256 folders. */
  async ofEventFolder(folder: string): Promise<Account> {
    const prefix = `${this.#root}${EVENT_FOLDER}${folder}/`;
    const account = new Account(await new Batches(this.#store, prefix, SUFFIX).readAll());
    const own = this.#unpartitioned.events().filter((event) => folderOfEvent(event) === folder);
    account.include(this.#unpartitioned, own.map(eventGroup));
    return account;
  }

  /** The folders that have rows of events. */
  async eventFolders(): Promise<string[]> {
    const stored = await this.#store.folders(this.#root + EVENT_FOLDER);
    return [...new Set([...stored, ...this.#unpartitioned.events().map(folderOfEvent)])].sort();
  }

  /** The caller must close the result. */
  async ofEvents(): Promise<EventAccounts> {
    const all = new EventAccounts();
    const take = (account: Account): void => {
      for (const event of account.events())
        for (const { bytes } of account.lines.get(eventGroup(event))!) all.spool.add(event, bytes.toString());
    };
    take(this.#unpartitioned);
    await forEachConcurrently(await this.#eventFolders(), READS_AT_ONCE, async (prefix) =>
      take(new Account(await new Batches(this.#store, prefix, SUFFIX).readAll())),
    );
    return all;
  }

  /** The parts of the account within a selection: the days by station, and then all events in the order of their ids. */
  async *parts(selection: Selection = {}): AsyncGenerator<Account> {
    yield* this.byStation(selection);
    const all = await this.ofEvents();
    try {
      for (const events of groupsByWeight(all.events(), EVENT_GROUP_BYTES, (event) => all.spool.sizeOf(event)))
        yield all.of(...events);
    } finally {
      all.close();
    }
  }
}

/** A channel or an event that has a single line needs no merging, so that line is copied without being parsed. */
function mergeBatches(batches: readonly Batch[]): Buffer {
  const account = new Account(batches);
  const parts = [...account.lines].flatMap(([group, lines]) =>
    lines.length === 1 ? [lines[0]!.bytes, LINE_END] : encodeRows(account.rowsWithRetired(group)),
  );
  return Buffer.concat(parts);
}

/** The account of one dataset. */
export class AccountStore {
  readonly #store: Store;
  readonly #root: string;
  readonly #format: AccountFormat<NewRow>;

  constructor(store: Store, root: string) {
    this.#store = store;
    this.#root = root;
    // An event's rows come one after another, and its folder takes a hash to find.
    let latest = { event: "", folder: folderOfEvent("") };
    const folderOf = (event: string): string =>
      (event === latest.event ? latest : (latest = { event, folder: folderOfEvent(event) })).folder;
    this.#format = {
      suffix: SUFFIX,
      prefixOf: ({ id, day, event }) =>
        event === undefined
          ? stationPrefix(root, stationOf(id), yearOfDay(day))
          : `${root}${EVENT_FOLDER}${folderOf(event)}/`,
      encode: encodeRows,
      merge: mergeBatches,
    };
  }

  /** A reader of both formats. A migration writes before it deletes, so in this order no row is missed. */
  async open(): Promise<AccountReader> {
    const unpartitioned = await new Batches(this.#store, this.#root, SUFFIX).readAll();
    return new AccountReader(this.#store, this.#root, new Account(unpartitioned));
  }

  /** A reader for a caller who knows that no batch of archive format 1 is left. */
  openPartitioned(): AccountReader {
    return new AccountReader(this.#store, this.#root);
  }

  /** All rows within a selection at once. It is for a reader that keeps them, such as the server. */
  async load(selection: Selection = {}): Promise<Account> {
    const whole = new Account([], daysOf(selection.span ?? ALL_TIME));
    for await (const part of (await this.open()).parts(selection)) whole.include(part);
    return whole;
  }

  /** Changes whenever the stored account does. */
  async revision(): Promise<string> {
    const keys = await this.#store.keys(this.#root);
    return keys.length === 0 ? "" : digestOf(keys.join());
  }

  writer(run = 0): AccountWriter<NewRow> {
    return new AccountWriter(this.#store, this.#format, run);
  }

  /** Moves the rows of archive format 1 into their partitions, with their dates. It may be killed or run twice. */
  async migrate(): Promise<void> {
    const batches = await new Batches(this.#store, this.#root, SUFFIX).readAll();
    const old = new Account(batches);
    const stations = [...groupBy(old.ids(), stationOf).values()].map((ids) => ids.map(channelGroup));
    const eventFolders = [...groupBy(old.events(), folderOfEvent).values()].map((events) => events.map(eventGroup));
    await forEachConcurrently([...stations, ...eventFolders], READS_AT_ONCE, async (groups) => {
      const rows = groups.flatMap((group) => old.rowsWithRetired(group));
      for (const [prefix, own] of groupBy(rows, this.#format.prefixOf))
        await new Batches(this.#store, prefix, SUFFIX).add([encodeRows(own)], { leastMs: old.writtenMs, settle: true });
    });
    for (const { key } of batches) await this.#store.delete(key);
  }
}
