// Removes pairs' days on the user's word, as `seisq rm` does. The caller must then bring the stacks up to date.
import { currentOf, successionOf } from "@seisq/build";
import { ALL_TIME, daySpan, idMatcher } from "@seisq/core";
import { partsOf, shardsOf, type ListedShard } from "../audit/lost-files.js";
import { correlationDataset, DAILY_STACK, type Selection } from "../layout/names.js";
import { AccountEdit } from "../stored/account-edit.js";
import type { Archive } from "../stored/archive.js";
import type { PairBlocks } from "./blocks.js";
import { commitPairs, PairFile, rowOfPairs, type PairEntry } from "./pair-file.js";
import { namesOfComponent } from "./settings.js";

const DATASET = correlationDataset(DAILY_STACK);

/** The row that hides all earlier ones of a day's file of correlations, once that has no pair left. */
export const RETIRED_PAIRS = { state: "absent", coverage: 0, reason: "", retired: true } as const;

async function keepOnly(
  archive: Archive,
  edit: AccountEdit,
  shard: ListedShard,
  file: PairFile,
  kept: readonly PairEntry[],
): Promise<void> {
  const succession = successionOf(shard.files, await edit.numberFor(shard));
  if (kept.length === 0) return edit.record(shard, RETIRED_PAIRS, succession.replaces);
  const samplesOf = await file.load();
  const pairs = kept.map((entry) => ({ entry, samples: entry.content && samplesOf(entry) }));
  const row = rowOfPairs(shard.id, kept);
  await commitPairs(archive, { stack: DAILY_STACK, ...shard }, pairs, row.fingerprint, succession);
  await edit.record(shard, row);
}

/** Removes the whole days within a selection of each pair in which either channel matches. Returns how many there were. */
export async function retirePairs(
  archive: Archive,
  blocks: PairBlocks,
  { channels, span = ALL_TIME, dryRun }: Selection & { readonly dryRun?: boolean },
): Promise<number> {
  const matches = idMatcher(channels);
  const isSelected = (id: string): boolean => namesOfComponent(id).some(matches);
  const reader = archive.dataset(DATASET).account.openPartitioned();
  const edit = new AccountEdit(archive, DATASET);
  let count = 0;
  try {
    for (const part of await partsOf(archive, { span }, DATASET)) {
      for (const shard of await shardsOf(archive, reader, part, { span })) {
        const { startUs, endUs } = daySpan(shard.day);
        if (startUs < span.startUs || endUs > span.endUs || !blocks.mayHold(shard.id, isSelected)) continue;
        const current = currentOf(shard.files);
        if (!current) {
          if (!dryRun && !channels) await edit.record(shard, RETIRED_PAIRS);
          continue;
        }
        const file = await PairFile.open(archive, current.key);
        const kept = [...file.entries.values()].filter(
          ({ first, second }) => !isSelected(first) && !isSelected(second),
        );
        count += file.entries.size - kept.length;
        if (!dryRun && kept.length < file.entries.size) await keepOnly(archive, edit, shard, file, kept);
      }
    }
  } finally {
    await edit.close();
  }
  return count;
}
