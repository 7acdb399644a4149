// The tables that `seisq report` prints. A new table is a new row here.
import { SeisqError } from "@seisq/core";
import { auditedRows } from "../audit/overview.js";
import type { Selection } from "../layout/names.js";
import type { Archive } from "../stored/archive.js";
import { PSD, psdRowsOf, spectraIn } from "./psd.js";

export type ColumnType = "text" | "number" | "integer";

/** A row's values by column. A value that is unknown is null or left out. */
export type TableRow = Readonly<Record<string, string | number | null | undefined>>;

export interface Table {
  readonly name: string;
  readonly columns: Readonly<Record<string, ColumnType>>;
  /** The rows within a selection, in order and some at a time. */
  rows(archive: Archive, selection: Selection): AsyncIterable<readonly object[]>;
}

export const ACCOUNT_TABLE: Table = {
  name: "account",
  columns: {
    id: "text",
    day: "text",
    state: "text",
    coverage: "number",
    reason: "text",
    event: "text",
    samples: "integer",
    gaps: "integer",
    overlaps: "integer",
    mean: "number",
    rms: "number",
    min: "number",
    max: "number",
    date: "text",
    fingerprint: "text",
  },
  rows: auditedRows,
};

const PSD_TABLE: Table = {
  name: PSD,
  columns: {
    id: "text",
    day: "text",
    periodSeconds: "number",
    medianDb: "number",
    units: "text",
    windows: "integer",
    state: "text",
  },
  async *rows(archive, selection) {
    for await (const day of spectraIn(archive, selection)) yield psdRowsOf(day);
  },
};

const ALL_TABLES = [ACCOUNT_TABLE, PSD_TABLE];

export function tableNamed(name: string): Table {
  const table = ALL_TABLES.find((each) => each.name === name.trim().toLowerCase());
  if (table) return table;
  const known = ALL_TABLES.map((each) => each.name).join(", ");
  throw new SeisqError("bad-argument", `there is no table "${name}" (known: ${known})`);
}
