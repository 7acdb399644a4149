// The export manifest lists what an export in step has written. It is stored in the target, under .seisq-export/FORMAT/,
// in pages: one for each channel, or for each folder of the archive's events.
import { digestOf } from "@seisq/build";
import { escapeName, hasCode, unescapeName } from "@seisq/core";
import { nameIn, portableStamp, putJson, relativeLocation, type ObjectInfo, type Store } from "@seisq/store";
import { createHash } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { EXPORT_RECORDS, type Shard } from "../layout/names.js";

export interface ManifestEntry {
  readonly day: number;
  /** Identifies the samples that the file was made from. */
  readonly from: string;
  /** Identifies the archive, since several may export their channels to one folder. */
  readonly by: string;
  /** The file's size and stamp. It is left out from just before the file is written until just after. */
  readonly mark?: string;
  /** Identifies the content. Of two runs that write a file at once, either's stamp may be the one entered. */
  readonly sum?: string;
  /** Whether there is station metadata for it. */
  readonly described?: boolean;
  /** The neighbouring days with which it may share a window across midnight. */
  readonly sharesWith?: readonly number[];
}

/** Files by key. */
export type ManifestPage = Map<string, ManifestEntry>;

/** What a file that stands for many shards was made from. */
export interface Summary {
  readonly from: string;
  readonly key?: string;
  readonly mark?: string;
  /** Of a target that is several files, by key. */
  readonly marks?: Readonly<Record<string, string | undefined>>;
  /** If each of those files stands for one correlation: what it was made from, by key. */
  readonly origins?: Readonly<Record<string, string>>;
  /** The shards that it holds. An export of archive format 1 does not record them. */
  readonly shards?: readonly Shard[];
}

const MAX_ATTEMPTS = 20;
const SUM_DIGITS = 16;

export const markOf = (info: ObjectInfo | undefined): string | undefined =>
  info && `${info.size} ${portableStamp(info.stamp)}`;

/** By key: the size and stamp of each file of a target. */
export type Marks = Record<string, string | undefined>;

export async function marksOf(store: Store, keys: readonly string[]): Promise<Marks> {
  const marks: Marks = {};
  for (const key of keys) marks[key] = markOf(await store.head(key));
  return marks;
}

/** The marks that the files of a target had when they were written. */
export const recordedMarks = (summary: Summary | undefined): Marks =>
  summary?.marks ?? (summary?.key === undefined ? {} : { [summary.key]: summary.mark });

export const sumOf = (parts: readonly Uint8Array[]): string =>
  parts
    .reduce((hash, part) => hash.update(part), createHash("sha256"))
    .digest("hex")
    .slice(0, SUM_DIGITS);

export const staysMessage = (store: Store, key: string): string =>
  `${nameIn(store, key)} is no longer in the archive, but stays: it was changed after its export`;

export class ExportManifest {
  readonly #store: Store;
  readonly #prefix: string;

  /** The `by` of what this archive writes. */
  readonly by: string;
  /** An export of archive format 1 names the archive by its whole path, which changes when a project is moved. */
  readonly byWholePath: string;

  constructor(store: Store, format: string, archiveLocation: string) {
    this.by = digestOf(relativeLocation(archiveLocation, store.location), 8);
    this.byWholePath = digestOf(archiveLocation, 8);
    this.#store = store;
    this.#prefix = `${EXPORT_RECORDS}/${format}/`;
  }

  isOwn({ by }: ManifestEntry): boolean {
    return by === this.by || by === this.byWholePath;
  }

  /** A damaged record counts as none: the files that it named are then compared, and never removed. */
  async #load<T>(name: string): Promise<{ value: T | undefined; stamp: string | null }> {
    const got = await this.#store.get(this.#prefix + name);
    try {
      return { value: got && (JSON.parse(new TextDecoder().decode(got.bytes)) as T), stamp: got?.stamp ?? null };
    } catch {
      return { value: undefined, stamp: got!.stamp };
    }
  }

  async #loadPage(id: string): Promise<{ page: ManifestPage; stamp: string | null; name: string }> {
    const name = `channel-${escapeName(id)}.json`;
    const { value, stamp } = await this.#load<Record<string, ManifestEntry>>(name);
    return { page: new Map(Object.entries(value ?? {})), stamp, name };
  }

  async #namesMatching(pattern: RegExp): Promise<string[]> {
    const names = (await this.#store.keys(this.#prefix, { sweep: true })).map((key) => key.slice(this.#prefix.length));
    return names.flatMap((name) => pattern.exec(name)?.[1] ?? []).map(unescapeName);
  }

  pageNames(): Promise<string[]> {
    return this.#namesMatching(/^channel-(.*)\.json$/);
  }

  /** The subjects that have a summary. */
  subjects(): Promise<string[]> {
    return this.#namesMatching(/^summary-(.*)\.json$/);
  }

  /** The key of an empty file that stands for a day whose samples are all in a file of the day before. */
  placeholderKey({ id, day }: Shard): string {
    return `${this.#prefix}joined-${escapeName(id)}.${day}`;
  }

  async page(id: string): Promise<ManifestPage> {
    return (await this.#loadPage(id)).page;
  }

  /** Changes a page as it now is, so that what another run has entered meanwhile stays. */
  async update(id: string, change: (page: ManifestPage) => void): Promise<void> {
    for (let attempt = 1; ; attempt++) {
      const { page, stamp, name } = await this.#loadPage(id);
      change(page);
      try {
        await putJson(this.#store, this.#prefix + name, Object.fromEntries(page), { ifStamp: stamp, settle: true });
        return;
      } catch (error) {
        if (!hasCode(error, "conflict") || attempt === MAX_ATTEMPTS) throw error;
        await setTimeout(Math.random() * 20 * attempt);
      }
    }
  }

  async summary(subject: string): Promise<Summary | undefined> {
    return (await this.#load<Summary>(`summary-${escapeName(subject)}.json`)).value;
  }

  async setSummary(subject: string, summary: Summary): Promise<void> {
    await putJson(this.#store, `${this.#prefix}summary-${escapeName(subject)}.json`, summary);
  }
}
