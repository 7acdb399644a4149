import type { Selection } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";

export type ColumnType = "text" | "number" | "integer";

/** A row's values by column. A value that is unknown is null or left out. */
export type TableRow = Readonly<Record<string, string | number | null | undefined>>;

export type Columns = Readonly<Record<string, ColumnType>>;

export interface Table {
  readonly name: string;
  /** Those of a user's table are found by reading the rows within the selection. */
  columns(archive: Archive, selection: Selection): Columns | Promise<Columns>;
  /** Those that people are shown, if not all are. */
  readonly shownColumns?: readonly string[];
  /** The rows within a selection, in order and some at a time. */
  rows(archive: Archive, selection: Selection): AsyncIterable<readonly object[]>;
}
