// Lists the files of a job's source, entry by entry.
import {
  Archive,
  channelPrefix,
  lostShards,
  nameOfShard,
  parseDayKey,
  WrittenFolders,
  type DayFile,
} from "@seisq/archive";
import { currentOf, FILE_LOST } from "@seisq/build";
import { dayOf, daySpan, getOrAdd, hasCode, overlaps, SeisqError } from "@seisq/core";
import {
  foundNoCredentials,
  isS3,
  isWithin,
  nameIn,
  openStore,
  realLocation,
  walkMatches,
  type MatchedPlace,
  type ObjectInfo,
  type Store,
} from "@seisq/store";
import { renamed, type Reading } from "../scan/file-index.js";
import { announcedBy, layoutOfBucket, type LayoutName } from "../scan/layouts.js";
import { holdsAnnounced, isNeeded, walkLayout, type LayoutOptions, type Need } from "./list-layout.js";
import type { ListedEntry, ListedFiles } from "./listed-files.js";

export interface FilesEntry extends Reading {
  readonly location: string;
  readonly layout?: LayoutName | "none" | undefined;
  readonly anonymous?: boolean | undefined;
}

interface ArchiveSource extends Pick<Reading, "rename"> {
  readonly kind: "archive";
  readonly location: string;
}

/** A source that is there to be listed, as opposed to one that must be downloaded first. */
export type FileSource = ArchiveSource | { readonly kind: "files"; readonly entries: readonly FilesEntry[] };

export interface ListingContext {
  readonly need: Need;
  /** The job is for all channels and times. */
  readonly needsAll: boolean;
  /** What the job itself writes, which is never part of its source. */
  readonly writtenLocations: readonly string[];
  /** Shards may be pruned on the strength of the listing, so more care is taken to find what is missing from it. */
  readonly prunes: boolean;
  readonly onError: (message: string) => void;
  /** Is told the path of each file or folder that is gone when the listing comes to it. */
  readonly onVanished: (path: string) => void;
  /** The error for an entry that does not exist. */
  readonly mistakeIn: (entry: number, message: string) => SeisqError;
}

const always = (): boolean => true;

async function listArchive(source: ArchiveSource, files: ListedFiles, context: ListingContext): Promise<ListedEntry> {
  const { location, rename } = source;
  const { need, onVanished } = context;
  const archive = await Archive.open(location);
  const root = { location, rename, archive: true };
  for (const id of (await archive.ids()).filter((own) => need.hasId(renamed(root, own)))) {
    const days = new Map<number, (DayFile & ObjectInfo)[]>();
    const visit = (object: ObjectInfo): void => {
      const file = parseDayKey(object.key, id);
      if (file && file.day >= dayOf(need.span.startUs) - 1 && file.startUs < need.span.endUs)
        getOrAdd(days, file.day, () => []).push({ ...file, ...object });
    };
    await archive.store.walk(channelPrefix(id), visit, { onVanished });
    for (const [day, generations] of days) files.add(0, currentOf(generations)!, "", { id, day });
  }
  for await (const shard of context.prunes ? lostShards(archive, { span: need.span }) : []) {
    if (need.hasId(renamed(root, shard.id)) && overlaps(daySpan(shard.day), need.span))
      context.onError(`${location}: ${nameOfShard(shard)}: ${FILE_LOST}`);
  }
  const hasOtherWaveforms = async (): Promise<boolean> => !(await archive.files().next()).done;
  return { location, root, hasOtherWaveforms, isWhole: context.needsAll };
}

/** A test of whether a key lies outside what the job itself writes. Undefined if all keys do. */
function outsideOwnResults(store: Store, writtenLocations: readonly string[]): ((key: string) => boolean) | undefined {
  // Both may have been named through links.
  const realRoot = realLocation(store.location);
  const inner = writtenLocations
    .map(realLocation)
    .filter((place) => isWithin(place, realRoot))
    .map((place) => store.location + place.slice(realRoot.length));
  return inner.length === 0 ? undefined : (key) => !inner.some((folder) => isWithin(nameIn(store, key), folder));
}

