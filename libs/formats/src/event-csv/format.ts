import { codeOf, FormatError, messageOf } from "@seisq/core";
import type * as CsvParse from "csv-parse/sync";
import { createRequire } from "node:module";
import { EventCollector } from "../events/collector.js";
import { missingColumnsOf, layoutOf, type Layout } from "../events/columns.js";
import { collectTable, type TableRow } from "../events/table.js";
import type { Contents, Detection, Format, ReadContext } from "../common/format.js";
import { decodeText, splitLines } from "../common/text.js";

const SEPARATORS = [",", ";", "\t", "|"];
/** The number of lines that are searched for the column titles, and the maximum length of that line. */
const MAX_TITLE_LINES = 100;
const LONGEST_HEADER = 16_384;
/** The package loads on first use, since most commands read no CSV. */
const csvParse = (): typeof CsvParse => createRequire(import.meta.url)("csv-parse/sync") as typeof CsvParse;

const DIALECT = { relax_column_count: true, relax_quotes: true, ltrim: true, record_delimiter: "\n" } as const;

interface Header {
  /** From 0. */
  readonly line: number;
  readonly delimiter: string;
  readonly layout: Layout;
  readonly missingColumns: readonly string[];
}

function titlesIn(line: string, delimiter: string): string[] {
  try {
    return csvParse().parse(line, { ...DIALECT, delimiter })[0] ?? [];
  } catch {
    return []; // A title line need not be CSV.
  }
}

/** Finds the first line that has all required column titles, or else the one that lacks the fewest. */
function findHeader(lines: readonly string[]): Header | undefined {
  let best: Header | undefined;
  for (const [line, text] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    if (text.length > LONGEST_HEADER || !/la|lo|time|date/i.test(text)) continue;
    for (const delimiter of SEPARATORS.filter((each) => text.includes(each))) {
      const layout = layoutOf(titlesIn(text, delimiter));
      const missingColumns = missingColumnsOf(layout);
      if (missingColumns.length < (best?.missingColumns.length ?? 3))
        best = { line, delimiter, layout, missingColumns };
      if (!missingColumns.length) return best;
    }
  }
  return best;
}

function rowsBelow({ line, delimiter, layout }: Header, lines: string[], file: string): TableRow[] {
  const rows: TableRow[] = [];
  const titles = layout.titles.join();
  let next = line + 2;
  const keep = (cells: string[]): null => {
    const isComment = cells[0]!.startsWith("#") && cells.filter(Boolean).length < 3;
    if (cells.some((cell) => cell.trim()) && !isComment && cells.join() !== titles)
      rows.push({ cells, place: { file, line: next } });
    next += cells.join("").split("\n").length;
    return null;
  };
  // The ISC ends its table with STOP, and remarks follow.
  const stop = lines.findIndex((text, index) => index > line && text.trim() === "STOP");
  const body = lines.slice(line + 1, layout.listsMagnitudes && stop >= 0 ? stop : undefined);
  try {
    csvParse().parse(body.join("\n"), { ...DIALECT, delimiter, on_record: keep });
  } catch (cause) {
    const unclosed = codeOf(cause) === "CSV_QUOTE_NOT_CLOSED";
    throw new FormatError("malformed", { file, line: next }, unclosed ? "a quote is never closed" : messageOf(cause), {
      cause,
    });
  }
  return rows;
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const lines = splitLines(decodeText(bytes));
  const header = findHeader(lines);
  if (!header || header.missingColumns.length) {
    const missingColumns = header?.missingColumns.join(" or ") ?? "time, latitude or longitude";
    const detail = `no column is titled ${missingColumns}; a catalogue needs titles such as time,latitude,longitude,depth,mag`;
    throw new FormatError("malformed", { file, line: (header?.line ?? 0) + 1 }, detail);
  }
  const collector = new EventCollector();
  collectTable({ layout: header.layout, rows: rowsBelow(header, lines, file), allowsBlanks: false }, collector);
  return collector.finish(file);
}

/** A README may also list the titles, so rows of numbers must follow them, unless the file has only the titles. */
function detect(head: Uint8Array): Detection | undefined {
  const lines = splitLines(decodeText(head));
  const header = findHeader(lines);
  if (!header || header.missingColumns.length) return undefined;
  const below = lines.slice(header.line + 1).filter((line) => /\w/.test(line) && !line.startsWith("#"));
  const isRow = (line: string): boolean =>
    titlesIn(line, header.delimiter).filter((cell) => /^\W{0,2}\d/.test(cell)).length >= 3;
  const isFenced = lines.slice(0, header.line).some((line) => line.startsWith("```"));
  return !isFenced && (below.length === 0 ? header.line <= 3 : below.slice(0, 10).some(isRow)) ? {} : undefined;
}

/** A catalogue in CSV, from a web service or a spreadsheet. */
export const eventCsvFormat: Format = {
  name: "event-csv",
  aliases: ["csv"],
  description: "A catalogue in CSV, with columns found by name",
  holds: "events",
  detect,
  read,
};
