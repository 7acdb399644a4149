// A latitude or a longitude, with the columns and marks that say its hemisphere, minutes and seconds.
import { quoted } from "../xml/values.js";
import { fail, numberIn, textIn, type TableRow } from "./cells.js";
import { holdsOnly, keyOf, type FreeColumns, type TitledColumn } from "./titles.js";

export interface Axis {
  /** The keys of its titles, and the pattern of their usual start. */
  readonly keys: string;
  readonly stem: string;
  /** The letters of the positive and of the negative hemisphere. */
  readonly letters: string;
  readonly sides: RegExp;
  readonly maxDegrees: number;
}

export const LATITUDE: Axis = {
  keys: "latitude lat evla sourcelatitude eventlatitude originlatitude eventlat",
  stem: "lat(?:itude)?",
  letters: "ns",
  sides: /^(?:n|s|north|south)$/i,
  maxDegrees: 90,
};

export const LONGITUDE: Axis = {
  keys: "longitude lon long lng longtitude evlo sourcelongitude eventlongitude originlongitude eventlon",
  stem: "lon(?:g|gitude)?",
  letters: "ew",
  sides: /^(?:e|w|east|west)$/i,
  maxDegrees: 360,
};

export interface AngleColumns {
  readonly axis: Axis;
  readonly degrees: TitledColumn;
  /** The hemisphere that the title of `degrees` names, as in "Lon (W)". */
  readonly side: string | undefined;
  readonly hemisphere: TitledColumn | undefined;
  readonly minutes: TitledColumn | undefined;
  readonly seconds: TitledColumn | undefined;
}

export function takeAngle(free: FreeColumns, axis: Axis): AngleColumns | undefined {
  const sideOf = ({ words }: TitledColumn): string | undefined => words.find((word) => axis.sides.test(word));
  const isSided = (column: TitledColumn): boolean =>
    axis.keys.split(" ").includes(keyOf(column.words.filter((word) => word !== sideOf(column)).join("")));
  const degrees = free.takeNamed(axis.keys) ?? free.take(free.all.find(isSided));
  if (!degrees) return undefined;
  const takeTitled = (pattern: string): TitledColumn | undefined =>
    free.take(free.all.find(({ words }) => new RegExp(`^(?:${pattern})$`).test(words.join(""))));
  const takeSide = (after: TitledColumn | undefined): TitledColumn | undefined =>
    free.takeNext(after, (next) => holdsOnly(next, axis.sides));

  const early = takeSide(degrees);
  // "Min" after whole degrees is not the minute of a time.
  const isMinutes = ({ key }: TitledColumn): boolean => /^min(?:utes)?$/.test(key) && holdsOnly(degrees, /^[+-]?\d+$/);
  const minutes = takeTitled(`${axis.stem}(?:m|min|minutes?)`) ?? free.takeNext(early ?? degrees, isMinutes);
  const seconds =
    takeTitled(`${axis.stem}(?:sec|seconds?)`) ?? free.takeNext(minutes, ({ key }) => /^sec(?:onds)?$/.test(key));
  const hemisphere =
    early ??
    takeSide(seconds ?? minutes) ??
    takeTitled(
      `(?:${axis.stem})?(?:${axis.letters}|${[...axis.letters].reverse().join("")})|${axis.stem}(?:hem\\w*|dir\\w*|ref)`,
    ) ??
    free.take(free.all.find((column) => column.key.startsWith("hem") && holdsOnly(column, axis.sides)));
  return { axis, degrees, side: sideOf(degrees), hemisphere, minutes, seconds };
}

function sixtiethsIn(row: TableRow, column: TitledColumn | undefined): number {
  const value = numberIn(row, column) ?? 0;
  return value >= 0 && value <= 60 ? value : fail(row, `${column!.title} is ${value}, outside 0 to 60`);
}

/** In decimal degrees, positive to the north and the east. */
export function angleIn(row: TableRow, columns: AngleColumns | undefined): number | undefined {
  const cell = textIn(row, columns?.degrees);
  if (!columns || cell === undefined) return undefined;
  const { axis, degrees, side, hemisphere, minutes, seconds } = columns;
  const ownSide = axis.sides.test(cell.at(-1)!) ? cell.at(-1)! : undefined;
  const stated = numberIn(row, degrees, (digits) => (ownSide ? digits.slice(0, -1) : digits))!;
  const size = Math.abs(stated) + sixtiethsIn(row, minutes) / 60 + sixtiethsIn(row, seconds) / 3600;
  if (size > axis.maxDegrees)
    fail(row, `${degrees.title} is ${cell}, outside -${axis.maxDegrees} to ${axis.maxDegrees}`);

  const columnSide = textIn(row, hemisphere);
  if (columnSide !== undefined && !axis.sides.test(columnSide))
    fail(row, `${hemisphere!.title} is ${quoted(columnSide)}, which names no hemisphere`);
  const isNegativeSide = (name: string | undefined): boolean => name?.[0]!.toLowerCase() === axis.letters[1];
  const rowSide = ownSide ?? columnSide;
  const hasMinus = /^[-−]/.test(cell);
  // A title of "Lat (N)" leaves the sign to the numbers. Under "Lon (W)" a minus might mean either hemisphere.
  const isInDoubt = rowSide === undefined ? isNegativeSide(side) : ownSide !== undefined || !isNegativeSide(rowSide);
  if (hasMinus && isInDoubt)
    fail(
      row,
      `${degrees.title} is ${cell}, and ${rowSide ?? "its title"} names a hemisphere too; give a sign or a hemisphere`,
    );
  return hasMinus || isNegativeSide(rowSide ?? side) ? -size : size;
}
