import { commitFile, RunNumbers, type Commit, type Succession } from "@seisq/build";
import {
  ALL_TIME,
  dayOf,
  SeisData,
  SeisEvent,
  SeisqError,
  type ByteSource,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { encodeSeis, readSeisHeader, readSeisWindow, type PendingPasses, type SeisHeader } from "@seisq/formats";
import { byteSource, getJson, mustGet, nameIn, openStore, putJson, type S3Options, type Store } from "@seisq/store";
import type { ShardRow } from "../account/account-rows.js";
import type { Account } from "../account/account.js";
import { BLANK_CHECKSUM, CHECKSUM_KEY, seal } from "../layout/checksum.js";
import { dayKey, layoutOf, parseDayKey, WAVEFORM_LAYOUT, type DayFile } from "../layout/day-keys.js";
import {
  correlationDataset,
  CORRELATIONS,
  MANIFEST,
  TABLE_EXTENSION,
  TABLES,
  type Selection,
} from "../layout/names.js";
import { epochsOfChannels, provenanceOf, WINDOWS_KEY, type Provenance } from "../layout/provenance.js";
import type { Recipe } from "../layout/recipe.js";
import { DayDataset } from "./day-dataset.js";
import { EpochStore } from "./epoch-store.js";
import { decodeTableFile, type TableFile } from "./table-file.js";

/** The version of the layout. A reader refuses a higher one. */
export const ARCHIVE_FORMAT = 2;

/** The content of seisq.json. */
export interface Manifest {
  readonly format: number;
  readonly recipe: Recipe;
}

/** What a file says of itself: what made it, and the rows that the account should have of it. */
export interface FileDescription {
  readonly provenance: Provenance;
  /** The row of a day, or the rows of an event's windows. */
  readonly rows: ShardRow[];
}

function describeSeisFile({ object, channels: entries }: SeisHeader): FileDescription | undefined {
  const channels = entries.map(({ channel }) => channel);
  const holder = object instanceof SeisEvent ? object.hdr : channels[0];
  const provenance = holder && provenanceOf(holder);
  if (!provenance) return undefined;
  const { fingerprint, source, outcome } = provenance;
  const windows = holder.misc.get(WINDOWS_KEY);
  if (typeof windows !== "string")
    return {
      provenance,
      rows: [{ id: channels[0]!.id, ...outcome, fingerprint, source, ...epochsOfChannels(channels) }],
    };
  const rows = (JSON.parse(windows) as ShardRow[]).map((row) => ({ ...row, fingerprint }));
  return { provenance, rows: rows.map((row, index) => (index === 0 ? { ...row, source } : row)) };
}

/** An archive in a folder or on S3. */
export class Archive {
  readonly store: Store;
  /** The waveform days. Their account also has the rows of events. */
  readonly days: DayDataset;
  readonly epochs: EpochStore;
  readonly runs: RunNumbers;

  /** Touches nothing, so the archive need not exist yet. */
  constructor(location: string, s3Options?: S3Options) {
    this.store = openStore(location, s3Options);
    this.days = new DayDataset(this.store, WAVEFORM_LAYOUT);
    this.epochs = new EpochStore(this.store);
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

  /** With `isFirst`, it fails with "conflict" if another run has made the archive meanwhile. */
  async setRecipe(recipe: Recipe, isFirst = false): Promise<void> {
    await putJson(this.store, MANIFEST, { format: ARCHIVE_FORMAT, recipe }, isFirst ? { ifStamp: null } : {});
  }

  /** The waveform days or, with a name, that table or dataset of correlations. */
  dataset(table?: string): DayDataset {
    return table === undefined ? this.days : new DayDataset(this.store, layoutOf(table));
  }

  /** The names of the tables that have a folder. */
  tableNames(): Promise<string[]> {
    return this.store.folders(TABLES);
  }

  /** The names of the datasets of correlations that have a folder. */
  async correlationDatasets(): Promise<string[]> {
    return (await this.store.folders(CORRELATIONS)).map(correlationDataset);
  }

  /** What `dataset` takes for each dataset that the archive has. */
  async datasetNames(): Promise<(string | undefined)[]> {
    return [undefined, ...(await this.tableNames()), ...(await this.correlationDatasets())];
  }

  /** The rows within a selection, all in memory. */
  account(selection?: Selection): Promise<Account> {
    return this.days.account.load(selection);
  }

  /** The channels that have a folder of waveforms, sorted. */
  ids(patterns?: readonly string[]): Promise<string[]> {
    return this.days.ids(patterns);
  }

  /** The current waveform files of a channel that reach into a span, in time order. */
  filesOf(id: string, span?: Span): Promise<DayFile[]> {
    return this.days.filesOf(id, span);
  }

  /** The current waveform files, by channel and time. */
  async *files({ channels, span }: Selection = {}): AsyncGenerator<DayFile> {
    for (const id of await this.ids(channels)) yield* await this.filesOf(id, span);
  }

  /** All of a waveform file but its samples. */
  async header(key: string): Promise<{ source: ByteSource; header: SeisHeader }> {
    const info = await this.store.head(key);
    if (!info) throw new SeisqError("not-found", `${nameIn(this.store, key)}: no such file`);
    const source = byteSource(this.store, info);
    return { source, header: await readSeisHeader(source) };
  }

  async tableFile<Content>(key: string): Promise<TableFile<Content>> {
    return decodeTableFile((await mustGet(this.store, key)).bytes, nameIn(this.store, key));
  }

  /** What the file of a day, an event or a table says of itself. It throws if the file is gone or damaged. */
  async describe(key: string): Promise<FileDescription> {
    if (key.endsWith(TABLE_EXTENSION)) {
      const { provenance } = await this.tableFile(key);
      const { outcome, fingerprint, source } = provenance;
      return { provenance, rows: [{ id: parseDayKey(key)!.id, ...outcome, fingerprint, source }] };
    }
    const description = describeSeisFile((await this.header(key)).header);
    if (description) return description;
    throw new SeisqError("malformed", `${key} does not say what made it; see seisq verify --repair`);
  }

  /** Undefined for a file that is gone, or too damaged to say. Trouble with the store itself still throws. */
  async describeIfIntact(key: string): Promise<FileDescription | undefined> {
    try {
      return await this.describe(key);
    } catch (error) {
      if (error instanceof SeisqError && error.code !== "storage") return undefined;
      throw error;
    }
  }

  /** What made a file. Undefined for one that is gone, or too damaged to say. */
  async provenance(key: string): Promise<Provenance | undefined> {
    return (await this.describeIfIntact(key))?.provenance;
  }

  /**
   * The samples of a file within a span, reading only their blocks. If a run has just replaced the file, of the new one. The
   * span may be a function of the file's header.
   */
  async readFile(file: DayFile, span: Span | ((header: SeisHeader) => Span) = ALL_TIME): Promise<SeisChannel[]> {
    const channels = await this.days.readLatest(file, async ({ key }) => {
      const { source, header } = await this.header(key);
      return readSeisWindow(source, header, typeof span === "function" ? span(header) : span);
    });
    return (channels ?? []).filter(({ segments }) => segments.length > 0);
  }

  currentFile(id: string, day: number): Promise<DayFile | undefined> {
    return this.days.currentFile(id, day);
  }

  /**
   * Commits one channel on one day. There are several channels where the rate or the metadata changed within it.
   * Samples in the kernels' memory are overwritten.
   */
  async commitDay(
    channels: readonly SeisChannel[],
    fingerprint: string,
    succession: Succession,
    commit?: Commit,
    pending?: PendingPasses,
  ): Promise<DayFile> {
    const startUs = Math.min(...channels.map((channel) => channel.startUs));
    const lastUs = Math.max(...channels.map((channel) => channel.lastUs));
    const file = { id: channels[0]!.id, startUs, lastUs, generation: succession.generation, fingerprint };
    const key = dayKey(file);
    await this.commit(key, new SeisData(channels), channels[0]!, succession, commit, pending);
    return { ...file, key, day: dayOf(startUs) };
  }

  /**
   * Commits a SeisIO object. Its checksum goes into the `misc` of `holder`, which is a part of it. The `pending` passes over
   * its samples are finished while they are compressed.
   */
  async commit(
    key: string,
    object: Parameters<typeof encodeSeis>[0][number],
    holder: Pick<SeisChannel, "misc">,
    succession: Succession,
    commit: Commit = commitFile,
    pending?: PendingPasses,
  ): Promise<void> {
    holder.misc.set(CHECKSUM_KEY, BLANK_CHECKSUM);
    const checksums = new Map<Uint8Array, number>();
    // The windows of an event may share samples, and the channels of a day never do.
    const parts = encodeSeis([object], { compress: true, reuse: object instanceof SeisData, pending, checksums });
    seal(parts, checksums);
    await commit(this.store, key, parts, succession);
  }
}
