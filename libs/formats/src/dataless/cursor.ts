import { FormatError } from "@seisq/core";
import { decodeText } from "../common/text.js";
import { parseDecimal, quoted } from "../xml/values.js";
import { DICTIONARY_TYPES, type BlocketteFields, type ListLayout } from "./stage-blockettes.js";
import { isOpenEnd, parseSeedTime } from "./time.js";
import type { Blockette } from "./volume.js";

/** Reads the fields of a control blockette one after another. */
export class BlocketteCursor implements BlocketteFields {
  /** Set by {@link stage}. */
  stageNumber = 0;
  private at = 0;
  private readonly blockette: Blockette;
  private readonly unitNames: ReadonlyMap<number, string>;

  constructor(blockette: Blockette, unitNames: ReadonlyMap<number, string>) {
    this.blockette = blockette;
    this.unitNames = unitNames;
  }

  fail(detail: string): never {
    throw new FormatError("malformed", this.blockette.place, `in blockette ${this.blockette.type}, ${detail}`);
  }

  /** A field of fixed width; shorter where the blockette ends. */
  text(width: number): string {
    return this.blockette.body.slice(this.at, (this.at += width));
  }

  /** Reads a field that ends with a tilde. The standard requires ASCII, but real names also use UTF-8 and Latin-1. */
  variable(): string | undefined {
    const end = this.blockette.body.indexOf("~", this.at);
    if (end < 0) this.fail('a text lacks its closing "~"');
    const text = this.text(end + 1 - this.at).slice(0, -1);
    return (/[\x80-\xff]/.test(text) ? decodeText(Buffer.from(`${text} `, "latin1")) : text).trim() || undefined;
  }

  time(bound: "start" | "end" = "start"): number | undefined {
    const text = this.variable();
    if (text === undefined || (bound === "end" && isOpenEnd(text))) return undefined;
    return parseSeedTime(text) ?? this.fail(`${quoted(text)} is not a time`);
  }

  letter(): string {
    return this.text(1).toUpperCase();
  }

  /** Undefined for a blank field. */
  optionalNumber(field: number, width: number): number | undefined {
    const text = this.text(width);
    if (text.length < width) this.fail(`field ${field} is cut off`);
    if (!text.trim()) return undefined;
    return parseDecimal(text) ?? this.fail(`field ${field} is ${quoted(text)}, not a number`);
  }

  number(field: number, width: number): number {
    return this.optionalNumber(field, width) ?? 0;
  }

  units(field: number): string | undefined {
    return this.unitNames.get(this.number(field, 3));
  }

  stage(field: number, named = false): void {
    if (DICTIONARY_TYPES.has(this.blockette.type)) return;
    this.stageNumber = this.number(field, 2);
    if (named) this.variable();
  }

  list({
    count: [countField, countWidth],
    field,
    columns,
    width,
    mayContinue,
  }: ListLayout): ReturnType<BlocketteFields["list"]> {
    const count = this.number(countField, countWidth);
    const room = Math.floor((this.blockette.body.length - this.at) / (columns * width));
    if (!Number.isInteger(count) || count < 0 || (count > room && !mayContinue))
      this.fail(`field ${countField} announces ${count} items, and there is room for ${room}`);
    const rows: number[][] = [];
    while (rows.length < Math.min(count, room)) {
      const row: number[] = [];
      while (row.length < columns) row.push(this.number(field + row.length, width));
      rows.push(row);
    }
    return { rows, count };
  }
}
