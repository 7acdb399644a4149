// An exported shard that has left the archive may be the last copy of its samples. So it is removed only when the
// account says that a run removed the shard on purpose. That its file is missing is not enough.
import { ALL_TIME, daySpan, groupBy, idMatcher, overlaps, SeisqError } from "@seisq/core";
import { nameIn, type Store } from "@seisq/store";
import { channelGroup, type AccountRow } from "../account/account-rows.js";
import type { AccountReader } from "../account/account-store.js";
import { lostShards } from "../audit/lost-files.js";
import { eventName, folderOfEvent } from "../layout/event-keys.js";
import { nameOfShard, type Selection, type Shard } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import { markOf, type ExportManifest, type ManifestEntry, type Summary } from "./export-manifest.js";

const ADVICE = "to remove it, run its job with --prune, or delete the copy";

export const lastCopyMessage = (shard: Shard): string =>
  `${nameOfShard(shard)} is missing from the archive, so its exported copy stays; ${ADVICE}`;

/** Looks up the rows of shards. It keeps one partition of the account in memory, and reads none until it is asked. */
export class ShardRows {
  readonly #archive: Archive;
  #reader: Promise<AccountReader> | undefined;
  #loaded: { name: string; rows: Map<string, AccountRow[]> } | undefined;

  constructor(archive: Archive, reader?: AccountReader) {
    this.#archive = archive;
    this.#reader = reader && Promise.resolve(reader);
  }

  reader(): Promise<AccountReader> {
    return (this.#reader ??= this.#archive.days.account.open());
  }

  async #load({ id, event }: Shard): Promise<Map<string, AccountRow[]>> {
    const reader = await this.reader();
    if (event === undefined)
      return groupBy((await reader.ofChannel(id)).rowsWithRetired(channelGroup(id)), ({ day }) => String(day));
    return groupBy((await reader.ofEventFolder(folderOfEvent(event))).allRows(), (row) => eventName(row.event!));
  }

  /** The row of a day, or the rows of an event. An event whose id is very long may be given by its name. */
  async of(shard: Shard): Promise<AccountRow[]> {
    const { id, day, event } = shard;
    const name = event === undefined ? channelGroup(id) : folderOfEvent(event);
    if (this.#loaded?.name !== name) this.#loaded = { name, rows: await this.#load(shard) };
    const { rows } = this.#loaded;
    return (event === undefined ? rows.get(String(day)) : (rows.get(eventName(event)) ?? rows.get(event))) ?? [];
  }
}

export class Departures {
  readonly #archive: Archive;
  readonly #rows: ShardRows;

  constructor(archive: Archive, rows: ShardRows) {
    this.#archive = archive;
    this.#rows = rows;
  }

  async #removal(shard: Shard): Promise<string | undefined> {
    return (await this.#rows.of(shard)).find(({ removed }) => removed !== undefined)?.removed;
  }

  /** What is to become of the exported files of a shard that the archive does not have. */
  async fateOf(
    shard: Shard,
    entry: ManifestEntry,
    manifest: ExportManifest,
  ): Promise<"remove" | "last-copy" | "foreign"> {
    const removal = await this.#removal(shard);
    // The archive may have been moved since. Then the fingerprint of the removed file shows whose copy this is.
    const isOwn = manifest.isOwn(entry) || (!!removal && entry.from.includes(removal));
    if (!isOwn) return "foreign";
    return removal === undefined ? "last-copy" : "remove";
  }

  /** Why a target that holds many shards in one piece must not be written anew with only the `present` ones. */
  async obstacleToRewrite(
    store: Store,
    summary: Summary | undefined,
    present: readonly Shard[],
    { channels, span = ALL_TIME }: Selection,
  ): Promise<SeisqError | undefined> {
    const key = summary?.key ?? Object.keys(summary?.marks ?? {})[0];
    if (key === undefined || !markOf(await store.head(key))) return undefined;
    const names = new Set(present.map(nameOfShard));
    const isWanted = idMatcher(channels);
    for await (const shard of summary!.shards ?? lostShards(this.#archive)) {
      const isSelected = (shard.event !== undefined || isWanted(shard.id)) && overlaps(daySpan(shard.day), span);
      if (!isSelected || names.has(nameOfShard(shard)) || (await this.#removal(shard)) !== undefined) continue;
      return new SeisqError("conflict", `${nameIn(store, key)} is not written anew: ${lastCopyMessage(shard)}`);
    }
    return undefined;
  }
}
