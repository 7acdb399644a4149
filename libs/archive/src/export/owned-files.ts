import { putAll } from "@seisq/build";
import { SeisqError, type Report } from "@seisq/core";
import { isS3, nameIn, type ObjectInfo, type Store } from "@seisq/store";
import type { OutputFile } from "../writers/format.js";
import { markOf, staysMessage, sumOf, type ExportManifest, type ManifestEntry } from "./export-manifest.js";

export type Entries = [key: string, entry: ManifestEntry][];

/** A shard's new files, in place of its `old` ones. */
export interface Replacement {
  readonly entry: Omit<ManifestEntry, "by" | "mark" | "sum">;
  readonly outputs: readonly OutputFile[];
  readonly old: Entries;
}

const folderOf = (key: string): string => key.slice(0, key.lastIndexOf("/") + 1);

/**
 * The files of a folder that an export in step has written. A file is entered in the manifest before it is written, so a
 * killed run leaves no file that the manifest lacks. Its stamp is entered afterwards, so if a slower run writes over the
 * file, the next export sees that.
 */
export class OwnedFiles {
  readonly #store: Store;
  readonly #manifest: ExportManifest;
  readonly #report: Report;
  #listed: { folder: string; objects: Map<string, ObjectInfo> } | undefined;
  readonly #swept = new Set<string>();

  constructor(store: Store, manifest: ExportManifest, report: Report) {
    this.#store = store;
    this.#manifest = manifest;
    this.#report = report;
  }

  /** On S3 one listing answers for a thousand files. */
  async #lookUp(key: string): Promise<ObjectInfo | undefined> {
    if (!isS3(this.#store.location)) return this.#store.head(key);
    const folder = folderOf(key);
    if (this.#listed?.folder !== folder) {
      const objects = await this.#store.list(folder, { depth: 1 });
      this.#listed = { folder, objects: new Map(objects.map((object) => [object.key, object])) };
    }
    return this.#listed.objects.get(key);
  }

  /** What a shard's files were made from. Undefined unless they are all there, and as they were written. */
  async originOf(entries: Entries): Promise<string | undefined> {
    const from = entries[0]?.[1].from;
    for (const [key, entry] of entries)
      if (entry.from !== from || !entry.mark || entry.mark !== markOf(await this.#lookUp(key))) return undefined;
    return from;
  }

  /** A file that someone else put there is left alone, unless it is the very one that would be written. */
  async obstacleTo(page: string, { outputs, old }: Replacement): Promise<SeisqError | undefined> {
    const owned = new Map(old);
    for (const { key, parts } of outputs) {
      const found = owned.has(key) ? undefined : await this.#store.get(key);
      if (!found || Buffer.concat(parts).equals(found.bytes) || (await this.#manifest.page(page)).has(key)) continue;
      const message = `${nameIn(this.#store, key)} was not written by this export, so it is left alone; move it away`;
      return new SeisqError("conflict", message);
    }
    return undefined;
  }

  async write(page: string, batch: readonly Replacement[]): Promise<void> {
    const entries = new Map<string, ManifestEntry>();
    for (const { entry, outputs } of batch)
      for (const { key, parts } of outputs) entries.set(key, { ...entry, by: this.#manifest.by, sum: sumOf(parts) });
    const enter = (known: Map<string, ManifestEntry>): void => entries.forEach((entry, key) => known.set(key, entry));
    await this.#manifest.update(page, enter);

    const superseded = batch.flatMap(({ old }) => old).filter(([key]) => !entries.has(key));
    const files = batch.flatMap(({ outputs }) => outputs);
    for (const { key } of files) await this.#sweep(folderOf(key));
    for (const written of await putAll(this.#store, files))
      entries.set(written.key, { ...entries.get(written.key)!, mark: markOf(written) });
    for (const [key, entry] of superseded) await this.#delete(key, entry);
    await this.#manifest.update(page, (known) => {
      for (const [key] of superseded) known.delete(key);
      enter(known);
    });
  }

  /** A file that was changed after its export stays. */
  async remove(page: string, entries: Entries): Promise<void> {
    for (const [key, entry] of entries) await this.#delete(key, entry);
    await this.#manifest.update(page, (known) => entries.forEach(([key]) => known.delete(key)));
  }

  /** Keeps files that may be the last copy of a shard, and says so. Those that the user has deleted are forgotten. */
  async keep(page: string, entries: Entries, message: string): Promise<void> {
    for (const [key] of entries) if (await this.#store.head(key)) return this.#report({ kind: "warning", message });
    await this.remove(page, entries);
  }

  /** Removes the temporary files of a killed run. */
  async #sweep(folder: string): Promise<void> {
    if (isS3(this.#store.location) || this.#swept.has(folder)) return;
    this.#swept.add(folder);
    await this.#store.keys(folder, { sweep: true, depth: 1 });
  }

  async #delete(key: string, { mark, sum }: ManifestEntry): Promise<void> {
    const store = this.#store;
    // An ETag stands for the content. In a folder, a file can be changed without its size or time showing it.
    const isAsMarked = isS3(store.location) && mark === markOf(await store.head(key));
    const touched = isAsMarked || !mark ? undefined : await store.get(key);
    if (!touched || sumOf([touched.bytes]) === sum) await store.delete(key);
    else this.#report({ kind: "warning", message: staysMessage(store, key) });
  }
}
