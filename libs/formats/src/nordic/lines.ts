// The lines of a Nordic file, and which of them belong to one event. A line has 80 columns, and the last gives its type.
import { FormatError, SECOND_US } from "@seisq/core";
import { clockUs, columnReader, midnightUs, textIn, type Line } from "../events/fixed-columns.js";

export const TYPE = {
  origin: "1",
  comment: "3",
  phase: "4",
  titles: "7",
  errors: "E",
  planes: "F",
  precise: "H",
  id: "I",
  tensor: "M",
};
const LINE_LENGTH = 80;
/** Date, time, and the letter for a local, regional or distant event. */
export const ORIGIN_START = /^ \d{4} [ \d]\d[ \d]\d[ F][ \d]{4} [ \d.]{4}.[LRD]/;
/** The origins of one event differ by less than this in time. A great earthquake's centroid is some minutes late. */
const MAX_ORIGIN_SPREAD_US = 600 * SECOND_US;

export function typeOf({ text }: Line): string {
  // An editor may have saved a letter outside ASCII as several bytes, so that the line has another length.
  const type = /[^ -~]/.test(text) ? text.trimEnd().at(-1) : text[LINE_LENGTH - 1]?.trim();
  if (type) return type;
  if (text.startsWith(" STAT ")) return TYPE.titles;
  return ORIGIN_START.test(text) ? TYPE.origin : TYPE.phase;
}

/** The time of an event's first line, and the start of its day. */
export interface EventTime {
  readonly originUs: number;
  readonly dayUs: number;
}

/** The lines of an origin and of its precise values have the same date and time, but for the seconds' last column. */
export function timeOf(line: Line, lastColumn: number): EventTime {
  const number = columnReader(line);
  const dayUs = midnightUs(line, number(2, 5), number(7, 8), number(9, 10));
  return { dayUs, originUs: dayUs + clockUs(line, [number(12, 13), number(14, 15), number(17, lastColumn)]) };
}

export const agencyOf = (origin: Line): string => textIn(origin, 46, 48);

const isOrigin = (line: Line): boolean => typeOf(line) === TYPE.origin;

/** It is false if a time is invalid, which is reported when its event is read. */
function areFarApart(one: Line, other: Line): boolean {
  try {
    return Math.abs(timeOf(one, 20).originUs - timeOf(other, 20).originUs) > MAX_ORIGIN_SPREAD_US;
  } catch (error) {
    if (error instanceof FormatError) return false;
    throw error;
  }
}

/** An origin with more than three magnitudes goes on in a line that has its time and no position. */
const continues = (line: Line, origin: Line): boolean =>
  textIn(line, 1, 20) === textIn(origin, 1, 20) && textIn(line, 24, 38) === "";

/** Divides lines into events. `beginsEvent` is asked of each origin line that follows the first one of an event. */
function divide(lines: readonly Line[], beginsEvent: (line: Line, origin: Line, before: Line) => boolean): Line[][] {
  const events: Line[][] = [[]];
  let origin: Line | undefined;
  for (const line of lines) {
    if (isOrigin(line)) {
      if (origin && beginsEvent(line, origin, events.at(-1)!.at(-1)!)) {
        events.push([]);
        origin = undefined;
      }
      origin ??= line;
    }
    events.at(-1)!.push(line);
  }
  return events;
}

/** Whether origin lines are the solutions of different agencies for what may be one event. */
function areSolutionsOfOneEvent(origins: readonly Line[]): boolean {
  const located = origins.filter((line) => textIn(line, 24, 38) !== "");
  return (
    new Set(located.map(agencyOf)).size === located.length && !origins.some((line) => areFarApart(line, origins[0]!))
  );
}

/** The events in lines that have no blank line between them. `isEnded` says that one follows them. */
function eventsOfBlock(block: readonly Line[], isEnded: boolean): Line[][] {
  // Every line of the format begins with a blank, so a title or a total that someone has added does not count here.
  const hasOnlyOrigins = block.every((line) => isOrigin(line) || !line.text.startsWith(" "));
  const isCompact = hasOnlyOrigins && !(isEnded && areSolutionsOfOneEvent(block.filter(isOrigin)));
  if (isCompact) return divide(block, (line, origin) => !continues(line, origin));

  // An event's origins come before its phases, so a new event is recognised even if the blank line before it is lost.
  const isAmongPhases = (line: Line): boolean =>
    line.text.startsWith(" ") && [TYPE.titles, TYPE.phase].includes(typeOf(line));
  return divide(block, (line, origin, before) => isAmongPhases(before) || areFarApart(line, origin));
}

/** A blank line ends an event. A compact file has only the origin line of each event, and no blank lines between them. */
export function linesByEvent(lines: readonly Line[]): Line[][] {
  const blocks: Line[][] = [[]];
  // What follows the file's last line end is not a blank line.
  for (const line of lines.at(-1)?.text === "" ? lines.slice(0, -1) : lines) {
    if (line.text.trim()) blocks.at(-1)!.push(line);
    else if (blocks.at(-1)!.length > 0) blocks.push([]);
  }
  return blocks.flatMap((block, index) => (block.length > 0 ? eventsOfBlock(block, index < blocks.length - 1) : []));
}
