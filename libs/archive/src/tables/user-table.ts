// A table that a user's function makes. A day's file holds that day's rows.
import { currentOf, type ShardState } from "@seisq/build";
import { ALL_TIME, groupBy, idMatcher, parseTime, sensorOf } from "@seisq/core";
import type { DayFile } from "../layout/day-keys.js";
import type { Selection } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import type { ColumnType, Columns, Table, TableRow } from "./table.js";

/** The content of a day's file. */
export interface UserTableDay {
  /** In order of time. Each has an `id`, and a `time` as text. */
  readonly rows: readonly TableRow[];
  /** The function was given all components of a sensor. The file of each component then holds all of the rows. */
  readonly isOfSensor?: boolean;
}

interface FoundFile extends DayFile {
  readonly state: ShardState;
}

/** The rows of one sensor on one day. If its components' files hold the same rows, those of the latest are taken. */
async function rowsOfDay(archive: Archive, name: string, files: readonly FoundFile[]): Promise<TableRow[]> {
  const rows: TableRow[][] = [];
  for (const file of files.toSorted((a, b) => b.generation - a.generation)) {
    const stored = await archive.dataset(name).readLatest(file, ({ key }) => archive.tableFile<UserTableDay>(key));
    const content = stored?.content;
    if (!content || (content.isOfSensor && rows.length > 0)) continue;
    rows.push(content.rows.map((row) => ({ ...row, state: file.state })));
    if (content.isOfSensor) break;
  }
  return rows.flat();
}

async function* rowsOf(
  archive: Archive,
  name: string,
  { channels, span = ALL_TIME }: Selection,
): AsyncGenerator<TableRow[]> {
  const dataset = archive.dataset(name);
  const accounts = dataset.account.openPartitioned();
  const isWanted = idMatcher(channels);
  const allIds = await dataset.ids();
  const unwantedIds = new Set(allIds.filter((id) => !isWanted(id)));
  const isSelected = ({ id, time }: TableRow): boolean => {
    const timeUs = parseTime(time as string);
    return timeUs >= span.startUs && timeUs < span.endUs && !unwantedIds.has(id as string);
  };
  for (const ids of groupBy(allIds.filter(isWanted), sensorOf).values()) {
    const account = await accounts.ofChannel(ids[0]!, span);
    const files: FoundFile[] = [];
    for (const id of ids) {
      const states = new Map(account.rows(id).map(({ day, state }) => [day, state]));
      for (const [day, generations] of await dataset.generations(id, span))
        files.push({ ...currentOf(generations)!, state: states.get(day) ?? "complete" });
    }
    for (const own of groupBy(
      files.sort((a, b) => a.day - b.day),
      ({ day }) => day,
    ).values())
      yield (await rowsOfDay(archive, name, own)).filter(isSelected);
  }
}

/** A column is of numbers unless it holds any text. */
async function columnsOf(parts: AsyncIterable<readonly TableRow[]>): Promise<Columns> {
  const columns = new Map<string, ColumnType>([
    ["id", "text"],
    ["time", "text"],
  ]);
  for await (const rows of parts) {
    for (const { state, ...row } of rows) {
      for (const [column, value] of Object.entries(row))
        if (columns.get(column) !== "text") columns.set(column, typeof value === "string" ? "text" : "number");
    }
  }
  return { ...Object.fromEntries(columns), state: "text" };
}

export const userTable = (name: string): Table => ({
  name,
  columns: (archive, selection) => columnsOf(rowsOf(archive, name, selection)),
  rows: (archive, selection) => rowsOf(archive, name, selection),
});
