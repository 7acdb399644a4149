import { SeisqError, type Report } from "@seisq/core";
import { isS3, nameIn, type ObjectInfo, type Store } from "@seisq/store";
import type { OutputFile } from "./format.js";
import { markOf, staysMessage, sumOf, type Ledger, type LedgerEntry } from "./ledger.js";

/** Shards are entered in the ledger, and then written, in batches of up to this size. */
const BATCH_BYTES = 2 ** 25;
const BATCH_SHARDS = 200;

export type Entries = [key: string, entry: LedgerEntry][];

/** A shard's new files, in place of its `old` ones. */
export interface Replacement {
  readonly entry: Omit<LedgerEntry, "by" | "mark" | "sum">;
  readonly outputs: readonly OutputFile[];
  readonly old: Entries;
}

export const isFull = (batch: readonly Replacement[], bytes: number): boolean =>
  bytes >= BATCH_BYTES || batch.length >= BATCH_SHARDS;

const folderOf = (key: string): string => key.slice(0, key.lastIndexOf("/") + 1);

/**
 * The files of a folder that an export in step has written. A file is entered in the ledger before it is written, so a
 * killed run leaves none unowned, and its stamp afterwards, so a slower run that writes over it is found out by the next.
 */
export class OwnedFiles {
  readonly #store: Store;
  readonly #ledger: Ledger;
  readonly #report: Report;
  #listed: { folder: string; objects: Map<string, ObjectInfo> } | undefined;
  readonly #swept = new Set<string>();

  constructor(store: Store, ledger: Ledger, report: Report) {
    this.#store = store;
    this.#ledger = ledger;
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

  /** Whether a shard's files were made from these samples, and are as they were left. */
  async areCurrent(from: string, entries: Entries = []): Promise<boolean> {
    for (const [key, entry] of entries)
      if (entry.from !== from || !entry.mark || entry.mark !== markOf(await this.#lookUp(key))) return false;
    return entries.length > 0;
  }

  /** A file that someone else put there is left alone, unless it is the very one that would be written. */
  async obstacleTo(page: string, { outputs, old }: Replacement): Promise<SeisqError | undefined> {
    const owned = new Map(old);
    for (const { key, parts } of outputs) {
      const found = owned.has(key) ? undefined : await this.#store.get(key);
      if (!found || Buffer.concat(parts).equals(found.bytes) || (await this.#ledger.page(page)).has(key)) continue;
      const message = `${nameIn(this.#store, key)} was not written by this export, so it is left alone; move it away`;
      return new SeisqError("conflict", message);
    }
    return undefined;
  }

  async write(page: string, batch: readonly Replacement[]): Promise<void> {
    const entries = new Map<string, LedgerEntry>();
    for (const { entry, outputs } of batch)
      for (const { key, parts } of outputs) entries.set(key, { ...entry, by: this.#ledger.by, sum: sumOf(parts) });
    const enter = (known: Map<string, LedgerEntry>): void => entries.forEach((entry, key) => known.set(key, entry));
    await this.#ledger.update(page, enter);

    const superseded = batch.flatMap(({ old }) => old).filter(([key]) => !entries.has(key));
    for (const { key, parts } of batch.flatMap(({ outputs }) => outputs)) {
      await this.#sweep(folderOf(key));
      entries.set(key, { ...entries.get(key)!, mark: markOf(await this.#store.put(key, parts)) });
    }
    for (const [key, entry] of superseded) await this.#delete(key, entry);
    await this.#ledger.update(page, (known) => {
      for (const [key] of superseded) known.delete(key);
      enter(known);
    });
  }

  /** A file that was changed after its export stays. */
  async remove(page: string, entries: Entries): Promise<void> {
    for (const [key, entry] of entries) await this.#delete(key, entry);
    await this.#ledger.update(page, (known) => entries.forEach(([key]) => known.delete(key)));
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

  async #delete(key: string, { mark, sum }: LedgerEntry): Promise<void> {
    const store = this.#store;
    // An ETag stands for the content. In a folder, a file can be changed without its size or time showing it.
    const isAsMarked = isS3(store.location) && mark === markOf(await store.head(key));
    const touched = isAsMarked || !mark ? undefined : await store.get(key);
    if (!touched || sumOf([touched.bytes]) === sum) await store.delete(key);
    else this.#report({ kind: "warning", message: staysMessage(store, key) });
  }
}
