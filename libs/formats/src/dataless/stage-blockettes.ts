// The response blockettes of SEED 2.4. RESP is a listing of the same fields, so both readers use this one table.
import type { Complex, ResponseStage, StageFilter } from "@seisq/core";
import { quoted } from "../xml/values.js";

/** A counted list: the field and width of its count, then the first field of a row and the row's numbers. */
export interface ListLayout {
  readonly count: readonly [field: number, width: number];
  readonly field: number;
  readonly columns: number;
  readonly width: number;
  /** Whether the count may be the total for several consecutive blockettes, of which this one holds a part. */
  readonly mayContinue?: boolean;
}

/**
 * Reads the fields of one blockette in order. Each is identified by its number in the standard and its width in bytes.
 */
export interface BlocketteFields {
  letter(field: number): string;
  number(field: number, width: number): number;
  units(field: number): string | undefined;
  /** Reads the stage number and skips the name. Does nothing for a dictionary blockette, which has neither here. */
  stage(field: number, named?: boolean): void;
  list(layout: ListLayout): { readonly rows: number[][]; readonly count: number };
  fail(detail: string): never;
}

/** The stage fields that one blockette gives. */
export interface StagePart extends ResponseStage {
  /** The number of FIR coefficients that it announces, if it holds fewer. */
  readonly announced?: number;
  /** It lists corner frequencies and slopes, which describe a filter but do not define one. */
  readonly generic?: boolean;
}

/** Maps each dictionary blockette type to the equivalent response blockette type. */
export const DICTIONARY_TYPES: ReadonlyMap<number, number> = new Map([
  [41, 61],
  [42, 62],
  [43, 53],
  [44, 54],
  [45, 55],
  [46, 56],
  [47, 57],
  [48, 58],
]);

const DOMAINS = { A: "rad/s", B: "Hz", D: "digital" } as const;
const SYMMETRIES = { A: "none", B: "odd", C: "even" } as const;

function choice<T>(fields: BlocketteFields, what: string, letter: string, choices: Readonly<Record<string, T>>): T {
  return choices[letter] ?? fields.fail(`${what} is ${quoted(letter)}; expected ${Object.keys(choices).join(" or ")}`);
}

const unitsAt = (fields: BlocketteFields, field: number): StagePart => ({
  inputUnits: fields.units(field),
  outputUnits: fields.units(field + 1),
});

const rowsAt = (fields: BlocketteFields, field: number, countWidth: number, columns: number): number[][] =>
  fields.list({ count: [field, countWidth], field: field + 1, columns, width: 12 }).rows;

const firsts = (rows: readonly number[][]): number[] => rows.map((row) => row[0]!);

function polesZeros(fields: BlocketteFields): StagePart {
  const domain = choice(fields, "the transfer function type", fields.letter(3), DOMAINS);
  fields.stage(4);
  const units = unitsAt(fields, 5);
  const a0 = fields.number(7, 12);
  const a0FrequencyHz = fields.number(8, 12);
  const roots = (field: number): Complex[] => rowsAt(fields, field, 3, 4).map(([re, im]) => [re!, im!]);
  return { ...units, filter: { kind: "poles-zeros", domain, a0, a0FrequencyHz, zeros: roots(9), poles: roots(14) } };
}

function coefficients(fields: BlocketteFields): StagePart {
  const type = fields.letter(3);
  fields.stage(4);
  const units = unitsAt(fields, 5);
  const numerators = firsts(rowsAt(fields, 7, 4, 2));
  const denominators = firsts(rowsAt(fields, 10, 4, 2));
  const empty = numerators.length + denominators.length === 0;
  const domain = empty && !(type in DOMAINS) ? "digital" : choice(fields, "the response type", type, DOMAINS);
  return { ...units, filter: { kind: "coefficients", domain, numerators, denominators } };
}

function responseList(fields: BlocketteFields): StagePart {
  fields.stage(3);
  const units = unitsAt(fields, 4);
  const points = rowsAt(fields, 6, 4, 5).map((row) => [row[0]!, row[1]!, row[3]!] as const);
  return { ...units, filter: { kind: "list", points } };
}

function generic(fields: BlocketteFields): StagePart {
  fields.stage(3);
  return { ...unitsAt(fields, 4), generic: true };
}

function decimation(fields: BlocketteFields): StagePart {
  fields.stage(3);
  return {
    decimation: {
      inputRateHz: fields.number(4, 10),
      factor: fields.number(5, 5),
      offset: fields.number(6, 5),
      delaySeconds: fields.number(7, 11),
      correctionSeconds: fields.number(8, 11),
    },
  };
}

function gain(fields: BlocketteFields): StagePart {
  fields.stage(3);
  return { gain: fields.number(4, 12), gainFrequencyHz: fields.number(5, 12) };
}

function fir(fields: BlocketteFields): StagePart {
  fields.stage(3, true);
  const symmetry = choice(fields, "the symmetry", fields.letter(5), SYMMETRIES);
  const units = unitsAt(fields, 6);
  const { rows, count } = fields.list({ count: [8, 4], field: 9, columns: 1, width: 14, mayContinue: true });
  const filter: StageFilter = { kind: "fir", symmetry, coefficients: firsts(rows) };
  return { ...units, filter, ...(count > rows.length && { announced: count }) };
}

function polynomial(fields: BlocketteFields): StagePart {
  fields.letter(3);
  fields.stage(4);
  const units = unitsAt(fields, 5);
  fields.letter(7); // MacLaurin is the only kind of approximation.
  const perHz = fields.letter(8) === "A" ? 2 * Math.PI : 1;
  const filter: StageFilter = {
    kind: "polynomial",
    lowerFrequencyHz: fields.number(9, 12) / perHz,
    upperFrequencyHz: fields.number(10, 12) / perHz,
    lowerBound: fields.number(11, 12),
    upperBound: fields.number(12, 12),
    maximumError: fields.number(13, 12),
    coefficients: firsts(rowsAt(fields, 14, 3, 2)),
  };
  return { ...units, filter };
}

/** The reader of each blockette that belongs to a stage. */
export const STAGE_BLOCKETTES: ReadonlyMap<number, (fields: BlocketteFields) => StagePart> = new Map([
  [53, polesZeros],
  [54, coefficients],
  [55, responseList],
  [56, generic],
  [57, decimation],
  [58, gain],
  [61, fir],
  [62, polynomial],
]);
