// A RESP file lists SEED blockettes, a field or a row on each line: "B053F07  A0 normalization factor:  8.6E+04".
import { FormatError, type Place } from "@seisq/core";
import { DICTIONARY_TYPES, type BlocketteFields, type ListLayout } from "../dataless/stage-blockettes.js";
import { parseDecimal, quoted } from "../xml/values.js";

export const FIELD_LINE = /^\s*B(\d{3})F(\d\d)(?:-\d\d)?(?!\d)/i;

/** One line of a blockette, without its key. */
export interface FieldLine {
  readonly text: string;
  readonly line: number;
}

/** What follows a line's label. */
export const valueOf = ({ text }: FieldLine): string => text.slice(text.indexOf(":") + 1).trim();

const firstWord = (text: string): string => /^\S*/.exec(text)![0];

/** The lines of one blockette, by field number. */
export class ListedBlockette implements BlocketteFields {
  /** Set by {@link stage}. It stays undefined for a dictionary blockette. */
  stageNumber: number | undefined;
  readonly type: number;
  readonly place: Place;
  readonly lines = new Map<number, FieldLine[]>();

  constructor(type: number, place: Place) {
    this.type = type;
    this.place = place;
  }

  fail(detail: string, line = this.place.line): never {
    throw new FormatError("malformed", { ...this.place, line }, detail);
  }

  /**
   * Maps a field number to this blockette's numbering. A dictionary blockette has a key and a name instead of a stage
   * number.
   */
  private own(field: number): number {
    return !DICTIONARY_TYPES.has(this.type) || this.type === 41 ? field : Math.max(field + 1, 5);
  }

  private key(field: number): string {
    return `B${String(this.type).padStart(3, "0")}F${String(this.own(field)).padStart(2, "0")}`;
  }

  private required(field: number): FieldLine {
    return this.lines.get(this.own(field))?.[0] ?? this.fail(`the blockette has no line ${this.key(field)}`);
  }

  letter(field: number): string {
    return valueOf(this.required(field)).charAt(0).toUpperCase();
  }

  number(field: number): number {
    const line = this.required(field);
    const word = firstWord(valueOf(line));
    return (
      parseDecimal(word.replace(/hz$/i, "")) ??
      this.fail(`${this.key(field)} is ${quoted(word)}, not a number`, line.line)
    );
  }

  /** The name, without the description that follows a dash. */
  units(field: number): string | undefined {
    const line = this.lines.get(this.own(field))?.[0];
    return (
      (line &&
        valueOf(line)
          .split(/(?:^|\s)-(?:\s|$)/, 1)[0]!
          .trim()) ||
      undefined
    );
  }

  stage(field: number): void {
    if (!DICTIONARY_TYPES.has(this.type)) this.stageNumber = this.number(field);
  }

  list({ count: [countField], field, columns, mayContinue }: ListLayout): ReturnType<BlocketteFields["list"]> {
    const count = this.number(countField);
    const lines = this.lines.get(this.own(field)) ?? [];
    if (lines.length > count || (lines.length < count && !mayContinue))
      this.fail(
        `${this.key(countField)} announces ${count} rows, but ${lines.length} follow`,
        this.required(countField).line,
      );
    const rows = lines.map(({ text, line }) => {
      const words = text.trim().split(/\s+/);
      // Rows start with an index, except in some response lists. The error columns come last and may be omitted.
      const values = columns === 5 && words.length === 5 ? words : words.slice(1);
      if (values.length > columns || values.length < (columns === 5 ? 5 : columns / 2))
        this.fail(`expected a row's index and ${columns} numbers, found ${quoted(text.trim())}`, line);
      return values.map((word) => parseDecimal(word) ?? this.fail(`${quoted(word)} is not a number`, line));
    });
    return { rows, count };
  }
}

/** The first field of the rows of each blockette's lists. All other fields occur once. */
const ROW_FIELDS: Readonly<Record<number, readonly number[]>> = {
  41: [9],
  42: [16],
  43: [11, 16],
  44: [9, 12],
  45: [8],
  46: [8],
  48: [8],
  53: [10, 15],
  54: [8, 11],
  55: [7],
  56: [7],
  58: [7],
  61: [9],
  62: [15],
};

/**
 * Groups the lines into blockettes. A line without a key is treated as a comment; missing fields are detected later.
 */
export function* listedBlockettes(lines: readonly string[], file: string): Generator<ListedBlockette> {
  let current: ListedBlockette | undefined;
  for (const [index, text] of lines.entries()) {
    const key = FIELD_LINE.exec(text);
    if (!key) continue;
    const type = Number(key[1]);
    const field = Number(key[2]);
    if (current?.type !== type || (current.lines.has(field) && !ROW_FIELDS[type]?.includes(field))) {
      if (current) yield current;
      current = new ListedBlockette(type, { file, line: index + 1 });
    }
    const line = { text: text.slice(key[0].length), line: index + 1 };
    if (!current.lines.get(field)?.push(line)) current.lines.set(field, [line]);
  }
  if (current) yield current;
}
