// Removes shards on the user's word, as `seisq rm` does.
import { currentOf, isStored, storedPartOf, successionOf } from "@seisq/build";
import { ALL_TIME, daySpan, SeisqError, type Span } from "@seisq/core";
import { retireAlerts } from "../health/alerts.js";
import { parseEventKey } from "../layout/event-keys.js";
import type { Selection } from "../layout/names.js";
import { AccountEdit } from "../stored/account-edit.js";
import type { Archive } from "../stored/archive.js";
import { partsOf, shardsOf, type ListedShard } from "./lost-files.js";

export interface RetireOptions extends Selection {
  /** Change nothing. */
  readonly dryRun?: boolean | undefined;
  /** Is told of each shard that is removed, and of the table that it belongs to, if any. */
  readonly onShard: (shard: ListedShard, table: string | undefined) => void;
  /** Is told of each shard that stays because only a part of its day is selected. */
  readonly onPartlySelected: (shard: ListedShard) => void;
}

/** The time that must be selected for a shard to go: its whole day or, if it is known, its event's origin time. */
function timeOf({ day, event, files }: ListedShard): Span {
  const originUs = event === undefined ? undefined : parseEventKey(currentOf(files)?.key ?? "")?.originUs;
  return originUs === undefined ? daySpan(day) : { startUs: originUs, endUs: originUs + 1 };
}

async function retireFrom(archive: Archive, table: string | undefined, options: RetireOptions): Promise<void> {
  const { channels, span = ALL_TIME, dryRun } = options;
  const reader = await archive.dataset(table).account.open();
  const parts = await partsOf(archive, options, table);
  const selectable = parts.filter((part) => !channels || "station" in part);
  if (selectable.length === 0 && parts.length > 0) {
    const message = "an event's file holds all of its channels, so events can be removed only by --start and --end";
    throw new SeisqError("bad-argument", message);
  }
  const edit = new AccountEdit(archive, table);
  try {
    for (const part of selectable) {
      for (const shard of await shardsOf(archive, reader, part, options)) {
        const { startUs, endUs } = timeOf(shard);
        if (startUs >= span.endUs || endUs <= span.startUs) continue;
        if (startUs < span.startUs || endUs > span.endUs) {
          if (table === undefined && isStored(shard)) options.onPartlySelected(shard);
          continue;
        }
        options.onShard(shard, table);
        const { files, rows } = shard;
        const earlierRemoval = rows.find((row) => row.removed !== undefined)?.removed;
        const removed = currentOf(files)?.fingerprint ?? storedPartOf(rows)?.fingerprint ?? earlierRemoval ?? "";
        const row = { state: "absent", coverage: 0, reason: "", retired: true, removed } as const;
        if (!dryRun) await edit.record(shard, row, successionOf(files, 0).replaces);
      }
    }
  } finally {
    await edit.close();
  }
}

/** Removes the files and rows of the shards within a selection, from the waveforms and from every table, and their alerts. */
export async function retireShards(archive: Archive, options: RetireOptions): Promise<void> {
  for (const table of [undefined, ...(await archive.tableNames())]) await retireFrom(archive, table, options);
  if (!options.dryRun) await retireAlerts(archive, options);
}