/** Names are trusted on S3, where every read costs, and where a layout is given. */
async function listEntry(
  entry: FilesEntry,
  number: number,
  files: ListedFiles,
  context: ListingContext,
): Promise<ListedEntry> {
  const { location, layout: givenLayout, anonymous, ...reading } = entry;
  const layout = givenLayout === "none" ? undefined : (givenLayout ?? layoutOfBucket(location));
  const access = isS3(location) && anonymous ? { anonymous } : {};
  const trustsNames = isS3(location) && givenLayout !== "none" && (reading.format ?? "mseed").startsWith("mseed");
  const need = reading.rename
    ? { ...context.need, hasId: always, hasStation: always, hasNetwork: always }
    : context.need;
  const isByLayout = !!layout && !/[*?[{]/.test(location);

  const written = new WrittenFolders();
  const emptyLinks: string[] = [];
  const misnamedKeys: string[] = [];
  let hasUnneeded = false;
  const options: LayoutOptions = {
    ...written.listOptions,
    onError: (error) => context.onError(error.message),
    onVanished: context.onVanished,
    onEmptyLink: (key) => emptyLinks.push(key),
    onMisnamed: (key) => misnamedKeys.push(key),
  };
  const visit = (object: ObjectInfo, store: Store): void => {
    const name = nameIn(store, object.key);
    const announced = announcedBy(name);
    if (trustsNames && announced && !isNeeded(announced, need)) hasUnneeded = true;
    else files.add(number, object, name, announced);
  };
  const walkByLayout = async (store: Store): Promise<MatchedPlace> => {
    await walkLayout(store, layout!, need, (object) => visit(object, store), options);
    return { store };
  };

  const { store, ...matched } = await (isByLayout
    ? walkByLayout(openStore(location, access))
    : walkMatches(location, visit, { ...access, ...options }));
  const tests = [outsideOwnResults(store, context.writtenLocations), written.inputTest(store)].filter((test) => !!test);
  const isInput = (key: string): boolean => tests.every((test) => test(key));
  return {
    ...matched,
    location,
    root: { location: store.location, ...reading, ...access, ...(trustsNames && { listed: true }) },
    isWhole: store.location === location && !hasUnneeded && (!layout || context.needsAll),
    isInput: tests.length > 0 ? isInput : undefined,
    hasOtherWaveforms: async () => hasUnneeded || (isByLayout && (await holdsAnnounced(store))),
    emptyLinks: emptyLinks.map((key) => nameIn(store, key)),
    misnamedFiles: misnamedKeys.filter(isInput).map((key) => nameIn(store, key)),
    writtenFolders: written.leftOut,
  };
}

/**
 * Reads an entry with or without credentials. Unless the job says which, a public bucket is read without them, and so is
 * any other if none can be found.
 */
export async function readAsAllowed<T>(
  { location, anonymous }: Pick<FilesEntry, "location" | "anonymous">,
  read: (anonymous: boolean) => Promise<T>,
): Promise<T> {
  try {
    return await read(anonymous ?? !!layoutOfBucket(location));
  } catch (error) {
    if (!foundNoCredentials(error) || anonymous !== undefined) throw error;
    return read(true);
  }
}

/** Adds the files of a source to `files`. */
export async function listSource(source: FileSource, files: ListedFiles, context: ListingContext): Promise<void> {
  const entries = source.kind === "archive" ? [source] : source.entries;
  for (const [number, entry] of entries.entries()) {
    try {
      files.entries[number] = await ("kind" in entry
        ? listArchive(entry, files, context)
        : readAsAllowed(entry, (anonymous) => listEntry({ ...entry, anonymous }, number, files, context)));
    } catch (error) {
      throw hasCode(error, "not-found") ? context.mistakeIn(number, error.message) : error;
    }
  }
}
