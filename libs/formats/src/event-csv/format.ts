import { codeOf, FormatError, messageOf } from "@seisq/core";
import type * as CsvParse from "csv-parse/sync";
import { createRequire } from "node:module";
import { EventCollector } from "../events/collector.js";
import type { TableRow } from "../event-tables/cells.js";
import { layoutOf, missingColumnsOf, whyIncomplete, type Layout } from "../event-tables/columns.js";
import { collectTable } from "../event-tables/table.js";
import { HEAD_BYTES, type Contents, type Detection, type Format, type ReadContext } from "../common/format.js";
import { decodeText, splitLines } from "../common/text.js";

const SEPARATORS = [",", ";", "\t", "|"];
/** The number of lines that are searched for the column titles, and the maximum length of that line. */
const MAX_TITLE_LINES = 100;
const LONGEST_HEADER = 16_384;
/** So many rows below a line are looked at to tell whether it has the titles. */
const SAMPLE_ROWS = 10;
/** The package loads on first use, since most commands read no CSV. */
const csvParse = (): typeof CsvParse => createRequire(import.meta.url)("csv-parse/sync") as typeof CsvParse;

const DIALECT = { relax_column_count: true, relax_quotes: true, ltrim: true, record_delimiter: "\n" } as const;

interface Header {
  /** From 0. */
  readonly line: number;
  readonly delimiter: string;
  readonly titles: readonly string[];
  readonly layout: Layout;
  readonly missingColumns: readonly string[];
}

function cellsIn(line: string, delimiter: string): string[] {
  try {
    return csvParse().parse(line, { ...DIALECT, delimiter })[0] ?? [];
  } catch {
    return []; // A title line need not be CSV.
  }
}

/** The first lines below another that are no comments. */
const samplesBelow = (lines: readonly string[], line: number): string[] =>
  lines
    .slice(line + 1, line + 1 + MAX_TITLE_LINES)
    .filter((text) => /\w/.test(text) && !text.startsWith("#") && text.length <= LONGEST_HEADER)
    .slice(0, SAMPLE_ROWS);

/** Finds the first line that has all required column titles, or else the one that lacks the fewest. */
function findHeader(lines: readonly string[]): Header | undefined {
  let best: Header | undefined;
  for (const [line, text] of lines.slice(0, MAX_TITLE_LINES).entries()) {
    if (text.length > LONGEST_HEADER || !/la|lo|time|date|phase/i.test(text)) continue;
    for (const delimiter of SEPARATORS.filter((each) => text.includes(each))) {
      const titles = cellsIn(text, delimiter);
      const sample = samplesBelow(lines, line).map((row) => ({
        cells: row.split(delimiter).map((cell) => cell.replaceAll('"', "")),
      }));
      const layout = layoutOf(titles, sample);
      const missingColumns = missingColumnsOf(layout);
      if (missingColumns.length < (best?.missingColumns.length ?? 3))
        best = { line, delimiter, titles, layout, missingColumns };
      if (!missingColumns.length) return best;
    }
  }
  return best;
}

function rowsBelow({ line, delimiter, titles, layout }: Header, lines: string[], file: string): TableRow[] {
  const rows: TableRow[] = [];
  const repeatedTitles = titles.join();
  let next = line + 2;
  const keep = (cells: string[]): null => {
    const isComment = cells[0]!.startsWith("#") && cells.filter(Boolean).length < 3;
    if (cells.some((cell) => cell.trim()) && !isComment && cells.join() !== repeatedTitles)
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
  const titlesPlace = { file, line: (header?.line ?? 0) + 1 };
  const rows = header?.missingColumns.length === 0 ? rowsBelow(header, lines, file) : [];
  const collector = new EventCollector();
  collectTable({ titles: header?.titles ?? [], titlesPlace, rows, allowsBlanks: false }, collector);
  return collector.finish(file);
}

/** A README may also list the titles, so rows of numbers must follow them, unless the file has only the titles. */
function headerAboveRows(head: Uint8Array): Header | undefined {
  const lines = splitLines(decodeText(head));
  const header = findHeader(lines);
  if (!header || lines.slice(0, header.line).some((line) => line.startsWith("```"))) return undefined;
  const below = samplesBelow(lines, header.line);
  const numbersInRow = header.layout.picks ? 1 : 3 - header.missingColumns.length;
  const isRow = (line: string): boolean =>
    cellsIn(line, header.delimiter).filter((cell) => /^\W{0,2}\d/.test(cell)).length >= numbersInRow;
  return (below.length === 0 ? header.line <= 3 : below.some(isRow)) ? header : undefined;
}

const detect = (head: Uint8Array): Detection | undefined =>
  headerAboveRows(head)?.missingColumns.length === 0 ? {} : undefined;

/** For a file of no known format that has some columns of a catalogue or a table of picks, says which it lacks. */
export function whyNoEventTable(bytes: Uint8Array): string | undefined {
  const header = headerAboveRows(bytes.subarray(0, HEAD_BYTES));
  return header && `it is a table, but ${whyIncomplete(header.layout)}`;
}

/** A catalogue or a table of picks in CSV, from a web service, a picker or a spreadsheet. */
export const eventCsvFormat: Format = {
  name: "event-csv",
  aliases: ["csv"],
  description: "A catalogue or picks in CSV, with columns found by name",
  holds: "events",
  detect,
  read,
};
