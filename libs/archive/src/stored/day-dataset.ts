import { currentOf } from "@seisq/build";
import {
  ALL_TIME,
  compareText,
  DAY_US,
  daysOf,
  daySpan,
  formatDay,
  getOrAdd,
  hasCode,
  idMatcher,
  yearOfDay,
  type Span,
} from "@seisq/core";
import type { ListOptions, Store } from "@seisq/store";
import { AccountStore, hasDaysIn } from "../account/account-store.js";
import { channelPrefix, idOfFolder, parseDayKey, type DayFile, type DayLayout } from "../layout/day-keys.js";
import { ACCOUNT, DATA } from "../layout/names.js";

/** For a span over more years than this, it is cheaper to ask which years a channel has than to list each. */
const MAX_YEARS_GUESSED = 2;
/** The length of the date that a file's name begins with. */
const DATE_LENGTH = 8;

/** A day as a file's name begins with it. `otherwise` stands for a day that has no such name. */
function dateInKey(day: number, otherwise: string): string {
  const year = yearOfDay(day);
  return year >= 1000 && year <= 9999 ? formatDay(day).replaceAll("-", "") : otherwise;
}

/** Results with a file for each channel and day, and their account: an archive's waveforms, or one of its tables. */
export class DayDataset {
  readonly layout: DayLayout;
  readonly account: AccountStore;
  readonly #store: Store;

  constructor(store: Store, layout: DayLayout) {
    this.#store = store;
    this.layout = layout;
    this.account = new AccountStore(store, layout.prefix + ACCOUNT);
  }

  /** The channels that have a folder, sorted. */
  async ids(patterns?: readonly string[]): Promise<string[]> {
    return (await this.#store.folders(this.layout.prefix + DATA))
      .flatMap((name) => idOfFolder(name) ?? [])
      .filter(idMatcher(patterns))
      .sort(compareText);
  }

  /** The folders that hold a channel's files of some days. */
  async #foldersOf(id: string, first: number, end: number): Promise<string[]> {
    const prefix = channelPrefix(id, this.layout);
    if (!Number.isFinite(first) && !Number.isFinite(end)) return [prefix];
    const firstYear = yearOfDay(first);
    const yearCount = yearOfDay(end - 1) - firstYear + 1;
    const years =
      yearCount <= MAX_YEARS_GUESSED
        ? Array.from({ length: Math.max(0, yearCount) }, (_, index) => firstYear + index)
        : (await this.#store.folders(prefix)).map(Number).filter((year) => hasDaysIn(year, [first, end]));
    return years.map((year) => `${prefix}${year}/`);
  }

  /** All files of a channel on the days that a span reaches into, superseded ones included, by day. */
  async generations(id: string, span: Span = ALL_TIME, options?: ListOptions): Promise<Map<number, DayFile[]>> {
    const [first, end] = daysOf(span);
    const firstDate = dateInKey(first, "");
    const lastDate = dateInKey(end - 1, "~");
    const isWanted = (_key: string, name: string): boolean => {
      const date = name.slice(0, DATE_LENGTH);
      return date >= firstDate && date <= lastDate;
    };
    const days = new Map<number, DayFile[]>();
    for (const folder of await this.#foldersOf(id, first, end)) {
      for (const key of await this.#store.keys(folder, { ...options, isWanted })) {
        const file = parseDayKey(key, id);
        if (file) getOrAdd(days, file.day, () => []).push(file);
      }
    }
    return days;
  }

  async currentFile(id: string, day: number): Promise<DayFile | undefined> {
    return currentOf((await this.generations(id, daySpan(day))).get(day) ?? []);
  }

  /** Reads a file or, if a run has just replaced it, the new one. Undefined if it was removed. */
  async readLatest<Content>(file: DayFile, read: (file: DayFile) => Promise<Content>): Promise<Content | undefined> {
    try {
      return await read(file);
    } catch (error) {
      if (!hasCode(error, "not-found")) throw error;
      const successor = await this.currentFile(file.id, file.day);
      if (successor?.key === file.key) throw error;
      return successor && this.readLatest(successor, read);
    }
  }

  /** The current files of a channel that reach into a span, in time order. */
  async filesOf(id: string, span: Span = ALL_TIME): Promise<DayFile[]> {
    // A day's last samples may have been moved onto a grid, and so a little past midnight.
    const listed = await this.generations(id, { ...span, startUs: span.startUs - DAY_US });
    return [...listed.values()]
      .map((files) => currentOf(files)!)
      .filter(({ startUs, lastUs }) => startUs < span.endUs && lastUs >= span.startUs)
      .sort((a, b) => a.day - b.day);
  }
}
