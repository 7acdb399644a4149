// What planning or building some shards amounts to. It is JSON, so that a worker can hand it to the run, which alone
// writes the account and removes shards.

/** How many shards ended in which way. */
export interface ShardCounts {
  done: number;
  unchanged: number;
  absent: number;
  failed: number;
  restricted: number;
  orphaned: number;
  removed: number;
  spared: number;
  partial: number;
}

export type Level = "warning" | "error";

export interface Changes<Row> {
  readonly counts: ShardCounts;
  readonly messages: [message: string, level: Level][];
  /** The new rows, shard by shard. */
  readonly rows: Row[][];
  /** The keys of the files to remove once the rows are stored, shard by shard. */
  readonly removals: (readonly string[])[];
}

export const noCounts = (): ShardCounts => ({
  done: 0,
  unchanged: 0,
  absent: 0,
  failed: 0,
  restricted: 0,
  orphaned: 0,
  removed: 0,
  spared: 0,
  partial: 0,
});

export const noChanges = <Row>(): Changes<Row> => ({ counts: noCounts(), messages: [], rows: [], removals: [] });

export function addCounts(total: ShardCounts, more: ShardCounts): void {
  for (const name of Object.keys(more) as (keyof ShardCounts)[]) total[name] += more[name];
}

export function sumOfCounts(all: readonly ShardCounts[]): ShardCounts {
  const total = noCounts();
  for (const counts of all) addCounts(total, counts);
  return total;
}
