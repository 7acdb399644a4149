import { Archive, currentOf, parseDayKey, channelPrefix, type DayFile } from "@seisq/archive";
import { dayOf, SeisqError, type Span } from "@seisq/core";
import { isS3, listMatches, nameIn, openStore, type Matches, type ObjectInfo } from "@seisq/store";
import type { Root } from "../catalog/file-index.js";
import { isWithin, type FilesEntry, type Job, type JobSource } from "../job/job.js";
import { listLayout, mayBeNeeded } from "./bucket.js";
import { layoutNamed, layoutOfBucket } from "./layouts.js";
import { renamed } from "./source-index.js";

/** The files of one entry of a source. */
export interface Listing {
  readonly root: Root;
  readonly objects: ObjectInfo[];
  /** Whether these are all the files that the root has, so that any other is gone. */
  readonly isWhole: boolean;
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
    for (const info of await archive.store.list(channelPrefix(id))) {
      const file = parseDayKey(info.key);
      if (file && file.day >= dayOf(need.span.startUs) - 1 && file.startUs < need.span.endUs)
        days.set(file.day, [...(days.get(file.day) ?? []), { ...file, ...info }]);
    }
    for (const { key, size, stamp } of [...days.values()].map((files) => currentOf(files)!))
      objects.push({ key, size, stamp });
  }
  return {
    root,
    objects,
    isWhole: !job.channels && !Number.isFinite(job.span.startUs) && !Number.isFinite(job.span.endUs),
  };
}

/** Names are trusted on S3, where every read costs, and where a layout is given. */
async function listEntry(
  job: Job,
  entry: FilesEntry,
  need: Need,
  onError: (message: string) => void,
): Promise<Matches & Omit<Listing, "objects">> {
  const { location, layout: given, anonymous: asked, ...reading } = entry;
  const known = layoutOfBucket(location);
  const layout = given === "none" ? undefined : (given ?? known);
  const access =
    isS3(location) && (asked ?? !!known) ? { anonymous: true, region: known && layoutNamed(known).region } : {};
  const listed = isS3(location) && given !== "none" && (reading.format ?? "mseed").startsWith("mseed");
  const own = reading.rename ? { ...need, hasId: () => true, hasStation: () => true } : need;
  try {
    const { store, objects } =
      layout && !/[*?[{]/.test(location)
        ? {
            store: openStore(location, access),
            objects: await listLayout(
              openStore(location, access),
              layout,
              own,
              reading.rename ? undefined : job.channels,
            ),
          }
        : await listMatches(location, { ...access, onError: (error) => onError(error.message) });
    const needed = listed ? objects.filter(({ key }) => mayBeNeeded(nameIn(store, key), own)) : objects;
    const root = { location: store.location, ...reading, ...access, ...(listed && { listed }) };
    return {
      store,
      objects: needed,
      root,
      isWhole: store.location === location && !layout && needed.length === objects.length,
    };
  } catch (error) {
    const hasNoCredentials =
      error instanceof Error && (error.cause as Error | undefined)?.name === "CredentialsProviderError";
    if (hasNoCredentials && asked === undefined) return listEntry(job, { ...entry, anonymous: true }, need, onError);
    throw error;
  }
}

async function listFiles(
  job: Job,
  { entries }: JobSource & { kind: "files" },
  need: Need,
  onError: (message: string) => void,
): Promise<Listing[]> {
  const written = [job.output!, ...(job.export ? [job.export.to] : [])];
  const taken = new Set<string>();
  const listings: Listing[] = [];
  // From the last entry to the first, so that a file that two of them name counts once, under the one that wins.
  for (const [index, entry] of [...entries.entries()].reverse()) {
    const { store, objects, root, isWhole } = await listEntry(job, entry, need, onError).catch((error: unknown) => {
      throw error instanceof SeisqError && error.code === "not-found"
        ? job.mistake(["source", "files", index], error.message)
        : error;
    });
    const inner = written.filter((folder) => isWithin(folder, store.location));
    const isSource = ({ key }: ObjectInfo): boolean => {
      const name = nameIn(store, key);
      if (inner.some((folder) => isWithin(name, folder)) || taken.has(name)) return false;
      if (index > 0) taken.add(name);
      return true;
    };
    listings.unshift({ root, objects: objects.filter(isSource), isWhole });
  }
  return listings;
}

/** Lists a job's source, entry by entry. What the job itself writes is never part of it. */
export async function listSource(
  job: Job,
  source: Exclude<JobSource, { kind: "fdsn" }>,
  need: Need,
  onError: (message: string) => void,
): Promise<Listing[]> {
  return source.kind === "archive" ? [await listArchive(job, source, need)] : listFiles(job, source, need, onError);
}
