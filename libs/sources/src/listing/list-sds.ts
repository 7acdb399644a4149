import { hasDaysIn, parseSdsKey, sdsKey, type DayRange, type SdsDay } from "@seisq/archive";
import { firstDayOfYear, forEachConcurrently } from "@seisq/core";
import type { ListOptions, ObjectInfo, Store } from "@seisq/store";
import { holdsAnnounced } from "./list-layout.js";
import type { ListedFiles } from "./listed-files.js";

const LISTINGS_AT_ONCE = 16;

/** The folders that a channel has in an SDS tree for some days. `years` are those that the tree has. */
function foldersOf(id: string, years: readonly number[], days: DayRange): string[] {
  return years
    .filter((year) => hasDaysIn(year, days))
    .map((year) => sdsKey(id, firstDayOfYear(year)).replace(/[^/]+$/, ""));
}

/** Hands over the files that an SDS tree has of some channels on some days. It lists only those channels' folders. */
export async function walkSdsChannels(
  store: Store,
  ids: readonly string[],
  days: DayRange,
  visit: (object: ObjectInfo, day: SdsDay) => void,
  options: ListOptions = {},
): Promise<void> {
  const years = (await store.folders("")).map(Number).filter(Number.isInteger);
  const wantedIds = new Set(ids);
  const isWanted = (key: string): boolean => {
    const named = parseSdsKey(key);
    return !!named && wantedIds.has(named.id) && named.day >= days[0] && named.day < days[1];
  };
  // A channel that has no folder for a year has not vanished, so only files are reported.
  const onVanished = (path: string): void => (parseSdsKey(path) ? options.onVanished?.(path) : undefined);
  const folders = new Set(ids.flatMap((id) => foldersOf(id, years, days)));
  await forEachConcurrently(folders, LISTINGS_AT_ONCE, (folder) =>
    store.walk(folder, (object) => visit(object, parseSdsKey(object.key)!), {
      ...options,
      depth: 1,
      isWanted,
      onVanished,
    }),
  );
}

/** Adds the files that a download's raw tree has of some channels on some days to `files`, as its only entry. */
export async function listRawTree(
  store: Store,
  ids: readonly string[],
  days: DayRange,
  files: ListedFiles,
  options: ListOptions,
): Promise<void> {
  await walkSdsChannels(store, ids, days, (object, named) => files.add(0, object, "", named), options);
  files.entries[0] = {
    location: store.location,
    root: { location: store.location },
    isWhole: false,
    hasOtherWaveforms: async () => ids.length > 0 && (await holdsAnnounced(store)),
  };
}
