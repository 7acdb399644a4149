// A batch of the account is text. Each line holds rows of one channel or of one event, as three JSON values between
// tabs: the channel or event, columns of what an overview needs, and the rest of each row. Lines are parsed on demand.
import {
  compareRowDates,
  SHARD_STATES,
  type ResultRow,
  type RowDate,
  type ShardState,
  type SourceName,
} from "@seisq/build";
import { getOrAdd, groupBy } from "@seisq/core";
import type { ShardPlace } from "../layout/names.js";
import type { PairCounts, Quality, QualityFigures } from "../layout/provenance.js";

/** A line holds the days of one such period, so that a reader of a few days parses little else. */
const DAYS_PER_LINE = 32;
/** In the column of states, this stands for a row that is `retired`. */
const RETIRED = -1;

/** What a task says of one channel on one day, or of one window of an event. */
export interface ShardRow extends ResultRow {
  readonly quality?: Quality;
  /** In the account of the table `quality`. */
  readonly figures?: QualityFigures;
  /** The digests of the epochs that describe the file's samples. */
  readonly epochs?: readonly string[];
  /** A part of the shard was damaged in the source, or failed in a step. */
  readonly hasErrors?: boolean;
  /** In the account of correlations: the pairs in the file. */
  readonly pairs?: PairCounts;
  /** In the account of correlations: a digest of the inputs that the file was last found to be up to date with. */
  readonly checkedWith?: string | undefined;
  /** The file was made with other steps than the archive's present ones. This is found on reading, and never stored. */
  readonly outdated?: boolean;
}

/** A row that is yet to be dated. */
export type NewRow = ShardRow & ShardPlace;

/** A row as the account holds it. */
export type AccountRow = NewRow & RowDate;

/** The part of a row that an overview needs. */
export interface ShardStatus extends RowDate {
  readonly day: number;
  readonly state: ShardState;
  readonly coverage: number;
  readonly retired?: boolean;
}

/** Most rows of a line have the source of the row before, which is then not spelled out again. */
const SAME_SOURCE = 0;

type Details = Omit<AccountRow, keyof ShardStatus | "id" | "event" | "source"> & {
  readonly id?: string;
  readonly source?: SourceName | typeof SAME_SOURCE;
};
type Columns = [days: number[], states: number[], coverages: number[], atMs: number[], runs?: number[]];

/** A line that is not yet parsed, and where its second and third values begin. */
export interface Line {
  readonly bytes: Buffer;
  readonly columnsAt: number;
  readonly detailsAt: number;
}

/** The days from the first up to, but not including, the second. */
export type DayRange = readonly [first: number, end: number];
export const ALL_DAYS: DayRange = [-Infinity, Infinity];

const EVENT = "event ";
const CHANNEL = "channel ";
export const channelGroup = (id: string): string => CHANNEL + id;
export const eventGroup = (event: string): string => EVENT + event;
export const groupOf = (row: NewRow): string =>
  row.event === undefined ? channelGroup(row.id) : eventGroup(row.event);
export const idOfGroup = (group: string): string | undefined =>
  group.startsWith(CHANNEL) ? group.slice(CHANNEL.length) : undefined;
export const eventOfGroup = (group: string): string | undefined =>
  group.startsWith(EVENT) ? group.slice(EVENT.length) : undefined;

function encodeLine(rows: readonly AccountRow[]): string {
  const columns: Columns = [
    rows.map(({ day }) => day),
    rows.map(({ state, retired }) => (retired ? RETIRED : SHARD_STATES.indexOf(state))),
    rows.map(({ coverage }) => coverage),
    rows.map(({ atMs }, index) => atMs - (rows[index - 1]?.atMs ?? 0)),
    rows.map(({ run }, index) => run - (rows[index - 1]?.run ?? 0)),
  ];
  const details = rows.map(
    ({ id, event, day, state, coverage, atMs, run, retired, source, ...rest }, index): Details => {
      const before = rows[index - 1]?.source;
      const isSame = source && (source === before || JSON.stringify(source) === JSON.stringify(before));
      return { ...(event !== undefined && { id }), ...rest, source: isSame ? SAME_SOURCE : source };
    },
  );
  return `${[groupOf(rows[0]!), columns, details].map((value) => JSON.stringify(value)).join("\t")}\n`;
}

