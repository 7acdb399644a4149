import {
  ALL_TIME,
  calendarTime,
  compareText,
  DAY_US,
  dayOf,
  idMatcher,
  SeisData,
  SeisEvent,
  SeisqError,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { encodeSeis, readSeisHeader, readSeisWindow, type SeisHeader } from "@seisq/formats";
import { byteSource, getJson, nameIn, openStore, putJson, type ListOptions, type Store } from "@seisq/store";
import type { ByteSource } from "@seisq/core";
import { Account } from "./account.js";
import { BLANK_CHECKSUM, CHECKSUM_KEY, seal } from "./checksum.js";
import { EpochShelf } from "./epoch-shelf.js";
import {
  channelPrefix,
  currentOf,
  DATA,
  dayKey,
  idOfFolder,
  parseDayKey,
  type DayFile,
  type Succession,
} from "./keys.js";
import { provenanceOf, type Provenance } from "./provenance.js";
import type { Recipe } from "./recipe.js";
import { RunNumbers } from "./run-numbers.js";

/** The version of the layout. A reader refuses a higher one. */
export const ARCHIVE_FORMAT = 1;
export const MANIFEST = "seisq.json";
/** The folder in a raw SDS tree that holds the account of its downloads, as an archive without files. */
export const RAW_LEDGER = ".seisq";

/** The content of seisq.json. */
export interface Manifest {
  readonly format: number;
  readonly recipe: Recipe;
}

/** Which part of an archive. */
export interface Selection {
  /** Patterns such as `UW.*..EH?`; all channels by default. */
  readonly channels?: readonly string[];
  readonly span?: Span;
}

/** An archive in a folder or on S3. */
export class Archive {
  readonly store: Store;
  readonly epochs: EpochShelf;
  readonly runs: RunNumbers;

  /** Touches nothing, so the archive need not exist yet. */
  constructor(location: string) {
    this.store = openStore(location);
    this.epochs = new EpochShelf(this.store);
    this.runs = new RunNumbers(this.store);
  }

  /** Opens an archive that must exist. */
  static async open(location: string): Promise<Archive> {
    const archive = new Archive(location);
    if (await archive.manifest()) return archive;
    throw new SeisqError("not-found", `${location} is not a seisq archive: it has no ${MANIFEST}`);
  }

  async manifest(): Promise<Manifest | undefined> {
    const manifest = await getJson<Partial<Manifest> | null>(this.store, MANIFEST);
    if (manifest === undefined) return undefined;
    const name = nameIn(this.store, MANIFEST);
    if (typeof manifest?.format !== "number")
      throw new SeisqError("malformed", `${name} is damaged: it states no format`);
    if (manifest.format > ARCHIVE_FORMAT) {
      throw new SeisqError(
        "unsupported",
        `${name}: format ${manifest.format} is newer than this seisq, which reads up to ${ARCHIVE_FORMAT}; upgrade it`,
      );
    }
    if (!Array.isArray(manifest.recipe?.steps))
      throw new SeisqError("malformed", `${name} is damaged: it states no recipe`);
    return manifest as Manifest;
  }

  /** With `first`, fails with "conflict" if another run has made the archive meanwhile. */
  async setRecipe(recipe: Recipe, first = false): Promise<void> {
    await putJson(this.store, MANIFEST, { format: ARCHIVE_FORMAT, recipe }, first ? { ifStamp: null } : {});
  }

  account(): Promise<Account> {
    return Account.load(this.store);
  }

  /** The channels that have a folder, sorted. */
  async ids(patterns?: readonly string[]): Promise<string[]> {
    return (await this.store.folders(DATA))
      .flatMap((name) => idOfFolder(name) ?? [])
      .filter(idMatcher(patterns))
      .sort(compareText);
  }

  /** All files of a channel by day, superseded ones included. A span only spares listing other years. */
  async generations(id: string, span: Span = ALL_TIME, options?: ListOptions): Promise<Map<number, DayFile[]>> {
    const isShort = span.endUs - span.startUs < 366 * DAY_US;
    const years = isShort
      ? new Set(
          [span.startUs - DAY_US, (span.startUs + span.endUs) / 2, span.endUs].map(
            (timeUs) => `${calendarTime(timeUs).year}/`,
          ),
        )
      : [""];
    const days = new Map<number, DayFile[]>();
    for (const year of years) {
      for (const key of await this.store.keys(channelPrefix(id) + year, options)) {
        const file = parseDayKey(key);
        if (file) days.set(file.day, [...(days.get(file.day) ?? []), file]);
      }
    }
    return days;
  }

  /** The current files of a channel that reach into a span, in time order. */
  async filesOf(id: string, span: Span = ALL_TIME): Promise<DayFile[]> {
    return [...(await this.generations(id, span)).values()]
      .map((files) => currentOf(files)!)
      .filter(({ startUs, lastUs }) => startUs < span.endUs && lastUs >= span.startUs)
      .sort((a, b) => a.day - b.day);
  }

  /** The current files, by channel and time. */
  async *files({ channels, span }: Selection = {}): AsyncGenerator<DayFile> {
    for (const id of await this.ids(channels)) yield* await this.filesOf(id, span);
  }

  /** All of a file but its samples. */
  async header(key: string): Promise<{ source: ByteSource; header: SeisHeader }> {
    const info = await this.store.head(key);
    if (!info) throw new SeisqError("not-found", `${nameIn(this.store, key)}: no such file`);
    const source = byteSource(this.store, info);
    return { source, header: await readSeisHeader(source) };
  }

  /** Undefined for a file that is gone or too damaged to have one. Trouble with the store itself still throws. */
  async intactHeader(key: string): Promise<SeisHeader | undefined> {
    try {
      return (await this.header(key)).header;
    } catch (error) {
      if (error instanceof SeisqError && error.code !== "storage") return undefined;
      throw error;
    }
  }

  /** What made the file of a day or an event. Undefined for a file that is gone, or too damaged to say. */
  async provenance(key: string): Promise<Provenance | undefined> {
    const header = await this.intactHeader(key);
    const holder = header?.object instanceof SeisEvent ? header.object.hdr : header?.channels[0]?.channel;
    return holder && provenanceOf(holder);
  }

  /** The samples of a file within a span, reading only their blocks. If a run has just replaced the file, of the new one. */
  async readFile(file: DayFile, span: Span = ALL_TIME): Promise<SeisChannel[]> {
    try {
      const { source, header } = await this.header(file.key);
      return (await readSeisWindow(source, header, span)).filter(({ segments }) => segments.length > 0);
    } catch (error) {
      if (!(error instanceof SeisqError) || error.code !== "not-found") throw error;
      const successor = currentOf((await this.generations(file.id)).get(file.day) ?? []);
      if (successor?.key === file.key) throw error;
      return successor ? this.readFile(successor, span) : [];
    }
  }

  /** Commits one channel on one day. There are several channels where the rate or the metadata changed within it. */
  async commitDay(channels: readonly SeisChannel[], fingerprint: string, succession: Succession): Promise<DayFile> {
    const startUs = Math.min(...channels.map((channel) => channel.startUs));
    const lastUs = Math.max(...channels.map((channel) => channel.lastUs));
    const file = { id: channels[0]!.id, startUs, lastUs, generation: succession.generation, fingerprint };
    const key = dayKey(file);
    await this.commit(key, new SeisData(channels), channels[0]!, succession);
    return { ...file, key, day: dayOf(startUs) };
  }

  /** Writes an object with its checksum in the `misc` of `holder`, a part of it, and then removes what it succeeds. */
  async commit(
    key: string,
    object: Parameters<typeof encodeSeis>[0][number],
    holder: Pick<SeisChannel, "misc">,
    { replaces }: Succession,
  ): Promise<void> {
    holder.misc.set(CHECKSUM_KEY, BLANK_CHECKSUM);
    const parts = encodeSeis([object], { compress: true });
    seal(parts);
    await this.store.put(key, parts, { settle: replaces.length > 0 });
    await this.remove(replaces.filter((old) => old !== key));
  }

  /** Deletes in the order given: with the current file last, an older one never comes back into view. */
  async remove(keys: readonly string[]): Promise<void> {
    for (const key of keys) await this.store.delete(key);
  }
}
