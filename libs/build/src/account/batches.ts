import type { ObjectInfo, Store } from "@seisq/store";
import { randomBytes } from "node:crypto";

const TOLERATED_BATCHES = 4;
const READ_ROUNDS = 8;
const READS_AT_ONCE = 16;
const SMALL_BYTES = 1_000_000;

export interface Batch {
  readonly key: string;
  readonly bytes: Buffer;
}

interface AddOptions {
  readonly replaces?: readonly string[];
  readonly leastMs?: number;
  /** The caller will delete something once the batch is stored, so its name too must survive a power cut. */
  readonly settle?: boolean;
}

/** The date in a batch's key, in milliseconds since 1970. */
export const dateOfBatch = (key: string): number => Number(/\/(\d+)-[^/]*$/.exec(key)?.[1] ?? 0);

/** A folder of immutable batches that any number of runs add to, and merge now and then, without a lock. */
export class Batches {
  readonly #store: Store;
  readonly #prefix: string;
  readonly #suffix: string;
  /** The latest date in any key that has been seen. */
  #latestMs = 0;

  constructor(store: Store, prefix: string, suffix: string) {
    this.#store = store;
    this.#prefix = prefix;
    this.#suffix = suffix;
  }

  async list(): Promise<ObjectInfo[]> {
    const objects = await this.#store.list(this.#prefix, { depth: 1, isWanted: (key) => key.endsWith(this.#suffix) });
    for (const { key } of objects) this.#latestMs = Math.max(this.#latestMs, dateOfBatch(key));
    return objects;
  }

  async #read(objects: readonly ObjectInfo[]): Promise<Batch[]> {
    const batches: Batch[] = [];
    for (let first = 0; first < objects.length; first += READS_AT_ONCE) {
      for (const got of await Promise.all(
        objects.slice(first, first + READS_AT_ONCE).map(({ key }) => this.#store.get(key)),
      )) {
        if (got)
          batches.push({ key: got.key, bytes: Buffer.from(got.bytes.buffer, got.bytes.byteOffset, got.bytes.length) });
      }
    }
    return batches;
  }

  /** Every batch, oldest first. One that vanishes meanwhile has been merged into a newer one, which is then read too. */
  async *each(): AsyncGenerator<Batch> {
    const read = new Set<string>();
    for (let round = 0, vanished = true; vanished && round < READ_ROUNDS; round++) {
      vanished = false;
      const unread = (await this.list()).filter(({ key }) => !read.has(key));
      while (unread.length > 0) {
        const group = unread.splice(0, unread[0]!.size > SMALL_BYTES ? 1 : READS_AT_ONCE);
        const batches = await this.#read(group);
        vanished ||= batches.length < group.length;
        for (const { key } of batches) read.add(key);
        yield* batches;
      }
    }
  }

  async readAll(): Promise<Batch[]> {
    const batches: Batch[] = [];
    for await (const batch of this.each()) batches.push(batch);
    return batches;
  }

  /**
   * Adds a batch, and then removes the batches that it replaces. Its key is dated after those that have been seen
   * and no earlier than `leastMs`, even if the clock has been set back.
   */
  async add(parts: readonly Uint8Array[], { replaces = [], leastMs = 0, settle }: AddOptions = {}): Promise<void> {
    this.#latestMs = Math.max(Date.now(), this.#latestMs + 1, leastMs);
    const key = `${this.#prefix}${String(this.#latestMs).padStart(14, "0")}-${randomBytes(6).toString("hex")}${this.#suffix}`;
    await this.#store.put(key, parts, { settle: settle ?? replaces.length > 0 });
    for (const old of replaces) await this.#store.delete(old);
  }

  /** Once batches are many, merges the small ones. A large one is merged only when the others together are half its size. */
  async compact(merge: (batches: Batch[]) => Uint8Array[]): Promise<void> {
    const bySize = (await this.list()).sort((a, b) => a.size - b.size);
    if (bySize.length <= TOLERATED_BATCHES) return;
    let count = 0;
    let bytes = 0;
    while (
      count < bySize.length &&
      (bySize.length - count > TOLERATED_BATCHES / 2 || bySize[count]!.size <= 2 * bytes)
    ) {
      bytes += bySize[count++]!.size;
    }
    const batches = await this.#read(bySize.slice(0, count));
    if (batches.length > 1) await this.add(merge(batches), { replaces: batches.map(({ key }) => key) });
  }
}
