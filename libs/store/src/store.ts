import { compareText, SeisqError, type ByteSource } from "@seisq/core";

export interface ObjectInfo {
  readonly key: string;
  readonly size: number;
  /** Changes when the object does: a file's size, times and inode, or an ETag. */
  readonly stamp: string;
}

export interface GetOptions {
  readonly offset?: number;
  /** At most this many bytes. */
  readonly length?: number;
  /** Supplies the array to read into. */
  readonly into?: (byteLength: number) => Uint8Array;
}

/** Bytes, with the size and stamp that the whole object had once they were read. */
export interface Got extends ObjectInfo {
  readonly bytes: Uint8Array;
}

export interface PutOptions {
  /** Fail with "conflict" unless the object still has this stamp or, with null, does not exist. */
  readonly ifStamp?: string | null;
  /** The object's name must also survive a power cut, because something else will be deleted once it is written. */
  readonly settle?: boolean;
  /** The object is a cache that has its own checksum, so the write need not wait for the disk. */
  readonly isCache?: boolean;
  /** May be called before the put has ended, once its parts are no longer needed. */
  readonly onTaken?: (() => void) | undefined;
}

export interface ListOptions {
  /** Is told of what cannot be listed, and listing goes on. Without it, that throws. */
  readonly onError?: (error: SeisqError) => void;
  /** Remove what killed writers left behind. */
  readonly sweep?: boolean;
  /** Look no deeper than this many levels. */
  readonly depth?: number;
  /** Leaves out the files that fail this test, before their size is looked up. `name` is the last part of the key. */
  readonly isWanted?: ((key: string, name: string) => boolean) | undefined;
  /** Is told the key of each hidden file or folder that is left out. */
  readonly onHidden?: (key: string) => void;
  /** Is told the key of each link that is followed, and the path that it leads to. */
  readonly onLink?: (key: string, target: string) => void;
  /** Is told the key of each link that leads to a folder with nothing in it. */
  readonly onEmptyLink?: (key: string) => void;
  /** Is told the path of each file or folder that is gone when the listing comes to it, as when a disk is unmounted. */
  readonly onVanished?: (path: string) => void;
}

/**
 * Objects under keys with `/` between their parts. A prefix is empty or ends in `/`. Listings are sorted, and leave out
 * what is hidden by a leading dot; an SDS file of a channel without a network code is not.
 */
export interface Store {
  /** An absolute path, or s3://bucket/prefix. */
  readonly location: string;
  list(prefix: string, options?: ListOptions): Promise<ObjectInfo[]>;
  /** Like `list`, but it hands over the objects one by one and in no order, so that they are never all in memory. */
  walk(prefix: string, visit: (object: ObjectInfo) => void, options?: ListOptions): Promise<void>;
  /** Cheaper than `list` in a folder. */
  keys(prefix: string, options?: ListOptions): Promise<string[]>;
  /** The names of the folders directly under a prefix. */
  folders(prefix: string): Promise<string[]>;
  head(key: string): Promise<ObjectInfo | undefined>;
  /** Undefined if there is no such object. */
  get(key: string, options?: GetOptions): Promise<Got | undefined>;
  /** Writes the parts end to end. The key shows nothing or all of it, and then it is durable. */
  put(key: string, parts: readonly Uint8Array[], options?: PutOptions): Promise<ObjectInfo>;
  /** Deleting what is not there is no error. */
  delete(key: string): Promise<void>;
}

/** What reading an object needs of a store. */
export type Readable = Pick<Store, "location" | "get">;

export const isHidden = (name: string): boolean => name.startsWith(".") && !/\.[A-Z]\.\d{4}\.\d{3}$/.test(name);

/** An object's full name, for messages. */
export const nameIn = (store: Pick<Store, "location">, key: string): string =>
  `${store.location.replace(/\/$/, "")}/${key}`;

/** All that a walk gives, sorted by key. */
export async function listByWalking(store: Store, prefix: string, options?: ListOptions): Promise<ObjectInfo[]> {
  const found: ObjectInfo[] = [];
  await store.walk(prefix, (object) => found.push(object), options);
  return found.sort((a, b) => compareText(a.key, b.key));
}

/** Like `get`, but a missing object is an error. */
export async function mustGet(store: Readable, key: string, options?: GetOptions): Promise<Got> {
  const got = await store.get(key, options);
  if (!got) throw new SeisqError("not-found", `${nameIn(store, key)}: no such file`);
  return got;
}

/** An object of known size, to be read in parts. */
export function byteSource(store: Store, { key, size }: Pick<ObjectInfo, "key" | "size">): ByteSource {
  return {
    name: nameIn(store, key),
    size,
    read: async (offset, length) =>
      (await mustGet(store, key, { offset, length: Math.min(length, size - offset) })).bytes,
  };
}

/** The value in a JSON object that seisq wrote, or undefined if there is none. */
export async function getJson<T>(store: Store, key: string): Promise<T | undefined> {
  const got = await store.get(key);
  try {
    return got && (JSON.parse(new TextDecoder().decode(got.bytes)) as T);
  } catch (cause) {
    throw new SeisqError("malformed", `${nameIn(store, key)} is damaged: it is not JSON`, { cause });
  }
}

export function putJson(store: Store, key: string, value: unknown, options?: PutOptions): Promise<ObjectInfo> {
  return store.put(key, [new TextEncoder().encode(`${JSON.stringify(value)}\n`)], options);
}