/** Some rows as a batch. */
export function encodeRows(rows: readonly AccountRow[]): Buffer {
  const lineOf = (row: AccountRow): string =>
    row.event === undefined ? `${Math.floor(row.day / DAYS_PER_LINE)} ${row.id}` : groupOf(row);
  return Buffer.from([...groupBy(rows, lineOf).values()].map(encodeLine).join(""));
}

/** Parses what a damaged batch still holds. Whatever is lost, the next run finds out again. */
function parse<T>(bytes: Buffer, start: number, end?: number): T | undefined {
  try {
    return JSON.parse(bytes.toString("utf8", start, end)) as T;
  } catch {
    return undefined;
  }
}

const NEWLINE = 10;
const TAB = 9;

/** Adds the lines of a batch to an index by group. */
export function indexLines(batch: Buffer, index: Map<string, Line[]>): void {
  for (let start = 0, end = batch.indexOf(NEWLINE); end >= 0; start = end + 1, end = batch.indexOf(NEWLINE, start)) {
    const bytes = batch.subarray(start, end);
    const columnsAt = bytes.indexOf(TAB) + 1;
    const detailsAt = bytes.indexOf(TAB, columnsAt) + 1;
    const group = detailsAt === 0 ? undefined : parse<string>(bytes, 0, columnsAt - 1);
    if (typeof group === "string") getOrAdd(index, group, () => []).push({ bytes, columnsAt, detailsAt });
  }
}

const isAmong = (day: number, [first, end]: DayRange): boolean => day >= first && day < end;

/** The statuses of all rows of a line, or none if none of them is of the given days. */
export function statusesOf({ bytes, columnsAt, detailsAt }: Line, wanted: DayRange): ShardStatus[] {
  const columns = parse<Columns>(bytes, columnsAt, detailsAt - 1);
  const [days = [], states = [], coverages = [], dateSteps = [], runSteps = []] = columns ?? [];
  if (!days.some((day) => isAmong(day, wanted))) return [];
  let atMs = 0;
  let run = 0;
  return days.map((day, index) => {
    atMs += dateSteps[index] ?? 0;
    run += runSteps[index] ?? 0;
    const coverage = coverages[index] ?? 0;
    if (states[index] === RETIRED) return { day, state: "absent", coverage, atMs, run, retired: true };
    return { day, state: SHARD_STATES[states[index]!] ?? "failed", coverage, atMs, run };
  });
}

/** The rows of a line that are of the given days. */
export function rowsOf(group: string, line: Line, wanted: DayRange): AccountRow[] {
  const statuses = statusesOf(line, wanted);
  const details = statuses.length > 0 ? parse<Details[]>(line.bytes, line.detailsAt) : undefined;
  if (!details) return [];
  const event = eventOfGroup(group);
  const owner = event === undefined ? { id: idOfGroup(group) ?? "" } : { event };
  const rows: AccountRow[] = [];
  let source: SourceName | undefined;
  for (const [index, status] of statuses.entries()) {
    const own = details[index] ?? { reason: "" };
    if (own.source !== SAME_SOURCE) source = own.source;
    if (isAmong(status.day, wanted)) rows.push(Object.assign(own, owner, status, { source }) as AccountRow);
  }
  return rows;
}

/** The rows that count: each day's latest or, of an event, all those of the latest attempt. */
export function latestOf<Row extends ShardStatus>(group: string, rows: readonly Row[]): Row[] {
  if (eventOfGroup(group) !== undefined) {
    const latest = rows.reduce((best, row) => (compareRowDates(row, best) > 0 ? row : best), rows[0]!);
    const attempt = rows.filter((row) => compareRowDates(row, latest) === 0);
    return [...new Map(attempt.map((row) => [JSON.stringify(row), row])).values()];
  }
  const byDay = new Map<number, Row>();
  for (const row of rows) if (compareRowDates(row, byDay.get(row.day) ?? row) >= 0) byDay.set(row.day, row);
  return [...byDay.values()].sort((a, b) => a.day - b.day);
}
