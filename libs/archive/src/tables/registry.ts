// The tables that `seisq report` prints. A new table is a new row here.
import { SeisqError } from "@seisq/core";
import { auditedRows } from "../audit/overview.js";
import { openAlerts } from "../health/alerts.js";
import type { Archive } from "../stored/archive.js";
import { CORRELATIONS_TABLE, DVV_TABLE } from "./correlations.js";
import { PSD, psdRowsOf, spectraIn } from "./psd.js";
import { QUALITY, QUALITY_TABLE } from "./quality.js";
import type { Table } from "./table.js";
import { userTable } from "./user-table.js";

export const ACCOUNT_TABLE: Table = {
  name: "account",
  columns: () => ({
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
  }),
  rows: auditedRows,
};

const PSD_TABLE: Table = {
  name: PSD,
  columns: () => ({
    id: "text",
    day: "text",
    periodSeconds: "number",
    medianDb: "number",
    units: "text",
    windows: "integer",
    state: "text",
  }),
  async *rows(archive, selection) {
    for await (const day of spectraIn(archive, selection)) yield psdRowsOf(day);
  },
};

const ALERTS_TABLE: Table = {
  name: "alerts",
  columns: () => ({ id: "text", kind: "text", since: "text", day: "text", message: "text" }),
  async *rows(archive, selection) {
    yield (await openAlerts(archive, selection)) ?? [];
  },
};

const ALL_TABLES = [ACCOUNT_TABLE, PSD_TABLE, QUALITY_TABLE, ALERTS_TABLE, CORRELATIONS_TABLE, DVV_TABLE];

/** The tables that a job asks for under `products`. */
export const PRODUCTS = [PSD, QUALITY] as const;

/** The names that a user's table cannot have. */
export const RESERVED_TABLE_NAMES: readonly string[] = ALL_TABLES.map(({ name }) => name);

/** One of seisq's own tables, or one that a user's function has made in this archive. */
export async function tableNamed(archive: Archive, name: string): Promise<Table> {
  const isNamed = (each: string): boolean => each.toLowerCase() === name.trim().toLowerCase();
  const own = ALL_TABLES.find((each) => isNamed(each.name));
  if (own) return own;
  const stored = await archive.tableNames();
  const found = stored.find((each) => each === name) ?? stored.find(isNamed);
  if (found !== undefined) return userTable(found);
  const known = [...new Set([...ALL_TABLES.map((each) => each.name), ...stored])].join(", ");
  throw new SeisqError("bad-argument", `there is no table "${name}" (known: ${known})`);
}
