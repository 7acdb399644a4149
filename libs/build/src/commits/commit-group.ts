// Commits the small files of one task in groups. A disk makes many files durable in little more time than one, and on S3
// their requests overlap. Each file is still committed by its own atomic put.
import type { ObjectInfo, Store } from "@seisq/store";
import { commitFile } from "./generations.js";

/** A larger file is committed at once, because waiting would take a copy of it. */
const SMALL_FILE_BYTES = 128_000;
const FILES_PER_GROUP = 64;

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
  #failure: { error: unknown } | undefined;

  /**
   * A function like `commitFile` that may return before its file is stored. If that commit fails later, `onError` is
   * told. What `onError` throws is thrown by `finish`.
   */
  committer(onError: (error: unknown) => void): Commit {
    return async (store, key, parts, succession) => {
      if (parts.reduce((sum, { length }) => sum + length, 0) > SMALL_FILE_BYTES)
        return commitFile(store, key, parts, succession);
      const bytes = Buffer.concat(parts);
      this.#waiting.push(() => commitFile(store, key, [bytes], succession).catch(onError));
      if (this.#waiting.length >= FILES_PER_GROUP) await this.#commitWaiting();
    };
  }

  /** Waits for the group before, and begins this one. The task goes on computing while the disk works. */
  async #commitWaiting(): Promise<void> {
    const group = this.#waiting;
    this.#waiting = [];
    await this.#committing;
    this.#committing = Promise.all(
      group.map((commit) => commit().catch((error: unknown) => void (this.#failure ??= { error }))),
    );
  }

  /** Commits all that still waits. A task must call it before it ends, even if it fails. */
  async finish(): Promise<void> {
    await this.#commitWaiting();
    await this.#committing;
    if (this.#failure) throw this.#failure.error;
  }
}
