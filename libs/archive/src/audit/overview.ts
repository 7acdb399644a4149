// An archive as `ls` and `report` show it.
import type { ShardState } from "@seisq/build";
import {
  ALL_TIME,
  DAY_US,
  daysOf,
  daySpan,
  formatDay,
  formatTime,
  groupBy,
  hasCode,
  idMatcher,
  overlaps,
  stationOf,
  widened,
  type Report,
} from "@seisq/core";
import type { AccountRow } from "../account/account-rows.js";
import type { Account } from "../account/account.js";
import { eventFiles } from "../layout/event-keys.js";
import { DOWNLOAD_LOG, type Selection } from "../layout/names.js";
import type { Quality } from "../layout/provenance.js";
import { Archive } from "../stored/archive.js";
import { flagOf } from "./flags.js";
import { auditedParts, RecipeAudit } from "./recipe-audit.js";

/** One file of an archive. */
export interface Holding {
  /** A channel's id, or an event's. */
  readonly id: string;
  /** The times of the first and the last sample or, for an event, both its origin time. */
  readonly start: string;
  readonly end: string;
  readonly key: string;
  readonly event?: string;
  /** Present if the file no longer follows from its source: its redo failed, or it is orphaned. */
  readonly flag?: "failed" | "orphaned";
  readonly reason?: string;
  /** True if the file was made with other steps than the archive's present ones. It then has a flag too. */
  readonly outdated?: boolean;
}

/** One row of an archive's account. */
export interface ReportRow extends Partial<Quality> {
  /** A channel's id. Empty where the row is of an event as a whole. */
  readonly id: string;
  readonly event?: string;
  /** As in 2022-01-02. */
  readonly day: string;
  readonly state: ShardState;
  /** From 0 to 1. */
  readonly coverage: number;
  readonly reason: string;
  /** When this was found. */
  readonly date: string;
  readonly fingerprint?: string;
  /** True if a part of the shard was damaged in the source, or failed in a step. */
  readonly hasErrors?: boolean;
  /** True if the shard's file is gone, and no run removed it. Its state is then "failed". */
  readonly lost?: boolean;
  /** True if the file was made with other steps than the archive's present ones. Its state is then "orphaned" or "failed". */
  readonly outdated?: boolean;
}

/** The current files, by channel and time, and then the events by time. */
export async function* holdingsOf(archive: Archive, { channels, span }: Selection = {}): AsyncGenerator<Holding> {
  const reader = await archive.days.account.open();
  const audit = await RecipeAudit.open(archive);
  for (const [station, ids] of groupBy(await archive.ids(channels), stationOf)) {
    const account = await reader.ofStation(station, daysOf(widened(span ?? ALL_TIME, DAY_US)));
    for (const id of ids) {
      const rows = groupBy(account.rows(id), ({ day }) => day);
      for (const file of await archive.filesOf(id, span)) {
        const flag = await flagOf(audit, file, rows.get(file.day) ?? []);
        yield { id, start: formatTime(file.startUs), end: formatTime(file.lastUs), key: file.key, ...flag };
      }
    }
  }
  const isWanted = idMatcher(channels);
  const accounts = await reader.ofEvents();
  try {
    for (const file of await eventFiles(archive.store, span)) {
      const { event, originUs, key } = file;
      const rows = accounts.of(event).eventRows(event);
      if (channels && !rows.some(({ id, coverage }) => coverage > 0 && isWanted(id))) continue;
      const time = formatTime(originUs);
      yield { id: event, start: time, end: time, key, event, ...(await flagOf(audit, file, rows)) };
    }
  } finally {
    accounts.close();
  }
}

export function* reportRows(account: Account, { channels, span = ALL_TIME }: Selection = {}): Generator<ReportRow> {
  const isWanted = idMatcher(channels);
  const shown = (rows: AccountRow[]): ReportRow[] =>
    rows
      .filter(({ id, day }) => (id === "" || isWanted(id)) && overlaps(daySpan(day), span))
      .map(({ id, event, day, state, coverage, reason, atMs, fingerprint, quality, hasErrors, lost, outdated }) => ({
        id,
        event,
        day: formatDay(day),
        state,
        coverage,
        reason,
        ...quality,
        date: new Date(atMs).toISOString(),
        fingerprint,
        ...(hasErrors && { hasErrors }),
        ...(lost && { lost }),
        ...(outdated && { outdated }),
      }));
  for (const id of account.ids().filter(isWanted)) yield* shown(account.rows(id));
  for (const event of account.events()) yield* shown(account.eventRows(event).sort((a, b) => (a.id < b.id ? -1 : 1)));
}

/** The rows that `seisq report` prints, some at a time. */
export async function* auditedRows(archive: Archive, selection?: Selection): AsyncGenerator<ReportRow[]> {
  for await (const part of auditedParts(archive, selection)) yield [...reportRows(part, selection)];
}

/** Warns of each day within a selection that has failed or is orphaned. It reads only those days' partitions of the account. */
export async function reportStaleDays(archive: Archive, selection: Selection, report: Report): Promise<void> {
  const audit = await RecipeAudit.open(archive);
  for await (const part of (await archive.days.account.open()).byStation(selection)) {
    await audit.flagRows(part);
    for (const { id, day, state, reason, event } of reportRows(part, selection)) {
      if (event === undefined && (state === "failed" || state === "orphaned"))
        report({ kind: "warning", id, message: `${id} ${day} is ${state}: ${reason}` });
    }
  }
}

/** An archive or, for a raw tree, its download log. */
export async function openAccounted(location: string): Promise<Archive> {
  return Archive.open(location).catch(async (error: unknown) => {
    const log = new Archive(`${location.replace(/\/+$/, "")}/${DOWNLOAD_LOG}`);
    if (hasCode(error, "not-found") && (await log.manifest())) return log;
    throw error;
  });
}
