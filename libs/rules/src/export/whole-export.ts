// Exports an archive into one file, or into a SeisBench dataset. That is one target. It is written from start to end by one
// writer in the run's own process, unless it is a dataset on S3.
import {
  Departures,
  ExportManifest,
  marksOf,
  readShard,
  RecipeAudit,
  recordedMarks,
  shardOfFile,
  ShardRows,
  staysMessage,
  type ArchivedFile,
  type DayFile,
  type FillTarget,
  type Marks,
  type ShardContent,
  type WrittenTarget,
} from "@seisq/archive";
import { decide, isKept } from "@seisq/build";
import { compareText, groupBy, hasCode, type ChannelEpoch } from "@seisq/core";
import type { Store } from "@seisq/store";
import { flagWarningOf, redoneMatcher, shardFailureOf, type ExportSession } from "./export-config.js";

/** The shards that a target is written from. */
export interface ShardFeed {
  readonly files: readonly ArchivedFile[];
  /** Nothing is to be written unless all shards can be read. */
  readonly mustReadAll: boolean;
  /** Reads them in this process. */
  readonly fill: FillTarget;
  /** The metadata of the days that `fill` has added. */
  readonly describeDays: () => Promise<ChannelEpoch[]>;
  /** Counts a shard that a task has read. */
  noteWritten(file: ArchivedFile): void;
}

/** A target that is written in one piece. */
export interface WholeTarget {
  readonly store: Store;
  /** The names of its manifest, and of its record in that. */
  readonly manifestName: string;
  readonly subject: string;
  /** Of a single file. */
  readonly key?: string;
  write(feed: ShardFeed): Promise<WrittenTarget | undefined>;
}

export class WholeExport {
  readonly #session: ExportSession;
  readonly #target: WholeTarget;
  readonly #files: readonly ArchivedFile[];
  readonly #audit: RecipeAudit;
  readonly #rows: ShardRows;
  readonly #written: ArchivedFile[] = [];
  /** The channels of which a day was written with metadata. */
  readonly #describedIds = new Set<string>();

  /** `files` are those within the selection, in the order in which to write them. */
  constructor(session: ExportSession, target: WholeTarget, files: readonly ArchivedFile[]) {
    this.#session = session;
    this.#target = target;
    this.#files = files;
    this.#audit = new RecipeAudit(session.archive, session.steps);
    this.#rows = new ShardRows(session.archive, session.reader);
  }

  /** The account is read a partition at a time, and events lie in those by the hash that their keys begin with. */
  async #flag(files: readonly ArchivedFile[]): Promise<void> {
    const inOrder = files.toSorted((a, b) => ("event" in a ? compareText(a.key, b.key) : 0));
    for (const file of inOrder) this.#session.flag(await flagWarningOf(this.#audit, this.#rows, file));
  }

  /** Returns whether the shard could be read. One that cannot be read, or that the format cannot hold, fails alone. */
  async #addShard(file: ArchivedFile, add: (content: ShardContent) => void): Promise<boolean> {
    const session = this.#session;
    let content: ShardContent | undefined;
    try {
      content = await readShard(session.archive, file, session.options, session.report);
      if (!content) return true;
      add(content);
    } catch (error) {
      if (content && !hasCode(error, "unsupported")) throw error;
      session.fail(shardFailureOf(file, error));
      return !!content;
    }
    this.#written.push(file);
    if ("id" in file && content.epochs.length > 0) this.#describedIds.add(file.id);
    return true;
  }

  async #describeDays(): Promise<ChannelEpoch[]> {
    const epochs: ChannelEpoch[][] = [];
    const days = this.#written.filter((file): file is DayFile => "id" in file);
    for (const [id, files] of groupBy(days, (file) => file.id))
      if (this.#describedIds.has(id)) epochs.push(await this.#session.describe(files));
    return epochs.flat();
  }

  /**
   * Writes the target, and gives the keys of its files. An earlier export may be the last copy of a shard that cannot
   * be read now. So with `replacesEarlier`, nothing is written unless all shards can be read.
   */
  async write(replacesEarlier = false): Promise<readonly string[]> {
    const { result, options } = this.#session;
    options.meter?.expect(this.#files.length);
    const fill: FillTarget = async (add) => {
      let hasReadAll = true;
      for (const file of this.#files) {
        if (!(await this.#addShard(file, add))) hasReadAll = false;
        options.meter?.advance();
      }
      return hasReadAll || !replacesEarlier;
    };
    const written = await this.#target.write({
      files: this.#files,
      mustReadAll: replacesEarlier,
      fill,
      describeDays: () => this.#describeDays(),
      noteWritten: (file) => void this.#written.push(file),
    });
    result.written = written ? this.#written.length : 0;
    await this.#flag(this.#written);
    const { keys = [], ...figures } = written ?? {};
    Object.assign(result, figures, { files: keys.length });
    return keys;
  }

  /** Removes an earlier export of which the archive has nothing left, unless it was changed since. */
  async #removeEarlier(recorded: Marks, found: Marks): Promise<void> {
    const { store } = this.#target;
    for (const [key, mark] of Object.entries(found)) {
      if (mark === recorded[key]) await store.delete(key);
      else if (mark) this.#session.report({ kind: "warning", message: staysMessage(store, key) });
    }
  }

  /** Writes the target anew if anything in it has changed. `wanted` identifies all that it is to hold. */
  async keepInStep(wanted: string): Promise<void> {
    const session = this.#session;
    const { archive, options, result } = session;
    const { store, manifestName, subject, key } = this.#target;
    const manifest = new ExportManifest(store, manifestName, archive.store.location);
    const summary = await manifest.summary(subject);
    if (options.onlyRemoves && !summary) return;
    const recorded = recordedMarks(summary);
    const found = await marksOf(store, Object.keys(recorded));
    const isIntact = Object.keys(recorded).every((each) => found[each] === recorded[each]);
    const redo = this.#files.some(redoneMatcher(options.redone));
    if (isKept(decide({ wanted, stored: isIntact ? summary?.from : undefined }, { redo }))) {
      result.unchanged = this.#files.length;
      if (options.flagsUnchanged) await this.#flag(this.#files);
      return;
    }

    const shards = this.#files.map(shardOfFile);
    const obstacle = await new Departures(archive, this.#rows).obstacleToRewrite(store, summary, shards, options);
    if (obstacle) return session.fail(obstacle);
    const hasEarlier = Object.values(found).some(Boolean) || (key !== undefined && !!(await store.head(key)));
    const keys = await this.write(hasEarlier);
    if (result.failed > 0 && keys.length === 0) return;
    if (keys.length === 0) await this.#removeEarlier(recorded, found);
    await manifest.setSummary(subject, {
      from: result.failed === 0 ? wanted : "",
      marks: await marksOf(store, keys),
      shards,
    });
  }
}
