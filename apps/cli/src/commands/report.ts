import {
  ACCOUNT_TABLE,
  openAccounted,
  tableNamed,
  writeParquet,
  type Archive,
  type Selection,
  type Table,
  type TableRow,
} from "@seisq/archive";
import { SHARD_STATES } from "@seisq/build";
import { counted, SeisqError, table } from "@seisq/core";
import { csvRow } from "@seisq/formats";
import { saveFile } from "@seisq/store";
import { InvalidArgumentError, Option, type Command } from "commander";
import { addSelection, listOf, selectionOf, type CommonFlags, type SelectionFlags } from "../common/options.js";
import { inform, jsonArray, printable, printAll, printJson } from "../common/output.js";

interface Flags extends CommonFlags, SelectionFlags {
  readonly table?: string;
  readonly csv?: boolean;
  readonly html?: string | true;
  readonly parquet?: string;
  readonly state?: string[];
}

type Parts = AsyncIterable<readonly TableRow[]>;

/** Columns are aligned within blocks of so many rows. */
const ROWS_PER_BLOCK = 5000;

function figure(value: TableRow[string]): string {
  if (typeof value !== "number") return value ?? "";
  return String(Number(value.toPrecision(Number.isInteger(value) ? 10 : 5)));
}

function cellOf(row: TableRow, column: string): string {
  if (column !== "coverage") return figure(row[column]);
  return `${row.coverage === 1 ? 100 : (Math.floor(Number(row.coverage) * 10_000) / 100).toFixed(2)}%`;
}

/** The columns that people are shown. Those of the account depend on whether it has events. */
async function shownColumns(archive: Archive, chosen: Table, selection: Selection): Promise<readonly string[]> {
  if (chosen !== ACCOUNT_TABLE) return chosen.shownColumns ?? Object.keys(await chosen.columns(archive, selection));
  if (await (await archive.days.account.open()).hasEvents())
    return ["event", "id", "day", "state", "coverage", "reason"];
  return ["id", "day", "state", "coverage", "gaps", "overlaps", "mean", "rms", "min", "max", "reason"];
}

async function* asText(parts: Parts, columns: readonly string[], name: string): AsyncGenerator<string> {
  const counts = new Map<string, number>();
  let lines = [columns];
  for await (const rows of parts) {
    for (const row of rows) {
      const kind = String(row.state ?? row.kind);
      counts.set(kind, (counts.get(kind) ?? 0) + 1);
      lines.push(columns.map((column) => cellOf(row, column)));
    }
    if (lines.length < ROWS_PER_BLOCK) continue;
    yield printable(`${table(lines)}\n`);
    lines = [];
  }
  if (counts.size > 0) yield printable(`${table(lines)}\n`);
  inform([...counts].map(([state, count]) => `${count} ${state}`).join(", ") || `The ${name} has no such rows.`);
}

async function* asCsv(parts: Parts, columns: readonly string[]): AsyncGenerator<string> {
  yield csvRow(columns);
  for await (const rows of parts) yield rows.map((row) => csvRow(columns.map((column) => row[column]))).join("");
}

async function* eachRow(parts: Parts): AsyncGenerator<TableRow> {
  for await (const rows of parts) yield* rows;
}

async function writeHtml(location: string, archive: Archive, flags: Flags): Promise<void> {
  const selection = selectionOf(flags);
  const page = await (
    await import("@seisq/server")
  ).reportPage(location, archive, { ...selection, states: flags.state });
  if (typeof flags.html !== "string" || flags.html === "-") return printAll([page]);
  await saveFile(flags.html, page);
  inform(`Wrote ${flags.html}`);
}

async function report(location: string, flags: Flags): Promise<void> {
  const selection = selectionOf(flags);
  const archive = await openAccounted(location);
  const chosen = await tableNamed(archive, flags.table ?? ACCOUNT_TABLE.name);
  if (flags.html && chosen !== ACCOUNT_TABLE)
    throw new SeisqError("bad-argument", `--html shows the account, and cannot show the table ${chosen.name}`);
  if (flags.html) return writeHtml(location, archive, flags);

  async function* parts(): Parts {
    for await (const rows of chosen.rows(archive, selection) as Parts)
      yield flags.state ? rows.filter(({ state }) => flags.state!.includes(String(state))) : rows;
  }
  if (flags.parquet !== undefined) {
    const rows = await writeParquet(flags.parquet, await chosen.columns(archive, selection), parts());
    return flags.json
      ? printJson({ file: flags.parquet, rows })
      : inform(`Wrote ${counted(rows, "row")} to ${flags.parquet}`);
  }
  if (flags.json) return printAll(jsonArray(eachRow(parts())));
  if (flags.csv) return printAll(asCsv(parts(), Object.keys(await chosen.columns(archive, selection))));
  const name = chosen === ACCOUNT_TABLE ? "account" : `table ${chosen.name}`;
  await printAll(asText(parts(), await shownColumns(archive, chosen, selection), name));
}

function statesOf(text: string, earlier?: string[]): string[] {
  const states = listOf(text, earlier);
  if (states.every((state) => (SHARD_STATES as readonly string[]).includes(state))) return states;
  throw new InvalidArgumentError(`The states are ${SHARD_STATES.join(", ")}.`);
}

export function define(command: Command): void {
  command
    .description("print an archive's account, which says what became of every shard, or one of its tables")
    .argument("<archive>", "an archive, or the raw tree of a download")
    .option(
      "--table <name>",
      "the table to print: account (the default), quality, alerts, psd, correlations, dvv, or one of your own",
    )
    .addOption(new Option("--csv", "print CSV").conflicts(["json", "html"]))
    .addOption(new Option("--parquet <file>", "write the rows to a Parquet file").conflicts(["csv", "html"]))
    .addOption(
      new Option("--html [file]", "write the open alerts, the failures and the availability map as one page").conflicts(
        "json",
      ),
    )
    .option("--state <states>", "only rows in these states, as in failed,orphaned", statesOf);
  addSelection(command).action(report);
}
