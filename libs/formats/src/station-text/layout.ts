// Splits the lines of a station table into columns. The service's layout is fixed, but spreadsheets may change it.
import { COLUMNS } from "./columns.js";

export type Column = (typeof COLUMNS)["channel" | "station"][number];

export interface Layout {
  readonly separator: string;
  /** Undefined for a column that the format does not have. */
  readonly columns: readonly (Column | undefined)[];
}

export const STANDARD: Layout = { separator: "|", columns: COLUMNS.channel };

const BY_NAME = new Map<string, Column>([
  ...[...COLUMNS.station, ...COLUMNS.channel].map((column) => [column.toLowerCase(), column] as const),
  ["instrument", "SensorDescription"],
  ["scalefrequency", "ScaleFreq"],
]);

function split(line: string, separator: string): string[] {
  if (!line.includes('"')) return line.split(separator).map((cell) => cell.trim());
  const cell = new RegExp(`(?: *"((?:[^"]|"")*)" *|([^${separator}]*))([${separator}]|$)`, "gy");
  const cells: string[] = [];
  for (const [, inQuotes, plain, end] of line.matchAll(cell)) {
    cells.push((inQuotes?.replaceAll('""', '"') ?? plain!).trim());
    if (!end) break;
  }
  return cells;
}

/** The layout that a line announces, if it is the header of a table of networks, stations or channels. */
export function layoutOf(line: string): Layout | undefined {
  if (line.length > 4096 || !/network/i.test(line)) return undefined;
  for (const separator of ["|", "\t", ";", ","]) {
    const named = split(line, separator).map((name) => BY_NAME.get(name.toLowerCase().replace(/[^a-z]/g, "")));
    const has = (column: Column): boolean => named.includes(column);
    // Many unrelated tables have codes and times, so a separator other than "|" also requires a column of this format's own.
    const isOfThisFormat = separator === "|" || has("ScaleUnits") || has("SiteName");
    if (!has("Network") || !has("StartTime") || !isOfThisFormat) continue;
    const inPlace =
      named.length === STANDARD.columns.length && named.every((name, at) => !name || name === STANDARD.columns[at]);
    return { separator, columns: inPlace ? STANDARD.columns : named };
  }
  return undefined;
}

/**
 * The cells of a line. The format has no quoting, so extra "|" characters are treated as part of the sensor's
 * description, or of the site's name.
 */
export function cellsOf(line: string, { separator, columns }: Layout): string[] {
  const cells = split(line, separator);
  const free = columns.findIndex((column) => column === "SensorDescription" || column === "SiteName");
  if (separator === "|" && free >= 0 && cells.length > columns.length)
    cells.splice(free, 0, cells.splice(free, cells.length - columns.length + 1).join("|"));
  return cells;
}
