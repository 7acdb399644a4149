// Commits the files of one task while it goes on computing. Small files go in groups: a disk makes many files durable in
// little more time than one, and on S3 their requests overlap. Each file is still committed by its own atomic put.
import type { ObjectInfo, Store } from "@seisq/store";
import { setImmediate as nextTurn } from "node:timers/promises";
import { commitFile } from "./generations.js";

/** A larger file is handed to the store at once, because waiting would take a copy of it. */
const SMALL_FILE_BYTES = 128_000;
const FILES_PER_GROUP = 64;
/** The task waits while larger files of more than this size together are on their way. On S3 they are in memory. */
const MAX_BYTES_BEHIND = 96_000_000;
const MAX_FILES_BEHIND = 16;

/** Writes files that are all at hand, a group at a time. */
export async function putAll(
  store: Store,
  files: readonly { readonly key: string; readonly parts: readonly Uint8Array[] }[],
): Promise<ObjectInfo[]> {
  const written: ObjectInfo[] = [];
  for (let first = 0; first < files.length; first += FILES_PER_GROUP) {
    const puts = files.slice(first, first + FILES_PER_GROUP).map(({ key, parts }) => store.put(key, parts));
    await Promise.allSettled(puts); // No write may still be running when an error is thrown.
    written.push(...(await Promise.all(puts)));
  }
  return written;
}

export type Commit = typeof commitFile;

export class CommitGroup {
  #waiting: (() => Promise<void>)[] = [];
  #committing: Promise<unknown> = Promise.resolve();
  /** The sizes of the larger files that are on their way, by their commits. */
  readonly #behind = new Map<Promise<void>, number>();
  #failure: { error: unknown } | undefined;

  /**
   * A function like `commitFile` that may return before its file is stored. If that commit fails later, `onError` is
   * told. What `onError` throws is thrown by `finish`.
   */
  committer(onError: (error: unknown) => void): Commit {
    return async (store, key, parts, succession) => {
      const size = parts.reduce((sum, { length }) => sum + length, 0);
      if (size > SMALL_FILE_BYTES)
        return this.#commitBehind(size, (onTaken) => commitFile(store, key, parts, succession, onTaken).catch(onError));
      const bytes = Buffer.concat(parts);
      this.#waiting.push(() => commitFile(store, key, [bytes], succession).catch(onError));
      if (this.#waiting.length >= FILES_PER_GROUP) await this.#commitWaiting();
    };
  }

  readonly #noteFailure = (error: unknown): void => void (this.#failure ??= { error });

  /** Returns once the store has taken the file's bytes, and not too much else is still on its way. */
  async #commitBehind(size: number, commit: (onTaken: () => void) => Promise<void>): Promise<void> {
    await new Promise<void>((taken) => {
      const committing: Promise<void> = commit(taken)
        .catch(this.#noteFailure)
        .then(() => void this.#behind.delete(committing))
        .then(taken);
      this.#behind.set(committing, size);
    });
    await nextTurn(); // Requests are sent, and those that have ended are noticed, only when the thread does not compute.
    const bytesBehind = (): number => [...this.#behind.values()].reduce((sum, each) => sum + each, 0);
    while (this.#behind.size > MAX_FILES_BEHIND || bytesBehind() > MAX_BYTES_BEHIND)
      await Promise.race(this.#behind.keys());
  }

  /** Waits for the group before, and begins this one. The task goes on computing while the disk works. */
  async #commitWaiting(): Promise<void> {
    const group = this.#waiting;
    this.#waiting = [];
    await this.#committing;
    this.#committing = Promise.all(group.map((commit) => commit().catch(this.#noteFailure)));
  }

  /** Commits all that still waits. A task must call it before it ends, even if it fails. */
  async finish(): Promise<void> {
    await this.#commitWaiting();
    await Promise.all([this.#committing, ...this.#behind.keys()]);
    if (this.#failure) throw this.#failure.error;
  }
}
