import { dayOf, type Report } from "@seisq/core";
import { recordKey, scanRecords } from "@seisq/formats";
import { FolderStore, type ObjectInfo, type Store } from "@seisq/store";
import { sdsKey } from "./keys.js";
import { addToSds } from "./union.js";

const FILES_REMEMBERED = 20_000;

/** Records of one channel that start on one day. */
interface Pending {
  readonly id: string;
  readonly day: number;
  readonly records: Uint8Array[];
}

/** A file as this appender left it, and the records that were in it when it was first seen. */
interface Seen {
  readonly file: ObjectInfo;
  readonly hashes: Float64Array;
}

function includes(sorted: Float64Array, value: number): boolean {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle]! < value) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === value;
}

/**
 * Adds live records to an SDS tree, each to the day on which it starts. A file that it meets for the first time, or
 * that someone else has changed, goes through the union of `addToSds`, which also mends an end that a kill has cut.
 * After that it is only appended to, without the records that it already had. On S3 every write is a union.
 */
export class SdsAppender {
  readonly #store: Store;
  readonly #report: Report;
  readonly #seen = new Map<string, Seen>();
  #pending = new Map<string, Pending>();
  pendingBytes = 0;
  /** Records that the tree did not have. */
  added = 0;

  constructor(store: Store, report: Report) {
    this.#store = store;
    this.#report = report;
  }

  add(id: string, startUs: number, record: Uint8Array): void {
    const key = sdsKey(id, dayOf(startUs));
    if (!this.#pending.get(key)?.records.push(record))
      this.#pending.set(key, { id, day: dayOf(startUs), records: [record] });
    this.pendingBytes += record.length;
  }

  /** Makes durable all that was added before this call. */
  async flush(): Promise<void> {
    const pending = this.#pending;
    [this.#pending, this.pendingBytes] = [new Map<string, Pending>(), 0];
    for (const [key, own] of pending) {
      const seen = this.#seen.get(key);
      this.#seen.delete(key);
      const left = (seen && (await this.#append(own, seen))) ?? (await this.#unite(key, own));
      if (left) this.#seen.set(key, left);
      if (this.#seen.size > FILES_REMEMBERED) this.#seen.delete(this.#seen.keys().next().value!);
    }
  }

  async #unite(key: string, { id, day, records }: Pending): Promise<Seen | undefined> {
    this.added += (await addToSds(this.#store, id, day, Buffer.concat(records), { report: this.#report })).added;
    const got = this.#store instanceof FolderStore ? await this.#store.get(key) : undefined;
    if (!got) return undefined;
    const index = scanRecords(got.bytes, { file: key });
    // A union that adds nothing leaves a cut end as it is, and nothing may be appended behind that.
    if (index.length.reduce((sum, length) => sum + length, 0) !== got.size) return undefined;
    return {
      file: { key, size: got.size, stamp: got.stamp },
      hashes: Float64Array.from({ length: index.count }, (_, record) => recordKey(index, record)).sort(),
    };
  }

  /** Undefined if someone else has changed the file. */
  async #append({ records }: Pending, { file: known, hashes }: Seen): Promise<Seen | undefined> {
    const fresh = records.filter((record) => !includes(hashes, recordKey(scanRecords(record, { file: known.key }), 0)));
    const file = await (this.#store as FolderStore).append(known, Buffer.concat(fresh));
    if (file) this.added += fresh.length;
    return file && { file, hashes };
  }
}
