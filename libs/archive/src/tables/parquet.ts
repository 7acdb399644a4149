import { openStore, resolveLocation } from "@seisq/store";
import { basename, dirname } from "node:path";
import { writeThroughDraft } from "../writers/target.js";
import type { ColumnType, Columns, TableRow } from "./table.js";

/** Rows are written in groups of this many, so a table of any size takes little memory. */
const ROWS_PER_GROUP = 50_000;

const PARQUET_TYPES = { text: "STRING", number: "DOUBLE", integer: "INT64" } as const;

function valueFor(type: ColumnType, value: TableRow[string]): string | number | bigint | null {
  if (value === undefined || value === null) return null;
  if (type === "text") return String(value);
  return type === "integer" ? BigInt(value) : value;
}

/** Writes rows as a Parquet file, which gets its name only when it is whole. Returns how many there were. */
export async function writeParquet(
  file: string,
  columns: Columns,
  parts: AsyncIterable<readonly TableRow[]>,
): Promise<number> {
  const { fileWriter, ParquetWriter, schemaFromColumnData } = await import("hyparquet-writer");
  const location = resolveLocation(file);
  const columnsOf = (rows: readonly TableRow[]) =>
    Object.entries(columns).map(([name, type]) => ({
      name,
      type: PARQUET_TYPES[type],
      data: rows.map((row) => valueFor(type, row[name])),
    }));
  let count = 0;
  await writeThroughDraft({ store: openStore(dirname(location)), name: basename(location) }, async (path) => {
    const writer = new ParquetWriter({
      writer: fileWriter(path),
      schema: schemaFromColumnData({ columnData: columnsOf([]) }),
    });
    let group: TableRow[] = [];
    const writeGroup = async (): Promise<void> => {
      if (group.length > 0) await writer.write({ columnData: columnsOf(group), rowGroupSize: group.length });
      count += group.length;
      group = [];
    };
    for await (const rows of parts) {
      for (const row of rows) group.push(row);
      if (group.length >= ROWS_PER_GROUP) await writeGroup();
    }
    await writeGroup();
    await writer.finish();
    return true;
  });
  return count;
}
