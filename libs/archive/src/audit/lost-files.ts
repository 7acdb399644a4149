// Compares an archive's files with its account, one station or one folder of events at a time.
import { currentOf, FILE_LOST, isWritten, storedPartOf, type Generation } from "@seisq/build";
import { ALL_TIME, dayOf, daysOf, groupBy, idMatcher, stationOf } from "@seisq/core";
import type { AccountRow } from "../account/account-rows.js";
import { compareStations, type AccountReader } from "../account/account-store.js";
import { eventGenerations, eventName } from "../layout/event-keys.js";
import { EVENTS, nameOfShard, type Selection, type Shard } from "../layout/names.js";
import { AccountEdit } from "../stored/account-edit.js";
import type { Archive } from "../stored/archive.js";

/** A bounded part of an archive: one station of the waveforms or of a table, or one folder of events. */
export type ArchivePart =
  | { readonly table?: string | undefined; readonly station: string; readonly ids: readonly string[] }
  | { readonly table?: undefined; readonly eventFolder: string };

/** A shard with all that the archive has of it. */
export interface ListedShard extends Shard {
  readonly files: readonly Generation[];
  readonly rows: readonly AccountRow[];
}

export interface Comparison {
  /** The shards that should have a file, and have none or only one that was superseded. */
  readonly lost: ListedShard[];
  /** The keys of the current files that have no row or only that of an older file, as a killed run can leave them. */
  readonly unaccounted: string[];
}

/** The parts of the waveforms, or of a table, that may have shards within a selection. */
export async function partsOf(archive: Archive, selection: Selection = {}, table?: string): Promise<ArchivePart[]> {
  const dataset = archive.dataset(table);
  const reader = await dataset.account.open();
  const idsByStation = groupBy(await dataset.ids(selection.channels), stationOf);
  const stations = new Set([...idsByStation.keys(), ...(await reader.stations(selection)).keys()]);
  const eventFolders = table ? [] : [...(await reader.eventFolders()), ...(await archive.store.folders(EVENTS))];
  return [
    ...[...stations].sort(compareStations).map((station) => ({ table, station, ids: idsByStation.get(station) ?? [] })),
    ...[...new Set(eventFolders)].sort().map((eventFolder) => ({ eventFolder })),
  ];
}

async function eventShardsIn(archive: Archive, reader: AccountReader, folder: string): Promise<ListedShard[]> {
  const account = await reader.ofEventFolder(folder);
  const filesByName = await eventGenerations(archive.store, { folder });
  const shards: ListedShard[] = [];
  for (const event of account.events()) {
    const rows = account.eventRows(event);
    if (rows.length === 0) continue;
    shards.push({ id: "", event, day: rows[0]!.day, rows, files: filesByName.get(eventName(event)) ?? [] });
    filesByName.delete(eventName(event));
  }
  for (const files of filesByName.values())
    shards.push({ id: "", event: files[0]!.event, day: dayOf(files[0]!.originUs), rows: [], files });
  return shards;
}

/** The shards of a part. The account is read before the files are listed, so no row is seen without its file. */
export async function shardsOf(
  archive: Archive,
  reader: AccountReader,
  part: ArchivePart,
  { channels, span = ALL_TIME }: Selection = {},
): Promise<ListedShard[]> {
  if ("eventFolder" in part) return eventShardsIn(archive, reader, part.eventFolder);
  const account = await reader.ofStation(part.station, daysOf(span));
  const ids = [...new Set([...account.ids(), ...part.ids])].filter(idMatcher(channels));
  const shards: ListedShard[] = [];
  for (const id of ids.filter((each) => stationOf(each) === part.station).sort()) {
    const filesByDay = await archive.dataset(part.table).generations(id, span);
    const rowsByDay = groupBy(account.rows(id), ({ day }) => day);
    for (const day of [...new Set([...rowsByDay.keys(), ...filesByDay.keys()])].sort((a, b) => a - b))
      shards.push({ id, day, rows: rowsByDay.get(day) ?? [], files: filesByDay.get(day) ?? [] });
  }
  return shards;
}

function isLost({ rows, files }: ListedShard): boolean {
  if (!storedPartOf(rows)) return false;
  const file = currentOf(files);
  const written = rows.find(isWritten);
  return !file || (!!written && written.fingerprint !== file.fingerprint && file.generation < written.run);
}

/** The key of a shard's current file, if the account does not describe that file. */
function unaccountedKeyOf(shard: ListedShard): string | undefined {
  const file = currentOf(shard.files);
  if (!file || isLost(shard)) return undefined;
  const stored = storedPartOf(shard.rows);
  const isDescribed = stored
    ? stored.fingerprint === undefined || stored.fingerprint === file.fingerprint
    : shard.rows.some(({ state }) => state === "failed");
  return isDescribed ? undefined : file.key;
}

/**
 * Compares the shards of a part with the account. A run may prune or replace a file between the reading of the account
 * and the listing, so a loss counts only if it shows again in `listAgain`.
 */
export async function compareWithAccount(
  shards: readonly ListedShard[],
  listAgain: () => Promise<ListedShard[]>,
): Promise<Comparison> {
  const suspects = new Set(shards.filter(isLost).map(nameOfShard));
  const latest = suspects.size > 0 ? await listAgain() : shards;
  return {
    lost: latest.filter((shard) => suspects.size > 0 && suspects.has(nameOfShard(shard)) && isLost(shard)),
    unaccounted: latest.flatMap((shard) => unaccountedKeyOf(shard) ?? []),
  };
}

/** The lost shards of the waveforms, or of a table, within a selection. */
export async function* lostShards(
  archive: Archive,
  selection?: Selection,
  table?: string,
): AsyncGenerator<ListedShard> {
  const reader = await archive.dataset(table).account.open();
  for (const part of await partsOf(archive, selection, table)) {
    const list = (): Promise<ListedShard[]> => shardsOf(archive, reader, part, selection);
    yield* (await compareWithAccount(await list(), list)).lost;
  }
}

/** Makes the account say that the missing files are lost. The next run makes them again as far as its source allows. */
export async function recordLost(archive: Archive): Promise<void> {
  for (const table of await archive.datasetNames()) {
    const edit = new AccountEdit(archive, table);
    for await (const shard of lostShards(archive, {}, table)) {
      const { rows } = shard;
      if (rows.some(({ lost }) => lost)) continue;
      const history = { source: rows.find(({ source }) => source)?.source, kept: storedPartOf(rows) };
      await edit.record(shard, { ...history, state: "failed", coverage: 0, reason: FILE_LOST, lost: true });
    }
    await edit.close();
  }
}
