// The account has a row for every result that a job asked for. These are the fields that all kinds of result share.

/** Stored by position: add new states at the end. */
export const SHARD_STATES = ["complete", "partial", "absent", "restricted", "failed", "orphaned"] as const;

/** What became of a shard. */
export type ShardState = (typeof SHARD_STATES)[number];

/** One place that a job reads: an entry of its source, or its catalogue. */
export interface SourcePart {
  /** A folder, file, glob or S3 location. A local one is relative to a local archive, so that both can be moved. */
  readonly location?: string;
  /** The centres and the region that were asked. */
  readonly centres?: string;
  readonly isCatalogue?: boolean;
}

/** Where a shard comes from. Several jobs may write one archive, and each must leave the others' shards alone. */
export interface SourceName {
  /** The job file, named like a location. A job that was given as a value has none. */
  readonly job?: string;
  readonly parts: readonly SourcePart[];
}

/** What a shard's file holds. If the file is lost, this shows whether the source can still replace all of it. */
export interface StoredPart {
  /** Of the file. The orphaned rows of archive format 1 do not state it. */
  readonly fingerprint?: string | undefined;
  /** By the `id` of each row. */
  readonly coverage: Readonly<Record<string, number>>;
  /** See {@link ResultRow.cover}. */
  readonly cover?: readonly number[] | undefined;
}

/** What the account says of a shard, or of one part of it. */
export interface ResultRow {
  readonly id: string;
  readonly state: ShardState;
  /** From 0 to 1. */
  readonly coverage: number;
  readonly reason: string;
  /** Of the inputs that led to this. A failure without one was temporary, and the next run tries again. */
  readonly fingerprint?: string;
  /** Of a partial result: the starts and ends of its longest stretches, in microseconds from its start. */
  readonly cover?: readonly number[];
  /** Where the shard comes from. Of a shard's several rows, the first has this and the fields below. */
  readonly source?: SourceName;
  /** Of a row that is neither complete nor partial: what the shard's file holds, if it should have one. */
  readonly kept?: StoredPart;
  /** That file is gone, and no run removed it. */
  readonly lost?: boolean;
  /** The shard was removed on purpose, so its exported copy may go too. It is the file's fingerprint, or empty. */
  readonly removed?: string;
  /** `seisq rm` removed the shard, or it is no longer due. The row only hides the earlier ones, and readers are not shown it. */
  readonly retired?: boolean;
  /** The result was computed, and on purpose no file of it was stored. */
  readonly notStored?: boolean;
}

/** The order of rows. The highest run number counts, and then the latest time. */
export interface RowDate {
  /** When this was found, in milliseconds since 1970. */
  readonly atMs: number;
  /** The number of the run that found it, or 0 if it has none. */
  readonly run: number;
}

export const compareRowDates = (a: RowDate, b: RowDate): number => a.run - b.run || a.atMs - b.atMs;

/** Whether a row says that its result was made. */
export const isWritten = ({ state }: Pick<ResultRow, "state">): boolean => state === "complete" || state === "partial";

/** What a shard's file holds according to its rows. Undefined if it should have no file. */
export function storedPartOf(rows: readonly ResultRow[]): StoredPart | undefined {
  const kept = rows.find((row) => row.kept)?.kept;
  const stored = rows.filter((row) => (isWritten(row) || row.state === "orphaned") && !row.notStored);
  if (kept || stored.length === 0) return kept;
  return {
    fingerprint: stored.find(isWritten)?.fingerprint,
    coverage: Object.fromEntries(stored.map(({ id, coverage }) => [id, coverage])),
    cover: stored[0]!.cover,
  };
}
