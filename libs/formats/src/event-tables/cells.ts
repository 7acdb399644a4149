// The cells of a table that people typed or a spreadsheet saved.
import { FormatError, type Place } from "@seisq/core";
import { copyString } from "../xml/element.js";
import { parseDecimal, quoted } from "../xml/values.js";

export interface TableRow {
  readonly cells: readonly string[];
  readonly place: Place;
}

/** A column of a table. */
export interface Column {
  /** From 0. */
  readonly at: number;
  /** As it is written, without blanks around it. */
  readonly title: string;
}

const BLANK = /^(?:|-+|-\.-|–|\?+|na[nt]|n\/?a|#n\/a|<na>|none|null)$/i;
const MAX_NUMBER_LENGTH = 64;

export function fail({ place }: TableRow, detail: string): never {
  throw new FormatError("malformed", place, detail);
}

/** Undefined if the cell is blank, or the table has no such column. */
export function textIn({ cells }: Pick<TableRow, "cells">, column: Pick<Column, "at"> | undefined): string | undefined {
  if (!column) return undefined;
  // A leading apostrophe, or ="…", marks a spreadsheet cell as text.
  const cell = (cells[column.at] ?? "").trim().replace(/^'|^="(.*)"$/, "$1");
  return BLANK.test(cell) ? undefined : cell;
}

/** Like {@link textIn}, for text that is kept. It does not keep the whole file alive. */
export const keptTextIn = (row: TableRow, column: Column | undefined): string | undefined =>
  copyString(textIn(row, column) ?? "") || undefined;

/** `clean` may take marks, such as a unit, from the digits. */
export function numberIn(
  row: TableRow,
  column: Column | undefined,
  clean = (digits: string) => digits,
): number | undefined {
  const cell = textIn(row, column);
  if (cell === undefined) return undefined;
  // Blanks may group thousands, but "12 30" could be degrees and minutes.
  const isPlain = cell.length <= MAX_NUMBER_LENGTH && !/\d[\s°]+\d(?!\d\d(?!\d))/.test(cell);
  const digits = isPlain ? clean(cell.normalize("NFKC").replace(/[\s°]/g, "")) : "";
  return (
    parseDecimal(digits.replace(",", ".")) ?? fail(row, `${column!.title} is ${quoted(cell)}, not a decimal number`)
  );
}

/** pandas writes whole numbers as 1.0 in a column that has blanks. */
export const withoutZeroFraction = (text: string): string => text.replace(/^(-?\d+)\.0+$/, "$1");

export function eventIdIn(row: TableRow, column: Column | undefined): string | undefined {
  const id = keptTextIn(row, column);
  if (id && /^\d[.,]\d+E\+\d+$/.test(id))
    fail(row, `the id ${quoted(id)} has been rounded by a spreadsheet; format its column as text`);
  return id;
}
