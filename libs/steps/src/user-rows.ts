// Checks the rows that a table's function returns.
import { formatTime, tryParseTime } from "@seisq/core";

export interface UserRow {
  readonly timeUs: number;
  /** `id`, `time` as text, and then the function's own columns. */
  readonly values: Readonly<Record<string, string | number | null>>;
}

const MAX_ROWS = 1_000_000;
const MAX_COLUMNS = 1000;
/** Readers add this column. It says whether a row still follows from the source. */
const STATE = "state";
/** A number of microseconds below this, in the first days of 1970, is far more likely one of seconds. */
const LEAST_TIME_US = 1e11;

function timeOf(value: unknown): number {
  const isMicroseconds = typeof value === "number" && Math.abs(value) >= LEAST_TIME_US;
  const timeUs =
    value instanceof Date
      ? value.getTime() * 1000
      : typeof value === "string"
        ? tryParseTime(value)
        : isMicroseconds
          ? Math.round(value)
          : undefined;
  if (timeUs !== undefined && Number.isSafeInteger(timeUs)) return timeUs;
  if (value === undefined || value === null) throw new Error('a row has no "time"');
  throw new Error(`a row has the time ${JSON.stringify(value)}, which is no date and time`);
}

function valueOf(column: string, value: unknown): string | number | null {
  if (value === undefined || value === null || Number.isNaN(value)) return null;
  if (typeof value === "string") return value;
  if (typeof value === "boolean") return Number(value);
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (value instanceof Date) return formatTime(timeOf(value));
  const found =
    typeof value === "number" ? value : Array.isArray(value) ? "a list" : `a value of the type ${typeof value}`;
  throw new Error(
    `the column "${column}" holds ${found}, but may hold only text, finite numbers, times and truth values`,
  );
}

function rowOf(given: unknown, defaultId: string): UserRow {
  if (typeof given !== "object" || !given || Array.isArray(given))
    throw new Error("each row must be an object with a time");
  const { id, time, ...own } = given as Record<string, unknown>;
  if (STATE in own) throw new Error(`the column "${STATE}" is seisq's own; give yours another name`);
  if (typeof (id ?? defaultId) !== "string")
    throw new Error('the column "id" must hold text, such as the id of a channel');
  const columns = Object.entries(own);
  if (columns.length > MAX_COLUMNS)
    throw new Error(`a row may have up to ${MAX_COLUMNS} columns, found ${columns.length}`);
  const timeUs = timeOf(time);
  const values = Object.fromEntries(columns.map(([column, value]) => [column, valueOf(column, value)]));
  return { timeUs, values: { id: (id ?? defaultId) as string, time: formatTime(timeUs), ...values } };
}

/** The rows in what a function has returned. Those without an id get `defaultId`. */
export function checkedRows(returned: unknown, defaultId: string): UserRow[] {
  if (returned === undefined || returned === null) return [];
  if (typeof returned !== "object" || !(Symbol.iterator in returned))
    throw new Error("it must return a list of rows, or nothing");
  const rows: UserRow[] = [];
  for (const row of returned as Iterable<unknown>) {
    if (rows.length === MAX_ROWS) throw new Error(`it may return up to ${MAX_ROWS} rows for a day`);
    rows.push(rowOf(row, defaultId));
  }
  return rows;
}
