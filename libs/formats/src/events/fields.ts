import { EQLoc, SeisHdr, type Init, type Matrix, type Misc, type MiscValue } from "@seisq/core";

/** The bits of `EQLoc.flags`. */
export const FIXED = { x: 0x80, y: 0x40, depth: 0x20, time: 0x10 } as const;

const UNKNOWN = ["lat", "lon", "dep", "dx", "dy", "dz", "dt", "se", "rms", "gap", "dmin", "dmax"] as const;

/** A location in which every measure that is not given is NaN. */
export function locationOf(init: Init<EQLoc> = {}): EQLoc {
  const loc = new EQLoc(init);
  for (const key of UNKNOWN) loc[key] = init[key] ?? NaN;
  return loc;
}

/** The last part of an identifier such as `smi:ISC/evid=16461282`. */
export function shortId(publicId: string): string {
  return /[?&;]eventid=([^&;#]+)/i.exec(publicId)?.[1] ?? publicId.split(/[/=]/).findLast(Boolean) ?? publicId;
}

/** A header whose `src` is the public id, and whose time and location are NaN unless given. */
export function headerOf(publicId: string, init: Init<SeisHdr>): SeisHdr {
  const ot = init.ot ?? NaN;
  const loc = init.loc ?? locationOf();
  return new SeisHdr({ id: shortId(publicId), src: publicId, ...init, ot, loc });
}

/** Derives an id for an event that has none. It does not depend on the event's position in its file. */
export function derivedId(time: string, { lat, lon }: EQLoc): string {
  return [time.replace(/[-:]/g, ""), lat.toFixed(4), lon.toFixed(4)].join("_");
}

/** The entries that have a value. */
export function miscOf(entries: Readonly<Record<string, MiscValue | undefined>>): Misc {
  const misc: Misc = new Map();
  for (const [key, value] of Object.entries(entries))
    if (value !== undefined && !(Array.isArray(value) && !value.length)) misc.set(key, value);
  return misc;
}

export function miscText({ misc }: { readonly misc: Misc }, key: string): string | undefined {
  const value = misc.get(key);
  return typeof value === "string" ? value : undefined;
}

export const finiteOrUndefined = (value: number | undefined): number | undefined =>
  Number.isFinite(value) ? value : undefined;

/** A value times a power of ten, without the rounding error of a product. */
export function timesPowerOfTen(value: number | undefined, power: number): number | undefined {
  if (value === undefined || !Number.isFinite(value)) return undefined;
  const [digits, exponent] = value.toExponential().split("e");
  return Number(`${digits}e${Number(exponent) + power}`);
}

/** A matrix of these columns; empty if none of them holds a number. */
export function matrixOf(columns: readonly (readonly (number | undefined)[])[]): Matrix<number> {
  const values = columns.flat().map((value) => value ?? NaN);
  if (values.every(Number.isNaN)) return { rows: 0, columns: 0, values: [] };
  return { rows: columns[0]!.length, columns: columns.length, values };
}

export const columnsOf = ({ rows, columns, values }: Matrix<number>): number[][] =>
  Array.from({ length: columns }, (_, column) => values.slice(column * rows, (column + 1) * rows));
