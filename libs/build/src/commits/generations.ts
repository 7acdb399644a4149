// Files never change. A result is replaced by writing a file of a higher generation, and then deleting the older ones.
import { compareText } from "@seisq/core";
import type { PutOptions, Store } from "@seisq/store";

/** One version of a shard's file. */
export interface Generation {
  readonly key: string;
  /** The number of the run that wrote it. */
  readonly generation: number;
  readonly fingerprint: string;
}

/** The file that readers take among those of one shard: the highest generation, and then the highest key. */
export function currentOf<File extends Generation>(files: readonly File[]): File | undefined {
  if (files.length < 2) return files[0];
  const isNewer = (a: File, b: File): boolean => (a.generation - b.generation || compareText(a.key, b.key)) > 0;
  return files.reduce((best, file) => (isNewer(file, best) ? file : best));
}

/** What a commit needs to know of a shard's files. It is fixed at planning. */
export interface Succession {
  readonly generation: number;
  /** The keys that the commit removes, with the current file last. */
  readonly replaces: readonly string[];
}

/** A run gives its own number as the generation. */
export function successionOf(files: readonly Generation[], generation: number): Succession {
  const current = currentOf(files);
  if (!current) return { generation, replaces: [] };
  const older = files.filter((file) => file !== current).map(({ key }) => key);
  return { generation, replaces: [...older, current.key] };
}

/** Deletes keys in the order given. With a shard's current file last, an older one never comes back into view. */
export async function removeInOrder(store: Store, keys: readonly string[]): Promise<void> {
  for (const key of keys) await store.delete(key);
}

/** Commits a file with one atomic put, and then removes the files that it replaces. */
export async function commitFile(
  store: Store,
  key: string,
  parts: readonly Uint8Array[],
  { replaces }: Succession,
  onTaken?: PutOptions["onTaken"],
): Promise<void> {
  await store.put(key, parts, { settle: replaces.length > 0, onTaken });
  await removeInOrder(
    store,
    replaces.filter((old) => old !== key),
  );
}
