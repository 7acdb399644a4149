// What the title of a column says, and how columns are found by their titles.
import { textIn, type Column, type TableRow } from "./cells.js";

export interface TitledColumn extends Column {
  /** The title in lower case, without spaces, punctuation, units or time zone. */
  readonly key: string;
  /** The title's words, in lower case. */
  readonly words: readonly string[];
  /** The zone that the title gives its times: "UTC", or an offset such as "+9". */
  readonly zone: string | undefined;
  /** Its cells that are not blank. */
  values(): readonly string[];
}

const MAX_TITLE_LENGTH = 100;
const OFFSET = /(?:utc|gmt)\s*([+−-]\s*\d\d?(?::?\d\d)?)/i;
const UNITS = /(?<=..)(?:in)?(?:utc|gmt|deg(?:rees?)?[ne]?|km|kilomet(?:er|re)s)$|^(?:utc|gmt)(?=.)/;
/** Marks such as (N), °E and (yyyy-mm-dd). */
const MARKS = /[([]\s*(?:°\s*)?[ne]?\s*[)\]]|°\s*[ne]\b|[([][ymdhs:/. -]{6,}[)\]]/g;

export const keyOf = (title: string): string =>
  title
    .toLowerCase()
    .replace(MARKS, "")
    .replace(/[^a-z\d]/g, "")
    .replace(UNITS, "");

export function columnsOf(titles: readonly string[], rows: readonly Pick<TableRow, "cells">[]): TitledColumn[] {
  return titles.map((written, at) => {
    const title = written.trim().slice(0, MAX_TITLE_LENGTH);
    const words =
      title
        .replace(/([a-z])([A-Z])/g, "$1 $2")
        .toLowerCase()
        .match(/[a-z\d]+/g) ?? [];
    const isUtc = words.some((word) => /^(?:utc|gmt)|(?:utc|gmt)$/.test(word));
    const zone = OFFSET.exec(title)?.[1] ?? (isUtc ? "UTC" : undefined);
    let values: string[] | undefined;
    return {
      at,
      title,
      key: keyOf(title.replace(OFFSET, "")),
      words,
      zone,
      values: () => (values ??= rows.flatMap((row) => textIn(row, { at }) ?? [])),
    };
  });
}

/** Whether a column has values, and all of them fit a pattern. */
export const holdsOnly = (column: TitledColumn, pattern: RegExp): boolean =>
  column.values().length > 0 && column.values().every((value) => pattern.test(value));

/** The columns that have not been given a meaning yet. */
export class FreeColumns {
  readonly #free: Set<TitledColumn>;

  constructor(columns: readonly TitledColumn[]) {
    this.#free = new Set(columns);
  }

  get all(): TitledColumn[] {
    return [...this.#free];
  }

  /** The columns with any of some keys, which are separated by spaces and in order of preference. */
  named(keys: string): TitledColumn[] {
    return keys.split(/\s+/).flatMap((key) => this.all.filter((column) => column.key === key));
  }

  /** The column that lies so many places to the right of another, if it is free. */
  beside(column: Column | undefined, places = 1): TitledColumn | undefined {
    return column && this.all.find(({ at }) => at === column.at + places);
  }

  take<Given extends TitledColumn | undefined>(column: Given): Given {
    if (column) this.#free.delete(column);
    return column;
  }

  /** Takes the first of the columns with these keys. */
  takeNamed(keys: string): TitledColumn | undefined {
    return this.take(this.named(keys)[0]);
  }

  /** Takes the column to the right of another, if it passes a test. */
  takeNext(column: Column | undefined, fits: (next: TitledColumn) => boolean): TitledColumn | undefined {
    const next = this.beside(column);
    return next && fits(next) ? this.take(next) : undefined;
  }
}
