// A shard is a result that is stored as one file, and has rows in the account.
import { isWritten, storedPartOf, type ResultRow, type RowDate, type SourceName } from "../account/rows.js";
import { currentOf, type Generation } from "../commits/generations.js";
import type { Attempt, ResultState } from "../planning/staleness.js";

/** What the store had of a shard when it was listed. */
export interface StoredShard<Row extends ResultRow = ResultRow> {
  /** The `id` of the row that speaks for the shard as a whole. */
  readonly id: string;
  readonly files: readonly Generation[];
  readonly rows: readonly (Row & RowDate)[];
}

/** What a job may do with a shard that is stored. */
export interface Claim {
  /** The source that the shard is made from now. */
  readonly source: SourceName;
  /** In words, the source that the stored shard was made from, if that is not this job's. */
  readonly otherSource?: string | undefined;
  /** It may lose what the source no longer has. */
  readonly mayPrune: boolean;
  /** Why it may not, although --prune was given. */
  readonly obstacle?: string | undefined;
}

/** The row that speaks for a shard as a whole, if it has one. */
export const mainRowOf = <Row extends ResultRow>({ id, rows }: StoredShard<Row>): (Row & RowDate) | undefined =>
  rows.find((row) => row.id === id);

/** Whether the store has a file of the shard, or should have. */
export const isStored = ({ files, rows }: StoredShard): boolean => files.length > 0 || storedPartOf(rows) !== undefined;

/** The number of the latest run that has written a file or a row of the shard. */
export function latestRunOf({ files, rows }: StoredShard): number {
  let latest = 0;
  for (const { generation } of files) latest = Math.max(latest, generation);
  for (const { run } of rows) latest = Math.max(latest, run);
  return latest;
}

/** Whether a row is the last word on a shard, for as long as its inputs stay the same. */
function isFinal(row: ResultRow & RowDate, file: Generation | undefined): boolean {
  if (row.state !== "orphaned" && row.state !== "failed" && row.state !== "absent") return false;
  // The file may have been lost since the row was written.
  if (!file) return !!row.lost || !storedPartOf([row]);
  // A killed run may have committed a file that the row knows nothing of. Rows without a run number name no file.
  return row.run === 0 ? row.state !== "absent" : !row.lost && row.kept?.fingerprint === file.fingerprint;
}

function attemptOf(shard: StoredShard, file: Generation | undefined): Attempt | undefined {
  const row = mainRowOf(shard);
  if (row?.fingerprint === undefined || !isFinal(row, file)) return undefined;
  return { fingerprint: row.fingerprint, awaitsPrune: row.state === "orphaned" || row.lost };
}

export interface ShardContext {
  /** The number of the run that plans. */
  readonly runNumber: number;
  /** False if the shard's rows are all that is kept of it. */
  readonly storesFiles: boolean;
}

/** Describes a shard for the decision on staleness. */
export function stateOfShard(
  shard: StoredShard,
  wanted: string | undefined,
  { runNumber, storesFiles }: ShardContext,
  isEquivalent?: ResultState["isEquivalent"],
): ResultState {
  const file = currentOf(shard.files);
  const [firstRow] = shard.rows;
  const isInRows = !storesFiles && firstRow?.notStored && shard.rows.some(isWritten);
  return {
    wanted,
    stored: isInRows ? firstRow.fingerprint : file?.fingerprint,
    attempt: isInRows ? undefined : attemptOf(shard, file),
    isFromLaterRun: latestRunOf(shard) >= runNumber,
    isEquivalent,
  };
}
