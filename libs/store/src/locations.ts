import { compareText, SeisqError } from "@seisq/core";
import { statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { realPath, systemPath } from "./file-names.js";
import { FolderStore } from "./folder-store.js";
import { globMatcher } from "./glob.js";
import type { S3Options } from "./s3-places.js";
import { S3Store } from "./s3-store.js";
import type { ListOptions, ObjectInfo, PutOptions, Store } from "./store.js";

export const isS3 = (location: string): boolean => location.startsWith("s3://");

/** Makes a path absolute against a folder; an S3 location stays. */
export function resolveLocation(location: string, folder = "."): string {
  if (isS3(location)) return location.replace(/\/+$/, "");
  if (location === "-") {
    const advice = "name a file or folder, or write ./- for one of that name";
    throw new SeisqError(
      "bad-argument",
      `"-" stands for standard input or output, which cannot be used here; ${advice}`,
    );
  }
  if (/^[a-z][a-z0-9+]+:\/\//i.test(location)) {
    throw new SeisqError("bad-argument", `"${location}" is neither a path nor s3://bucket/prefix`);
  }
  return resolve(
    folder,
    location.replace(/^~(?=\/|$)/, () => homedir()),
  );
}

/** A location with the links resolved in as much of it as exists, so that two names of one place are equal. */
export function realLocation(location: string): string {
  if (isS3(location)) return location;
  try {
    return realPath(location);
  } catch {
    return dirname(location) === location ? location : join(realLocation(dirname(location)), basename(location));
  }
}

/** Whether a location is a folder, or lies within it. */
export const isWithin = (location: string, folder: string): boolean =>
  location === folder || location.startsWith(`${folder}/`) || location.startsWith(folder + sep);

/** A location relative to a local folder, so that it stays the same when both are moved together. */
export const relativeLocation = (location: string, folder: string): string =>
  isS3(location) || isS3(folder)
    ? realLocation(location)
    : relative(realLocation(folder), realLocation(location)) || ".";

const s3Stores = new Map<string, Store>();

/** The store at a path or at s3://bucket/prefix. Nothing is touched until it is used. */
export function openStore(location: string, options: S3Options = {}): Store {
  if (!isS3(location)) return new FolderStore(resolveLocation(location));
  const name = JSON.stringify([location, options, process.env.AWS_ENDPOINT_URL]);
  if (!s3Stores.has(name)) s3Stores.set(name, new S3Store(location, options)); // Kept for its connections.
  return s3Stores.get(name)!;
}

/** Writes one file by its path or S3 location. It gets its name only when it is whole. */
export async function saveFile(
  file: string,
  content: string | readonly Uint8Array[],
  options?: PutOptions,
): Promise<void> {
  const location = resolveLocation(file);
  await openStore(dirname(location)).put(
    basename(location),
    typeof content === "string" ? [Buffer.from(content)] : content,
    options,
  );
}

/** The store that a folder, file or glob lies in, and which of its keys the name stands for. */
export interface MatchedPlace {
  readonly store: Store;
  /** The part of a glob that applies to keys. */
  readonly glob?: string;
  /** The key, if the name is that of one file. */
  readonly onlyKey?: string;
}

/**
 * Hands over, in no order, the objects of a folder, a single file or a glob. A name that exists is taken as it is,
 * whatever characters it has. `options.isWanted` is also asked about the keys that a glob does not match.
 */
export async function walkMatches(
  name: string,
  visit: (object: ObjectInfo, store: Store) => void,
  options: ListOptions & Pick<S3Options, "anonymous"> = {},
): Promise<MatchedPlace> {
  const location = resolveLocation(name).replaceAll(sep, "/");
  const open = (root: string): Store => openStore(root || "/", options.anonymous ? { anonymous: true } : {});
  const parts = location.split("/");
  const local = isS3(location) ? undefined : statSync(systemPath(location), { throwIfNoEntry: false });
  const exists = (partCount: number): boolean =>
    !isS3(location) && !!statSync(systemPath(parts.slice(0, partCount).join("/")), { throwIfNoEntry: false });

  /** Returns whether any key matched. */
  async function walk(store: Store, matches: (key: string) => boolean = () => true): Promise<boolean> {
    let hasMatched = false;
    const isWanted = (key: string, name: string): boolean => {
      const isMatch = matches(key);
      hasMatched ||= isMatch;
      return (options.isWanted?.(key, name) ?? true) && isMatch;
    };
    await store.walk("", (object) => visit(object, store), { ...options, isWanted });
    return hasMatched;
  }

  const firstWild = local ? -1 : parts.findIndex((part, index) => /[*?[{]/.test(part) && !exists(index + 1));
  if (firstWild >= 0) {
    const store = open(parts.slice(0, firstWild).join("/"));
    const glob = parts.slice(firstWild).join("/");
    if ((await walk(store, globMatcher(glob))) || isS3(location) || exists(firstWild)) return { store, glob };
  } else if (local?.isDirectory() || (isS3(location) && parts.length === 3)) {
    await walk(open(location));
    return { store: open(location) };
  } else {
    if (isS3(location) && (await walk(open(location)))) return { store: open(location) };
    const store = open(parts.slice(0, -1).join("/"));
    const single = await store.head(parts.at(-1)!);
    if (single) {
      visit(single, store);
      return { store, onlyKey: single.key };
    }
    if (isS3(location)) return { store: open(location) };
  }
  throw new SeisqError("not-found", `${name}: no such file or folder`);
}

/** The objects that a name stands for, with keys within `store`. */
export interface Matches {
  readonly store: Store;
  readonly objects: ObjectInfo[];
}

/** Like `walkMatches`, but it gives all the objects at once, sorted by key. */
export async function listMatches(
  name: string,
  options: ListOptions & Pick<S3Options, "anonymous"> = {},
): Promise<Matches> {
  const objects: ObjectInfo[] = [];
  const { store } = await walkMatches(name, (object) => objects.push(object), options);
  return { store, objects: objects.sort((a, b) => compareText(a.key, b.key)) };
}
