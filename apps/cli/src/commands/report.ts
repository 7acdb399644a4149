import { auditedAccount, openAccounted, reportRows, SHARD_STATES, type ReportRow } from "@seisq/archive";
import { csvRow } from "@seisq/formats";
import { InvalidArgumentError, Option, type Command } from "commander";
import { addSelection, listOf, selectionOf, type CommonFlags, type SelectionFlags } from "../options.js";
import { inform, jsonArray, printable, printAll, table } from "../output.js";

interface Flags extends CommonFlags, SelectionFlags {
  readonly csv?: boolean;
  readonly html?: string | true;
  readonly state?: string[];
}

const COLUMNS = [
  "id",
  "day",
  "state",
  "coverage",
  "reason",
  "event",
  "samples",
  "gaps",
  "overlaps",
  "mean",
  "rms",
  "min",
  "max",
  "date",
  "fingerprint",
] as const;
const ROWS_PER_TABLE = 5000;

function* csv(rows: Iterable<ReportRow>): Generator<string> {
  yield csvRow(COLUMNS);
  for (const row of rows) yield csvRow(COLUMNS.map((column) => row[column]));
}

function* tables(rows: Iterable<ReportRow>, hasEvents: boolean): Generator<string> {
  const figure = (value: number | null | undefined): string =>
    typeof value === "number" ? String(Number(value.toPrecision(Number.isInteger(value) ? 10 : 5))) : "";
  const figures = hasEvents ? [] : (["gaps", "overlaps", "mean", "rms", "min", "max"] as const);
  const counts = new Map<string, number>();
  let lines = [[...(hasEvents ? ["event"] : []), "id", "day", "state", "coverage", ...figures, "reason"]];
  for (const row of rows) {
    counts.set(row.state, (counts.get(row.state) ?? 0) + 1);
    const percent = `${row.coverage === 1 ? 100 : (Math.floor(row.coverage * 10_000) / 100).toFixed(2)}%`;
    lines.push([
      ...(hasEvents ? [row.event ?? ""] : []),
      row.id,
      row.day,
      row.state,
      percent,
      ...figures.map((name) => figure(row[name])),
      row.reason,
    ]);
    if (lines.length < ROWS_PER_TABLE) continue;
    yield printable(`${table(lines)}\n`);
    lines = [];
  }
  if (counts.size > 0) yield printable(`${table(lines)}\n`);
  inform([...counts].map(([state, count]) => `${count} ${state}`).join(", ") || "The account has no such rows.");
}

async function report(location: string, flags: Flags): Promise<void> {
  const archive = await openAccounted(location);
  const [account, selection] = [await auditedAccount(archive), selectionOf(flags)];
  if (flags.html) {
    const page = (await import("@seisq/server")).reportPage(location, account, selection);
    if (flags.html === true || flags.html === "-") return printAll([page]);
    await (await import("@seisq/store")).saveFile(flags.html, page);
    return inform(`Wrote ${flags.html}`);
  }
  function* rows(): Generator<ReportRow> {
    for (const row of reportRows(account, selection)) if (flags.state?.includes(row.state) ?? true) yield row;
  }
  await printAll(
    flags.json ? jsonArray(rows()) : flags.csv ? csv(rows()) : tables(rows(), account.events().length > 0),
  );
}

function statesOf(text: string, earlier?: string[]): string[] {
  const states = listOf(text, earlier);
  if (states.every((state) => (SHARD_STATES as readonly string[]).includes(state))) return states;
  throw new InvalidArgumentError(`The states are ${SHARD_STATES.join(", ")}.`);
}

export function define(command: Command): void {
  command
    .description("say what became of every shard, with coverage, quality figures and reasons")
    .argument("<archive>", "an archive, or the raw tree of a download")
    .addOption(new Option("--csv", "print CSV").conflicts(["json", "html"]))
    .addOption(new Option("--html [file]", "write the availability map and the failures as one page").conflicts("json"))
    .option("--state <states>", "only rows in these states, as in failed,orphaned", statesOf);
  addSelection(command).action(report);
}
