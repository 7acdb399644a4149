// SAC as text: 14 lines of five floats, 8 of five integers, 8 of 24 characters, and then the samples.
import { FormatError } from "@seisq/core";
import { Binary } from "../support/binary.js";
import { decodeText, splitLines } from "../common/text.js";
import { assembleHeader, FLOATS, INTEGERS, type SacHeader } from "./header.js";

const NUMBER_LINES = 22;
const HEADER_LINES = 30;
const TEXT_COLUMNS = 24;
const HEAD_BYTES = 8192;

/** Fields are 10 or 15 columns wide, so a negative number may touch the one before. */
const numbersOf = (line: string): number[] => (line.match(/-?[^\s-]+(?:(?<=e)-\d+)?/gi) ?? []).map(Number);

function parseHeader(lines: readonly string[]): SacHeader | undefined {
  const rows = lines.slice(0, NUMBER_LINES).map(numbersOf);
  if (lines.length < HEADER_LINES || rows.some((row) => row.length !== 5)) return undefined;
  const values = rows.flat().map((value, index) => (index < FLOATS.length ? Math.fround(value) : value));
  if (!values.slice(-INTEGERS.length).every(Number.isInteger)) return undefined;
  const texts = lines.slice(NUMBER_LINES, HEADER_LINES).map((line) => line.padEnd(TEXT_COLUMNS).slice(0, TEXT_COLUMNS));
  const header = assembleHeader(values, new Binary(Buffer.from(texts.join(""), "latin1"), true), 0);
  return header.numbers.nvhdr === 6 || header.numbers.nvhdr === 7 ? header : undefined;
}

export function isAlphanumeric(head: Uint8Array): boolean {
  const text = decodeText(head.subarray(0, HEAD_BYTES));
  return /^\s*[-+.\d]/.test(text) && parseHeader(splitLines(text)) !== undefined;
}

/** The header of a file that {@link isAlphanumeric}, and every number after it. */
export function parseAlphanumeric(bytes: Uint8Array, file: string): { header: SacHeader; values: number[] } {
  const lines = splitLines(decodeText(bytes));
  const header = parseHeader(lines);
  if (!header) throw new FormatError("malformed", { file, line: 1 }, "expected the 30 lines of a SAC header");
  const values: number[] = [];
  for (let index = HEADER_LINES; index < lines.length; index++) {
    const row = numbersOf(lines[index]!);
    if (row.some(Number.isNaN) && !/nan/i.test(lines[index]!))
      throw new FormatError("malformed", { file, line: index + 1 }, "expected only numbers after the SAC header");
    for (const value of row) values.push(value);
  }
  return { header, values };
}
