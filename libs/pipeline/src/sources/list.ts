import {
  Archive,
  channelPrefix,
  compareWithAccount,
  currentOf,
  FILE_LOST,
  nameOfShard,
  parseDayKey,
  WrittenFolders,
  type DayFile,
} from "@seisq/archive";
import { dayOf, daySpan, overlaps, SeisqError, type Span } from "@seisq/core";
import {
  isS3,
  isWithin,
  listMatches,
  nameIn,
  openStore,
  realLocation,
  type Matches,
  type ObjectInfo,
  type Store,
} from "@seisq/store";
import type { Root } from "../catalog/file-index.js";
import type { FilesEntry, Job, JobSource } from "../job/job.js";
import { holdsAnnounced, listLayout, mayBeNeeded } from "./bucket.js";
import { announcedBy, layoutNamed, layoutOfBucket } from "./layouts.js";
import { renamed } from "./source-index.js";

/** The files of one entry of a source. */
export interface Listing {
  /** The entry's folder, file, glob or S3 location. */
  readonly location: string;
  readonly root: Root;
  readonly objects: ObjectInfo[];
  /** Whether these are all the files that the root has, so that any other is gone. */
  readonly isWhole: boolean;
  /** Whether the entry has waveform files that the job does not need, and that are therefore not among the objects. */
  readonly hasOtherWaveforms: () => Promise<boolean>;
  /** The archives and exports within it, other than the job's own, which are no part of the source. */
  readonly writtenFolders?: readonly string[];
  /** The links within it that lead to a folder with nothing in it. */
  readonly emptyLinks?: readonly string[];
  /** In a tree with a layout: the files whose names do not follow it, such as logs. */
  readonly misnamedFiles?: readonly string[];
}

/** How a listing tells of trouble. */
export interface ListingContext {
  readonly onError: (message: string) => void;
  /** Is told the path of each file or folder that is gone when the listing comes to it. */
  readonly onVanished: (path: string) => void;
  /** Shards may be pruned on the strength of the listing, so more care is taken to find what is missing from it. */
  readonly prunes: boolean;
}

/** What a job can need of its source, margins and sibling components included. A listing may give more. */
export interface Need {
  readonly hasId: (id: string) => boolean;
  /** By NET.STA. */
  readonly hasStation: (station: string) => boolean;
  readonly span: Span;
}

async function listArchive(
  job: Job,
  { location, rename }: JobSource & { kind: "archive" },
  need: Need,
  { onError, onVanished, prunes }: ListingContext,
): Promise<Listing> {
  const archive = await Archive.open(location).catch((error: unknown) => {
    throw error instanceof SeisqError && error.code === "not-found"
      ? job.mistake(["source", "archive"], error.message)
      : error;
  });
  const root = { location, rename, archive: true };
  const objects: ObjectInfo[] = [];
  for (const id of (await archive.ids()).filter((own) => need.hasId(renamed(root, own)))) {
    const days = new Map<number, (DayFile & ObjectInfo)[]>();
    for (const info of await archive.store.list(channelPrefix(id), { onVanished })) {
      const file = parseDayKey(info.key);
      if (file && file.day >= dayOf(need.span.startUs) - 1 && file.startUs < need.span.endUs)
        days.set(file.day, [...(days.get(file.day) ?? []), { ...file, ...info }]);
    }
    for (const { key, size, stamp } of [...days.values()].map((files) => currentOf(files)!))
      objects.push({ key, size, stamp });
  }
  for (const shard of prunes ? (await compareWithAccount(archive)).lost : [])
    if (need.hasId(renamed(root, shard.id)) && overlaps(daySpan(shard.day), need.span))
      onError(`${location}: ${nameOfShard(shard)}: ${FILE_LOST}`);
  return {
    location,
    root,
    objects,
    hasOtherWaveforms: async () => !(await archive.files().next()).done,
    isWhole: !job.channels && !Number.isFinite(job.span.startUs) && !Number.isFinite(job.span.endUs),
  };
}

