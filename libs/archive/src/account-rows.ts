// A batch of the account is text with a line per channel (in event jobs, per event), which has three JSON values between
// tabs: the channel, columns of what an overview needs, and the rest of each row. Lines are parsed only when asked for.

/** Stored by position: add new states at the end. */
export const SHARD_STATES = ["complete", "partial", "absent", "restricted", "failed", "orphaned"] as const;

/** What became of a shard. */
export type ShardState = (typeof SHARD_STATES)[number];

/** Figures of a day's samples as they were read and merged, before any step. */
export interface Quality {
  readonly samples: number;
  /** Breaks between segments; missing time at the day's ends shows in the coverage alone. */
  readonly gaps: number;
  readonly overlaps: number;
  /** Null where no sample is a number. */
  readonly mean: number | null;
  readonly rms: number | null;
  readonly min: number | null;
  readonly max: number | null;
}

/** The part of a row that an overview needs. */
export interface Standing {
  /** Days since 1970. */
  readonly day: number;
  readonly state: ShardState;
  /** From 0 to 1. */
  readonly coverage: number;
  /** When this was found, in milliseconds since 1970. The latest row of a shard counts. */
  readonly atMs: number;
}

/** What the account says of one channel on one day, or of one window of an event. */
export interface AccountRow extends Standing {
  readonly id: string;
  readonly event?: string;
  readonly reason: string;
  /** Of the inputs that led to this. A failure without one was a passing fault, and is tried again by the next run. */
  readonly fingerprint?: string;
  readonly quality?: Quality;
  /** The digests of the epochs that describe the file's samples. */
  readonly epochs?: readonly string[];
}

type Details = Omit<AccountRow, keyof Standing | "id" | "event"> & { readonly id?: string };
type Columns = [days: number[], states: number[], coverages: number[], atMs: number[]];

/** A line after its first value, not yet parsed. */
export interface Line {
  readonly columns: Buffer;
  readonly details: Buffer;
}

const EVENT = "event ";
const CHANNEL = "channel ";
export const channelGroup = (id: string): string => CHANNEL + id;
export const eventGroup = (event: string): string => EVENT + event;
export const groupOf = (row: AccountRow): string =>
  row.event === undefined ? channelGroup(row.id) : eventGroup(row.event);
export const idOfGroup = (group: string): string | undefined =>
  group.startsWith(CHANNEL) ? group.slice(CHANNEL.length) : undefined;
export const eventOfGroup = (group: string): string | undefined =>
  group.startsWith(EVENT) ? group.slice(EVENT.length) : undefined;

export function encodeLine(group: string, rows: readonly AccountRow[]): Buffer {
  const columns: Columns = [
    rows.map(({ day }) => day),
    rows.map(({ state }) => SHARD_STATES.indexOf(state)),
    rows.map(({ coverage }) => coverage),
    rows.map(({ atMs }, index) => atMs - (rows[index - 1]?.atMs ?? 0)),
  ];
  const details = rows.map(({ id, event, day, state, coverage, atMs, ...rest }): Details =>
    event === undefined ? rest : { id, ...rest },
  );
  return Buffer.from(`${[group, columns, details].map((value) => JSON.stringify(value)).join("\t")}\n`);
}

/** Parses what a damaged batch still holds. Whatever is lost, the next run finds out again. */
function parse<T>(bytes: Buffer): T | undefined {
  try {
    return JSON.parse(bytes.toString()) as T;
  } catch {
    return undefined;
  }
}

/** Adds the lines of a batch to an index by group. */
export function indexLines(batch: Buffer, index: Map<string, Line[]>): void {
  for (let start = 0, end = batch.indexOf(10); end >= 0; start = end + 1, end = batch.indexOf(10, start)) {
    const line = batch.subarray(start, end);
    const firstTab = line.indexOf(9);
    const secondTab = line.indexOf(9, firstTab + 1);
    const group = secondTab < 0 ? undefined : parse<string>(line.subarray(0, firstTab));
    if (typeof group !== "string") continue;
    if (!index.has(group)) index.set(group, []);
    index.get(group)!.push({ columns: line.subarray(firstTab + 1, secondTab), details: line.subarray(secondTab + 1) });
  }
}

export function standingsOf(line: Line): Standing[] {
  const [days = [], states = [], coverages = [], steps = []] = parse<Columns>(line.columns) ?? [];
  let atMs = 0;
  return days.map((day, index) => ({
    day,
    state: SHARD_STATES[states[index]!] ?? "failed",
    coverage: coverages[index] ?? 0,
    atMs: (atMs += steps[index] ?? 0),
  }));
}

export function rowsOf(group: string, line: Line): AccountRow[] {
  const details = parse<Details[]>(line.details);
  if (!details) return [];
  const event = eventOfGroup(group);
  const owner = event === undefined ? { id: idOfGroup(group) ?? "" } : { id: "", event };
  return standingsOf(line).map((standing, index) => ({ reason: "", ...owner, ...standing, ...details[index] }));
}

/** The rows that count: each day's latest or, of an event, all those of the latest attempt. */
export function latestOf<R extends Standing>(group: string, rows: readonly R[]): R[] {
  if (eventOfGroup(group) !== undefined) {
    const latestMs = rows.reduce((most, { atMs }) => Math.max(most, atMs), 0);
    return [...new Map(rows.filter(({ atMs }) => atMs === latestMs).map((row) => [JSON.stringify(row), row])).values()];
  }
  const byDay = new Map<number, R>();
  for (const row of rows) if (row.atMs >= (byDay.get(row.day)?.atMs ?? 0)) byDay.set(row.day, row);
  return [...byDay.values()].sort((a, b) => a.day - b.day);
}
