// The magnitude of a row, in a table that may have a column for each scale.
import { EQMag } from "@seisq/core";
import type { EventCollector } from "../events/collector.js";
import { keptTextIn, numberIn, type TableRow } from "./cells.js";
import type { FreeColumns, TitledColumn } from "./titles.js";

export interface MagnitudeColumns {
  readonly value: TitledColumn;
  readonly type?: TitledColumn | undefined;
  readonly author?: TitledColumn | undefined;
  /** The scale that the title of `value` names. */
  readonly scale?: string | undefined;
}

/** Patterns of the scales that titles name, in order of preference. */
const SCALES = ["mw[a-z]{0,2}", "ml[a-z]?", "mb(?:_?lg)?", "ms", "md", "mj(?:ma)?", "mc"];
const TYPE_KEYS = "magtype magnitudetype sourcemagnitudetype mtype magscale";
/** Values outside these, such as -9, 99 and GaMMA's 999, stand for a magnitude that is not known. */
const [LEAST_MAGNITUDE, GREATEST_MAGNITUDE] = [-8.9, 9.8];

function takeScaleColumns(free: FreeColumns): MagnitudeColumns[] {
  return SCALES.flatMap((pattern) => {
    const title = new RegExp(`^(?:mag(?:nitude)?[\\W_]*)?(${pattern})[\\W_]*(?:mag(?:nitude)?|def)?$`, "i");
    return free.all.flatMap((column) => {
      const scale = title.exec(column.title.replace(/^#\s*/, ""))?.[1];
      return scale ? { value: free.take(column), scale } : [];
    });
  });
}

/** In order of preference: the plain ones, then by scale. */
export function takeMagnitudes(free: FreeColumns): MagnitudeColumns[] {
  const author = free.takeNamed("magauthor magsource magnitudeauthor sourcemagnitudeauthor");
  const withType = (value: TitledColumn, number = ""): MagnitudeColumns => ({
    value: free.take(value),
    type: free.takeNamed(number ? `magtype${number} magnitudetype${number} mag${number}type` : TYPE_KEYS),
  });
  const plain = free.named("magnitude mag sourcemagnitude eventmagnitude prefmag").map((value) => withType(value));
  const scaled = takeScaleColumns(free);
  const numbered = free.all.flatMap((value) => {
    const number = /^mag(?:nitude)?(\d)$/.exec(value.key)?.[1];
    return number ? withType(value, number) : [];
  });
  const [first, ...others] = [...plain, ...scaled, ...numbered, ...free.named("m").map((value) => withType(value))];
  return first ? [{ ...first, type: first.type ?? free.takeNamed(TYPE_KEYS), author }, ...others] : [];
}

/** The first that the row has. Beside others, a magnitude of exactly 0 is a scale that was not measured. */
export function magnitudeIn(row: TableRow, all: readonly MagnitudeColumns[], collector: EventCollector): EQMag {
  const stated = all.flatMap((columns) => {
    const val = collector.attempt("the value", () => numberIn(row, columns.value));
    if (val === undefined) return [];
    if (val >= LEAST_MAGNITUDE && val <= GREATEST_MAGNITUDE) return { ...columns, val };
    collector.noteOnce(
      "assumed",
      row.place,
      `${columns.value.title} is ${val}, which is taken to mean that it is not known`,
    );
    return [];
  });
  const chosen = stated.find(({ val }) => val !== 0) ?? stated[0];
  const { type, author } = chosen ?? all[0] ?? {};
  return new EQMag({ val: chosen?.val, scale: keptTextIn(row, type) ?? chosen?.scale, src: keptTextIn(row, author) });
}
