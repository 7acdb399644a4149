// Compares an archive's files with its account.
import { formatDay } from "@seisq/core";
import { isWritten, storedPartOf, type AccountRow } from "./account-rows.js";
import { AccountWriter, type Account, type NewRow } from "./account.js";
import type { Archive } from "./archive.js";
import { eventGenerations, eventName } from "./events/keys.js";
import { currentOf, type Generation } from "./keys.js";

export const FILE_LOST = "its file was lost";

/** A day of a channel or, with `event` and an empty id, an event. */
export type Shard = Pick<AccountRow, "id" | "day" | "event">;

export const nameOfShard = ({ id, day, event }: Shard): string =>
  event === undefined ? `${id} ${formatDay(day)}` : `event ${event}`;

export interface LostShard extends Shard {
  readonly rows: readonly AccountRow[];
}

export interface Comparison {
  /** The shards that should have a file, and have none or only one that was superseded. */
  readonly lost: LostShard[];
  /** The keys of the current files that have no row or only that of an older file, as a killed run can leave them. */
  readonly unaccounted: string[];
}

function compareShard(found: Comparison, rows: readonly AccountRow[], files: readonly Generation[] = []): void {
  const file = currentOf(files);
  const stored = storedPartOf(rows);
  const written = rows.find(isWritten);
  const isSuperseded = file && written && written.fingerprint !== file.fingerprint && file.generation < written.run;
  const isDescribed = stored
    ? stored.fingerprint === undefined || stored.fingerprint === file?.fingerprint
    : rows.some(({ state }) => state === "failed");
  if (stored && (!file || isSuperseded)) {
    const { id, day, event } = rows[0]!;
    found.lost.push(event === undefined ? { id, day, rows } : { id: "", day, event, rows });
  } else if (file && !isDescribed) found.unaccounted.push(file.key);
}

async function compareOnce(archive: Archive, account: Account): Promise<Comparison> {
  const found: Comparison = { lost: [], unaccounted: [] };
  for (const id of new Set([...account.ids(), ...(await archive.ids())])) {
    const days = await archive.generations(id);
    for (const row of account.rows(id)) {
      compareShard(found, [row], days.get(row.day));
      days.delete(row.day);
    }
    for (const files of days.values()) compareShard(found, [], files);
  }
  const events = await eventGenerations(archive.store);
  for (const event of account.events()) {
    compareShard(found, account.eventRows(event), events.get(eventName(event)));
    events.delete(eventName(event));
  }
  for (const files of events.values()) compareShard(found, [], files);
  return found;
}

/** A run may prune or replace a file between the reading of the account and the listing, so a loss must show twice. */
export async function compareWithAccount(archive: Archive): Promise<Comparison> {
  const first = await compareOnce(archive, await archive.account());
  if (first.lost.length === 0) return first;
  const names = new Set(first.lost.map(nameOfShard));
  const second = await compareOnce(archive, await archive.account());
  return { ...second, lost: second.lost.filter((shard) => names.has(nameOfShard(shard))) };
}

/** Makes the account say that these files are lost. The next run makes them again as far as its source allows. */
export async function recordLost(archive: Archive, shards: readonly LostShard[]): Promise<void> {
  const news = shards.filter(({ rows }) => !rows.some(({ lost }) => lost));
  if (news.length === 0) return;
  const writer = new AccountWriter(archive.store, 0, await archive.runs.take((await archive.account()).latestRun));
  for (const { rows, ...shard } of news) {
    const kept = { source: rows.find(({ source }) => source)?.source, kept: storedPartOf(rows) };
    await writer.record({
      ...shard,
      ...kept,
      state: "failed",
      coverage: 0,
      reason: FILE_LOST,
      lost: true,
    } satisfies NewRow);
  }
  await writer.close();
}
