// A batch of the account is text with a line per channel (in event jobs, per event), which has three JSON values between
// tabs: the channel, columns of what an overview needs, and the rest of each row. Lines are parsed only when asked for.
import type { SourceName } from "./source-name.js";

/** Stored by position: add new states at the end. */
export const SHARD_STATES = ["complete", "partial", "absent", "restricted", "failed", "orphaned"] as const;

/** What became of a shard. */
export type ShardState = (typeof SHARD_STATES)[number];

/** Figures of a day's samples as they were read and merged, before any step. */
export interface Quality {
  readonly samples: number;
  /** Stretches of the day without stored samples, those at its ends included. */
  readonly gaps: number;
  /** Stretches of time that the source holds again, however its records are divided among files. */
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
  /** When this was found, in milliseconds since 1970. */
  readonly atMs: number;
  /** The number of the run that found it, or 0 if it has none. The highest number counts, and then the latest time. */
  readonly run: number;
}

/** What a shard's file holds. If the file is lost, this shows whether the source can still replace all of it. */
export interface StoredPart {
  /** Of the file. The first release's orphaned rows do not tell it. */
  readonly fingerprint?: string | undefined;
  /** By channel. */
  readonly coverage: Readonly<Record<string, number>>;
  /** See {@link AccountRow.cover}. */
  readonly cover?: readonly number[] | undefined;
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
  /** Of a partial day: the starts and ends of its longest stretches of samples, in microseconds from midnight. */
  readonly cover?: readonly number[];
  /** A part of the shard was damaged in the source, or failed in a step. */
  readonly hasErrors?: boolean;
  /** Where the samples come from. Of an event's rows, the first has this and the fields below. */
  readonly source?: SourceName;
  /** Of a row that is neither complete nor partial: what the shard's file holds, if it should have one. */
  readonly kept?: StoredPart;
  /** That file is gone, and no run removed it. */
  readonly lost?: boolean;
  /** A run removed the shard on purpose, so its exported copy may go too. It is the file's fingerprint, or empty. */
  readonly removed?: string;
  /** The file was made with other steps than the archive's present ones. This is found on reading, and never stored. */
  readonly outdated?: boolean;
}

/** Most rows of a line have the source of the row before, which is then not spelled out again. */
const SAME_SOURCE = 0;

type Details = Omit<AccountRow, keyof Standing | "id" | "event" | "source"> & {
  readonly id?: string;
  readonly source?: SourceName | typeof SAME_SOURCE;
};
type Columns = [days: number[], states: number[], coverages: number[], atMs: number[], runs?: number[]];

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
    rows.map(({ run }, index) => run - (rows[index - 1]?.run ?? 0)),
  ];
  const details = rows.map(({ id, event, day, state, coverage, atMs, run, source, ...rest }, index): Details => {
    const before = rows[index - 1]?.source;
    const isSame = source && (source === before || JSON.stringify(source) === JSON.stringify(before));
    return { ...(event !== undefined && { id }), ...rest, source: isSame ? SAME_SOURCE : source };
  });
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
  const [days = [], states = [], coverages = [], steps = [], runSteps = []] = parse<Columns>(line.columns) ?? [];
  let atMs = 0;
  let run = 0;
  return days.map((day, index) => ({
    day,
    state: SHARD_STATES[states[index]!] ?? "failed",
    coverage: coverages[index] ?? 0,
    atMs: (atMs += steps[index] ?? 0),
    run: (run += runSteps[index] ?? 0),
  }));
}

export function rowsOf(group: string, line: Line): AccountRow[] {
  const details = parse<Details[]>(line.details);
  if (!details) return [];
  const event = eventOfGroup(group);
  const owner = event === undefined ? { id: idOfGroup(group) ?? "" } : { id: "", event };
  let source: SourceName | undefined;
  return standingsOf(line).map((standing, index) => {
    const own = details[index];
    if (own?.source !== SAME_SOURCE) source = own?.source;
    return { reason: "", ...owner, ...standing, ...own, source };
  });
}

/** The first digits of the fingerprints in a line, without parsing it. */
export function fingerprintPrefixesOf({ details }: Line, digits: number): Set<string> {
  const label = '"fingerprint":"';
  const text = details.toString("latin1");
  const prefixes = new Set<string>();
  for (let at = text.indexOf(label); at >= 0; at = text.indexOf(label, at + label.length))
    prefixes.add(text.slice(at + label.length, at + label.length + digits));
  return prefixes;
}

export const isWritten = ({ state }: Pick<AccountRow, "state">): boolean => state === "complete" || state === "partial";

/** What the file of a shard holds, by the row of a day or the rows of an event. Undefined if it should have no file. */
export function storedPartOf(rows: readonly Omit<AccountRow, "day" | "atMs" | "run">[]): StoredPart | undefined {
  const kept = rows.find((row) => row.kept)?.kept;
  const stored = rows.filter((row) => isWritten(row) || row.state === "orphaned");
  if (kept || stored.length === 0) return kept;
  return {
    fingerprint: stored.find(isWritten)?.fingerprint,
    coverage: Object.fromEntries(stored.map(({ id, coverage }) => [id, coverage])),
    cover: stored[0]!.cover,
  };
}

const compareAge = (a: Standing, b: Standing): number => a.run - b.run || a.atMs - b.atMs;

/** The rows that count: each day's latest or, of an event, all those of the latest attempt. */
export function latestOf<R extends Standing>(group: string, rows: readonly R[]): R[] {
  if (eventOfGroup(group) !== undefined) {
    const latest = rows.reduce((best, row) => (compareAge(row, best) > 0 ? row : best), rows[0]!);
    const attempt = rows.filter((row) => compareAge(row, latest) === 0);
    return [...new Map(attempt.map((row) => [JSON.stringify(row), row])).values()];
  }
  const byDay = new Map<number, R>();
  for (const row of rows) if (compareAge(row, byDay.get(row.day) ?? row) >= 0) byDay.set(row.day, row);
  return [...byDay.values()].sort((a, b) => a.day - b.day);
}
