// Reads the rows of samples in a text file. Well-formed rows are parsed directly from the bytes; others are decoded as
// text first.
import { FormatError, tryParseTime, type Finding, type SeisChannel } from "@seisq/core";
import { contents, type Contents } from "../common/format.js";
import type { Lines } from "./lines.js";
import type { Series } from "./series.js";
import { Faults, findingAt } from "./traces.js";

/** How rows are laid out. */
export interface RowLayout {
  /** What separates cells. By default blanks do, or a semicolon, or a comma before a blank. */
  readonly delimiter?: string;
  /** The columns of time and value, from 0; left out if rows hold only values. */
  readonly pair?: readonly [time: number, value: number];
  /** Whether a line opens the next series. */
  isHeader(line: string): boolean;
}

/** The state of reading one text file. */
export interface TextFile {
  readonly lines: Lines;
  readonly faults: Faults;
  readonly findings: Finding[];
}

const DECIMAL = /^[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[edf][-+]?\d+)?$/i;
const EMPTY_ROW = /^[\s,;|"\0\cZ]*$/;

/** Text of a file, short enough for a message. */
export const excerpt = (text: string): string => JSON.stringify(text.length > 40 ? `${text.slice(0, 40)}…` : text);

/** A number as C, Fortran or Julia prints it; undefined if the text is none. */
export function parseNumber(text: string, decimalComma = false): number | undefined {
  const plain = (decimalComma ? text.replace(",", ".") : text).replace("\u2212", "-");
  if (DECIMAL.test(plain)) return Number(plain.replace(/[df]/i, "e"));
  if (/^[-+]?nan$/i.test(plain)) return NaN;
  if (/^[-+]?inf(?:inity)?$/i.test(plain)) return plain.startsWith("-") ? -Infinity : Infinity;
  return undefined;
}

/** In locales with a decimal comma, spreadsheets use another delimiter. */
export const hasDecimalComma = (delimiter = ","): boolean => delimiter !== ",";

/** The cells of a row, without quotes and without the empty ones at its end. */
export function cellsOf(line: string, delimiter?: string): string[] {
  const cells = line.split(delimiter ?? /[\s;]|,(?=\s|$)/).map((cell) => cell.replaceAll('"', "").trim());
  while (cells.at(-1) === "") cells.pop();
  return delimiter?.trim() ? cells : cells.filter(Boolean);
}

function readPlainList(lines: Lines, series: Series): void {
  while (!lines.done) {
    if (lines.endLine()) continue;
    const start = lines.offset;
    const value = lines.number();
    if (Number.isNaN(value)) {
      lines.offset = start;
      return;
    }
    series.add(value);
  }
}

function readPlainPairs(lines: Lines, series: Series, delimiter: number): void {
  while (!lines.done) {
    const start = lines.offset;
    const timeUs = lines.timeUs();
    const value = !Number.isNaN(timeUs) && lines.delimiter(delimiter) ? lines.number() : NaN;
    if (Number.isNaN(value) || !lines.endLine()) {
      lines.offset = start;
      return;
    }
    series.addTimed(timeUs, value);
  }
}

function readRowAsText(
  { lines, faults }: TextFile,
  line: string,
  series: Series,
  { delimiter, pair }: RowLayout,
): void {
  const cells = cellsOf(line, delimiter);
  const comma = hasDecimalComma(delimiter);
  if (!pair) {
    // Where a delimiter is stated there is one column, so "1,5" must not become two samples.
    for (const cell of delimiter && cells.length > 1 ? [line] : cells) {
      const value = parseNumber(cell, comma);
      if (value === undefined) series.addUnreadable(lines.place, `expected a number, found ${excerpt(cell)}`);
      else series.add(value);
    }
    return;
  }
  const [time = "", cell = ""] = pair.map((column) => cells[column]);
  const timeUs = time.length >= "2000-01-01".length ? tryParseTime(time) : undefined;
  const value = cells.length > 2 && Math.max(...pair) < 2 ? undefined : parseNumber(cell, comma);
  if (timeUs !== undefined && value !== undefined) return series.addTimed(timeUs, value);
  const detail = `expected an ISO 8601 time and a number, found ${excerpt(line)}`;
  faults.add(() => new FormatError("malformed", lines.place, detail), "the row was left out");
}

/** Reads rows up to the next header or the end. Empty rows and `#` comments are skipped. */
export function readRows(text: TextFile, series: Series, layout: RowLayout): void {
  const { lines } = text;
  const { pair, delimiter = " " } = layout;
  for (; ; lines.skipLine()) {
    if (!pair) readPlainList(lines, series);
    else if (pair[0] === 0 && pair[1] === 1) readPlainPairs(lines, series, delimiter.charCodeAt(0));
    const line = lines.peek();
    if (lines.done || layout.isHeader(line)) return;
    if (!EMPTY_ROW.test(line) && !line.startsWith("#")) readRowAsText(text, line, series, layout);
  }
}

/** Reads a file of headers with rows under them. `readSeries` is called with the cursor at each header. */
export function readEachSeries(
  lines: Lines,
  expected: string,
  isHeader: (line: string) => boolean,
  readSeries: (text: TextFile) => SeisChannel,
): Contents {
  const text: TextFile = { lines, faults: new Faults(), findings: [] };
  const { faults, findings } = text;
  const seekHeader = (): string | undefined => {
    let passed: string | undefined;
    for (; !lines.done && !isHeader(lines.peek()); lines.skipLine())
      if (!EMPTY_ROW.test(lines.peek())) passed ??= lines.peek();
    return passed;
  };
  const title = seekHeader();
  if (lines.done) throw new FormatError("malformed", { file: lines.file, line: 1 }, `expected ${expected}`);
  if (title) findings.push(findingAt("skipped", lines.place, `${excerpt(title)} above this header was skipped`));
  const channels: SeisChannel[] = [];
  while (!lines.done) {
    const start = lines.offset;
    const channel = faults.attempt(() => readSeries(text), "the samples under this header were left out");
    if (channel) channels.push(channel);
    if (lines.offset === start) lines.skipLine();
    seekHeader();
  }
  const keptAny = channels.some(({ segments }) => segments.length > 0);
  return contents({ channels, findings: [...faults.toFindings(keptAny), ...findings] });
}
