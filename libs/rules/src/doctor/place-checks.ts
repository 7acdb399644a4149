// Tries the places that a job reads and writes. It reads the start of one file, and writes only a hidden file of its own.
import { Archive } from "@seisq/archive";
import type { Check } from "@seisq/build";
import { hasCode, SeisqError } from "@seisq/core";
import type { Job } from "@seisq/job";
import { readAsAllowed } from "@seisq/sources";
import {
  isHidden,
  isS3,
  mustGet,
  nameIn,
  openStore,
  temporaryName,
  walkMatches,
  type ObjectInfo,
  type Store,
} from "@seisq/store";
import { statSync } from "node:fs";
import { dirname, join } from "node:path";
import { attempt, type Outcome } from "./attempt.js";

const FIRST_BYTES = 512;
/** Links may lead in a circle. */
const MAX_DEPTH = 8;

/** A place of a job. `role` is the key of the job file that names it. */
export interface Place {
  readonly role: string;
  readonly location: string;
  readonly use: "read" | "read-archive" | "write";
  /** For the source's files: whether they are read without credentials, which may be left to be found out. */
  readonly source?: { readonly anonymous?: boolean | undefined };
}

export function placesOf({ source, metadata, events, outputs }: Job): Place[] {
  const places: Place[] = [];
  if (source.kind === "fdsn") places.push({ role: "raw", location: source.raw, use: "write" });
  else if (source.kind === "archive") places.push({ role: "source", location: source.location, use: "read-archive" });
  else
    for (const { location, anonymous } of source.entries)
      places.push({ role: "source", location, use: "read", source: { anonymous } });
  for (const { location } of metadata) places.push({ role: "metadata", location, use: "read" });
  for (const location of events?.catalog ?? []) places.push({ role: "catalog", location, use: "read" });
  for (const output of outputs) {
    places.push({ role: "output", location: output.location, use: "write" });
    if (output.export) places.push({ role: "export", location: output.export.to, use: "write" });
  }
  return places;
}

const isFolder = (path: string): boolean => !!statSync(path, { throwIfNoEntry: false })?.isDirectory();

/** Ends a listing at its first file, since the whole of it may take hours. */
class FirstFile extends SeisqError {
  readonly store: Store;
  readonly key: string;

  constructor(store: Store, key: string) {
    super("cancelled", "the listing has found a file");
    this.store = store;
    this.key = key;
  }
}

async function firstFileIn(location: string, anonymous: boolean): Promise<FirstFile | undefined> {
  const stop = ({ key }: ObjectInfo, store: Store): never => {
    throw new FirstFile(store, key);
  };
  try {
    await walkMatches(location, stop, { anonymous });
    return undefined;
  } catch (error) {
    if (error instanceof FirstFile) return error;
    throw error;
  }
}

/** A folder is listed level by level, so a large tree gives a file sooner from one of its innermost folders. */
async function innermostFolderOf(location: string): Promise<string> {
  let folder = location;
  for (let depth = 0; depth < MAX_DEPTH && !isS3(folder) && isFolder(folder); depth++) {
    const inner = (await openStore(folder).folders("")).findLast((name) => !isHidden(name));
    if (inner === undefined) break;
    folder = join(folder, inner);
  }
  return folder;
}

async function readFirstFile(location: string, anonymous: boolean): Promise<Outcome> {
  const inner = await innermostFolderOf(location);
  const found = inner === location ? undefined : await firstFileIn(inner, anonymous);
  const first = found ?? (await firstFileIn(location, anonymous));
  if (!first)
    return { state: "warning", message: "it has no file", remedy: "check the path, and that its disk is mounted" };
  await mustGet(first.store, first.key, { length: FIRST_BYTES });
  return `it can be listed, and ${nameIn(first.store, first.key)} can be read`;
}

/** A folder that does not exist yet is not made. The nearest one around it that does is tried in its place. */
export function storeToWriteIn(location: string): Store {
  let folder = location;
  while (!isS3(folder) && !isFolder(folder) && dirname(folder) !== folder) folder = dirname(folder);
  return openStore(folder);
}

async function isRefused(put: Promise<unknown>): Promise<boolean> {
  try {
    await put;
    return false;
  } catch (error) {
    if (!hasCode(error, "conflict")) throw error;
    return true;
  }
}

/** Whether a store replaces a file when its condition holds, and only then. */
async function obeysConditions(store: Store, key: string, stamp: string): Promise<boolean> {
  const put = (text: string, ifStamp: string | null) => store.put(key, [Buffer.from(text)], { ifStamp, settle: true });
  return (
    (await isRefused(put("made twice", null))) &&
    !(await isRefused(put("replaced", stamp))) &&
    (await isRefused(put("replaced twice", stamp)))
  );
}

async function tryWriting(location: string): Promise<Outcome> {
  const store = storeToWriteIn(location);
  const key = temporaryName();
  await store.keys("", { depth: 1, isWanted: () => false });
  const { stamp } = await store.put(key, [Buffer.from("new")], { ifStamp: null });
  try {
    await mustGet(store, key);
    if (await obeysConditions(store, key, stamp)) return "a file can be written, replaced on a condition, and deleted";
    const message = "it does not obey the conditions of a write, so two writers could overwrite each other";
    return { state: "failed", message, remedy: "use a server that supports If-Match and If-None-Match on PUT" };
  } finally {
    await store.delete(key);
  }
}

async function tryPlace({ location, use, source }: Place): Promise<Outcome> {
  if (use === "write") return tryWriting(location);
  if (use === "read-archive") return Archive.open(location).then(() => "it is an archive, and can be read");
  if (!source) return readFirstFile(location, false);
  return readAsAllowed({ location, ...source }, (anonymous) => readFirstFile(location, anonymous));
}

export function checkPlace(place: Place): Promise<Check> {
  const { role, location, use } = place;
  const allowed = use === "write" ? "list, read, write and delete" : "list and read";
  const remedy = isS3(location)
    ? `check the bucket's name, the endpoint and any proxy, and that the credentials may ${allowed} there`
    : `check the path, that its disk is mounted, and that this user may ${allowed} there`;
  return attempt(
    `${role} ${location}`,
    () => tryPlace(place),
    () => remedy,
  );
}
