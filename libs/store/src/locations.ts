import { SeisqError } from "@seisq/core";
import { statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, relative, resolve, sep } from "node:path";
import { realPath, systemPath } from "./file-names.js";
import { FolderStore } from "./folder-store.js";
import { globMatcher } from "./glob.js";
import { S3Store, type S3Options } from "./s3-store.js";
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
  return resolve(folder, location.replace(/^~(?=\/|$)/, homedir()));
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

/** The objects that a name stands for, with keys within `store`. */
export interface Matches {
  readonly store: Store;
  readonly objects: ObjectInfo[];
  /** For a glob: the objects before it was applied. */
  readonly candidates?: ObjectInfo[];
}

/** Lists a folder, a single file or a glob. A name that exists is taken as it is, whatever characters it has. */
export async function listMatches(name: string, options: ListOptions & S3Options = {}): Promise<Matches> {
  const location = resolveLocation(name).replaceAll(sep, "/");
  const open = (root: string): Store =>
    openStore(root || "/", { anonymous: options.anonymous, region: options.region });
  const parts = location.split("/");
  const local = isS3(location) ? undefined : statSync(systemPath(location), { throwIfNoEntry: false });

  const isPattern = (part: string): boolean => /[*?[{]/.test(part);
  const exists = (count: number): boolean =>
    !isS3(location) && !!statSync(systemPath(parts.slice(0, count).join("/")), { throwIfNoEntry: false });
  const firstWild = local ? -1 : parts.findIndex((part, index) => isPattern(part) && !exists(index + 1));
  if (firstWild >= 0) {
    const store = open(parts.slice(0, firstWild).join("/"));
    const matches = globMatcher(parts.slice(firstWild).join("/"));
    const candidates = await store.list("", options);
    const objects = candidates.filter(({ key }) => matches(key));
    if (objects.length > 0 || isS3(location) || exists(firstWild)) return { store, objects, candidates };
  } else if (local?.isDirectory() || (isS3(location) && parts.length === 3)) {
    return { store: open(location), objects: await open(location).list("", options) };
  } else {
    const objects = isS3(location) ? await open(location).list("", options) : [];
    if (objects.length > 0) return { store: open(location), objects };
    const store = open(parts.slice(0, -1).join("/"));
    const single = await store.head(parts.at(-1)!);
    if (single) return { store, objects: [single] };
    if (isS3(location)) return { store: open(location), objects };
  }
  throw new SeisqError("not-found", `${name}: no such file or folder`);
}