/** Names are trusted on S3, where every read costs, and where a layout is given. */
async function listEntry(
  job: Job,
  entry: FilesEntry,
  need: Need,
  context: ListingContext,
): Promise<Matches & Omit<Listing, "objects">> {
  const { location, layout: given, anonymous: asked, ...reading } = entry;
  const known = layoutOfBucket(location);
  const layout = given === "none" ? undefined : (given ?? known);
  const access =
    isS3(location) && (asked ?? !!known) ? { anonymous: true, region: known && layoutNamed(known).region } : {};
  const listed = isS3(location) && given !== "none" && (reading.format ?? "mseed").startsWith("mseed");
  const own = reading.rename ? { ...need, hasId: () => true, hasStation: () => true } : need;
  const written = new WrittenFolders();
  const emptyLinks: string[] = [];
  const misnamedFiles: string[] = [];
  const options = {
    ...written.listOptions,
    onError: (error: SeisqError) => context.onError(error.message),
    onVanished: context.onVanished,
    onEmptyLink: (key: string) => emptyLinks.push(key),
    onMisnamed: (key: string) => misnamedFiles.push(key),
  };
  const isByLayout = layout && !/[*?[{]/.test(location);
  const listByLayout = async (store: Store): Promise<Matches> => ({
    store,
    objects: await listLayout(store, layout!, own, reading.rename ? undefined : job.channels, options),
  });
  try {
    const matches = await (isByLayout
      ? listByLayout(openStore(location, access))
      : listMatches(location, { ...access, ...options }));
    const { store } = matches;
    const objects = written.sift(matches);
    const hasUnneeded = listed && objects.some(({ key }) => announcedBy(nameIn(store, key)));
    const needed = listed ? objects.filter(({ key }) => mayBeNeeded(nameIn(store, key), own)) : objects;
    const root = { location: store.location, ...reading, ...access, ...(listed && { listed }) };
    return {
      location,
      store,
      objects: needed,
      root,
      hasOtherWaveforms: async () => hasUnneeded || (!!isByLayout && (await holdsAnnounced(store))),
      emptyLinks: emptyLinks.map((key) => nameIn(store, key)),
      misnamedFiles: written
        .sift({ store, objects: misnamedFiles.map((key) => ({ key })) })
        .map(({ key }) => nameIn(store, key)),
      writtenFolders: [...written.leftOut],
      isWhole: store.location === location && !layout && needed.length === objects.length,
    };
  } catch (error) {
    const hasNoCredentials =
      error instanceof Error && (error.cause as Error | undefined)?.name === "CredentialsProviderError";
    if (hasNoCredentials && asked === undefined) return listEntry(job, { ...entry, anonymous: true }, need, context);
    throw error;
  }
}

async function listFiles(
  job: Job,
  { entries }: JobSource & { kind: "files" },
  need: Need,
  context: ListingContext,
): Promise<Listing[]> {
  const written = [job.output!, ...(job.export ? [job.export.to] : [])].map(realLocation);
  const taken = new Set<string>();
  const listings: Listing[] = [];
  // From the last entry to the first, so that a file that two of them name counts once, under the one that wins.
  for (const [index, entry] of [...entries.entries()].reverse()) {
    const { store, objects, writtenFolders, ...listing } = await listEntry(job, entry, need, context).catch(
      (error: unknown) => {
        throw error instanceof SeisqError && error.code === "not-found"
          ? job.mistake(["source", "files", index], error.message)
          : error;
      },
    );
    // Both may have been named through links.
    const realRoot = realLocation(store.location);
    const inner = written.flatMap((place) =>
      isWithin(place, realRoot) ? store.location + place.slice(realRoot.length) : [],
    );
    const isSource = ({ key }: ObjectInfo): boolean => {
      const name = nameIn(store, key);
      if (inner.some((folder) => isWithin(name, folder)) || taken.has(name)) return false;
      if (index > 0) taken.add(name);
      return true;
    };
    const others = writtenFolders?.filter((folder) => !written.includes(realLocation(folder)));
    listings.unshift({ ...listing, objects: objects.filter(isSource), writtenFolders: others });
  }
  return listings;
}

/** Lists a job's source, entry by entry. What the job itself writes is never part of it. */
export async function listSource(
  job: Job,
  source: Exclude<JobSource, { kind: "fdsn" }>,
  need: Need,
  context: ListingContext,
): Promise<Listing[]> {
  if (source.kind === "archive") return [await listArchive(job, source, need, context)];
  return listFiles(job, source, need, context);
}
