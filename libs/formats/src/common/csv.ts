/** A cell of a CSV row. Null, undefined and NaN are empty. */
export type CsvValue = string | number | bigint | boolean | null | undefined;

/** Matches text that a spreadsheet would run as a formula, including after spaces or in full-width characters. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@＝＋－＠]/;

function csvCell(value: CsvValue): string {
  if (typeof value !== "string") return Number.isNaN(value) ? "" : String(value ?? "");
  const text = FORMULA.test(value) ? `'${value}` : value;
  // Semicolons and tabs are separators to spreadsheets in many locales.
  return /[",;\t\r\n]|^ | $/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * One line of CSV, with its line feed. A text that a spreadsheet would run as a formula gets a leading apostrophe, so
 * pass numbers as numbers.
 */
export const csvRow = (values: readonly CsvValue[]): string => `${values.map(csvCell).join(",")}\n`;
