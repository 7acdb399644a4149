// The tables `correlations` and `dvv`. A selection of channels takes the pairs in which either channel matches.
import { currentOf, FILE_LOST, storedPartOf } from "@seisq/build";
import { formatDay, idMatcher } from "@seisq/core";
import { windowCountOf } from "@seisq/dsp";
import { partsOf, shardsOf, type ListedShard } from "../audit/lost-files.js";
import { PairBlocks } from "../correlations/blocks.js";
import { readDvvFile } from "../correlations/dvv-file.js";
import { PairFile, type PairEntry } from "../correlations/pair-file.js";
import { filesOfStack } from "../correlations/read.js";
import type { DayFile } from "../layout/day-keys.js";
import { correlationDataset, DAILY_STACK, DVV, type Selection } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import type { Table, TableRow } from "./table.js";

const DAILY = correlationDataset(DAILY_STACK);

/** The row for all pairs of two blocks on a day, if their file is lost or could not be written. It names no channels. */
function rowsOfWhole({ id, day, files, rows }: ListedShard, blocks: PairBlocks): TableRow[] {
  const lost = files.length === 0 && storedPartOf(rows) ? FILE_LOST : undefined;
  const reason = rows.find(({ state }) => state === "failed")?.reason ?? lost;
  if (reason === undefined) return [];
  return [
    {
      first: "",
      second: "",
      day: formatDay(day),
      state: "failed",
      coverage: 0,
      reason: `${blocks.describe(id)}: ${reason}`,
    },
  ];
}

function rowOfEntry(
  { first, second, state, reason, content, path }: PairEntry,
  day: number,
  blocks: PairBlocks,
): TableRow {
  const windows = content?.windows ?? 0;
  const isOutdated = content && content.methodDigest !== blocks.methodDigest;
  const outdated = "it was made with other steps or settings than the present ones, so no stack holds it";
  return {
    first,
    second,
    day: formatDay(day),
    state: isOutdated && state !== "failed" ? "orphaned" : state,
    windows,
    coverage: isOutdated ? 0 : windows / windowCountOf(blocks.settings.method),
    distanceKm: path?.distanceKm ?? null,
    reason: [isOutdated && outdated, reason].filter(Boolean).join("; "),
  };
}

async function* pairDays(archive: Archive, { channels, span }: Selection): AsyncGenerator<TableRow[]> {
  const blocks = await PairBlocks.read(archive);
  if (!blocks) return;
  const matches = idMatcher(channels);
  const dataset = archive.dataset(DAILY);
  const reader = dataset.account.openPartitioned();
  for (const part of await partsOf(archive, { span }, DAILY)) {
    for (const shard of (await shardsOf(archive, reader, part, { span })).filter(({ id }) =>
      blocks.mayHold(id, matches),
    )) {
      const current = currentOf(shard.files) as DayFile | undefined;
      const file = current && (await dataset.readLatest(current, ({ key }) => PairFile.open(archive, key)));
      const entries = [...(file?.entries.values() ?? [])].filter(
        ({ first, second }) => matches(first) || matches(second),
      );
      yield [...rowsOfWhole(shard, blocks), ...entries.map((entry) => rowOfEntry(entry, shard.day, blocks))];
    }
  }
}

export const CORRELATIONS_TABLE: Table = {
  name: "correlations",
  columns: () => ({
    first: "text",
    second: "text",
    day: "text",
    state: "text",
    windows: "integer",
    coverage: "number",
    distanceKm: "number",
    reason: "text",
  }),
  rows: pairDays,
};

async function* velocityChanges(archive: Archive, { channels, span }: Selection): AsyncGenerator<TableRow[]> {
  const blocks = await PairBlocks.read(archive);
  if (!blocks) return;
  const matches = idMatcher(channels);
  for await (const file of filesOfStack(archive, DVV, (id) => blocks.mayHold(id, matches), span)) {
    const entries = await archive
      .dataset(correlationDataset(DVV))
      .readLatest(file, ({ key }) => readDvvFile(archive, key));
    yield (entries ?? [])
      .filter(({ first, second }) => matches(first) || matches(second))
      .map(({ first, second, fingerprint, ...values }) => {
        const state = values.dvvPercent === null ? "absent" : "complete";
        return { first, second, day: formatDay(file.day), ...values, state };
      });
  }
}

export const DVV_TABLE: Table = {
  name: DVV,
  columns: () => ({
    first: "text",
    second: "text",
    day: "text",
    dvvPercent: "number",
    errorPercent: "number",
    coherence: "number",
    windows: "integer",
    distanceKm: "number",
    state: "text",
    reason: "text",
  }),
  rows: velocityChanges,
};
