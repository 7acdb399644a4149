import { daySpan, overlaps, SeisqError } from "@seisq/core";
import { isS3, nameIn, type ObjectInfo, type Store } from "@seisq/store";
import type { DayFile } from "../keys.js";
import type { OutputFile } from "./format.js";
import { markOf, staysMessage, sumOf, type Ledger, type LedgerEntry } from "./ledger.js";
import { byteLengthOf, type EncodedDay, type ExportSession } from "./session.js";

/** Days are entered in the ledger, and then written, in batches of up to this size. */
const BATCH_BYTES = 2 ** 25;
const BATCH_DAYS = 200;

type Entries = [key: string, entry: LedgerEntry][];

interface Redo extends EncodedDay {
  readonly file: DayFile;
  readonly old: Entries;
}

/** Identifies the samples that are exported of a file. */
export function originOf(session: ExportSession, file: DayFile): string {
  const { startUs, endUs } = session.settings.span;
  return `${file.fingerprint} ${Math.max(file.startUs, startUs)} ${Math.min(file.lastUs + 1, endUs)}`;
}

/**
 * Brings the files of a folder in step, channel by channel. A file is entered in the ledger before it is written, so a
 * killed run leaves none unowned, and its stamp afterwards, so a slower run that writes over it is found out by the next.
 */
export class Follower {
  readonly #session: ExportSession;
  readonly #store: Store;
  readonly #ledger: Ledger;
  #listed: { folder: string; objects: Map<string, ObjectInfo> } | undefined;
  readonly #swept = new Set<string>();

  constructor(session: ExportSession, store: Store, ledger: Ledger) {
    this.#session = session;
    this.#store = store;
    this.#ledger = ledger;
  }

  /** Gives the channel's archived files within the span. */
  async follow(id: string): Promise<DayFile[]> {
    const session = this.#session;
    const { archive, span } = session.settings;
    // In this order, whatever the ledger knows was archived before the listing, so it cannot wrongly seem gone.
    const byDay = new Map<number, Entries>();
    for (const [key, entry] of await this.#ledger.page(id))
      byDay.set(entry.day, [...(byDay.get(entry.day) ?? []), [key, entry]]);
    const archived = await archive.filesOf(id);
    if (archived.length === 0 && [...byDay.values()].flat().some(([, { by }]) => by !== this.#ledger.by)) return [];
    const files = archived.filter(({ startUs, lastUs }) => startUs < span.endUs && lastUs >= span.startUs);

    const stale: DayFile[] = [];
    for (const file of files) if (!(await this.#isCurrent(file, byDay.get(file.day)))) stale.push(file);
    session.count("unchanged", files.length - stale.length);

    const written: DayFile[][] = [];
    let batch: Redo[] = [];
    let batchBytes = 0;
    for (const file of stale) {
      const day = await session.encode(file);
      const old = byDay.get(file.day) ?? [];
      if (day && (await this.#mayWrite(file, day.outputs, old))) {
        batch.push({ ...day, file, old });
        for (const output of day.outputs) batchBytes += byteLengthOf(output);
      }
      if (batch.length > 0 && (batchBytes >= BATCH_BYTES || batch.length >= BATCH_DAYS || file === stale.at(-1))) {
        await this.#write(id, batch);
        written.push(batch.map((redo) => redo.file));
        [batch, batchBytes] = [[], 0];
      }
    }
    await session.flag(written.flat());

    for (const { day } of archived) byDay.delete(day);
    const gone = [...byDay].filter(([day]) => overlaps(daySpan(day), span)).map(([, entries]) => entries);
    if (gone.length > 0) {
      for (const [key, entry] of gone.flat()) await this.#remove(key, entry);
      await this.#ledger.update(id, (page) => gone.flat().forEach(([key]) => page.delete(key)));
      session.count("removed", gone.length);
    }
    return files;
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

  async #isCurrent(file: DayFile, entries: Entries = []): Promise<boolean> {
    const from = originOf(this.#session, file);
    for (const [key, entry] of entries)
      if (entry.from !== from || !entry.mark || entry.mark !== markOf(await this.#lookUp(key))) return false;
    return entries.length > 0;
  }

  /** A file that someone else put there is left alone, unless it is the very one that would be written. */
  async #mayWrite(file: DayFile, outputs: readonly OutputFile[], old: Entries): Promise<boolean> {
    const owned = new Map(old);
    for (const { key, parts } of outputs) {
      const found = owned.has(key) ? undefined : await this.#store.get(key);
      if (!found || Buffer.concat(parts).equals(found.bytes) || (await this.#ledger.page(file.id)).has(key)) continue;
      const message = `${nameIn(this.#store, key)} was not written by this export, so it is left alone; move it away`;
      this.#session.fail(file, new SeisqError("conflict", message));
      return false;
    }
    return true;
  }

  async #write(id: string, batch: readonly Redo[]): Promise<void> {
    const entries = new Map<string, LedgerEntry>();
    for (const { file, outputs, described } of batch) {
      const entry = {
        day: file.day,
        from: originOf(this.#session, file),
        by: this.#ledger.by,
        ...(described && { described }),
      };
      for (const { key, parts } of outputs) entries.set(key, { ...entry, sum: sumOf(parts) });
    }
    const enter = (page: Map<string, LedgerEntry>): void => entries.forEach((entry, key) => page.set(key, entry));
    await this.#ledger.update(id, enter);

    const superseded = batch.flatMap(({ old }) => old).filter(([key]) => !entries.has(key));
    for (const { outputs } of batch) {
      for (const { key, parts } of outputs) {
        await this.#sweep(folderOf(key));
        entries.set(key, { ...entries.get(key)!, mark: markOf(await this.#store.put(key, parts)) });
      }
      this.#session.countFiles(outputs);
      this.#session.count("written");
    }
    for (const [key, entry] of superseded) await this.#remove(key, entry);
    await this.#ledger.update(id, (page) => {
      for (const [key] of superseded) page.delete(key);
      enter(page);
    });
  }

  /** Removes the temporary files of a killed run. */
  async #sweep(folder: string): Promise<void> {
    if (isS3(this.#store.location) || this.#swept.has(folder)) return;
    this.#swept.add(folder);
    await this.#store.keys(folder, { sweep: true, depth: 1 });
  }

  async #remove(key: string, { mark, sum }: LedgerEntry): Promise<void> {
    const store = this.#store;
    const isAsMarked = !mark || mark === markOf(await store.head(key));
    const touched = isAsMarked ? undefined : await store.get(key);
    if (!touched || sumOf([touched.bytes]) === sum) await store.delete(key);
    else this.#session.settings.report({ kind: "warning", message: staysMessage(store, key) });
  }
}

const folderOf = (key: string): string => key.slice(0, key.lastIndexOf("/") + 1);
