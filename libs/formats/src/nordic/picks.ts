// The phase lines of a Nordic file, in the old layout and in that of SEISAN 12.
import { DAY_US, HOUR_US, type PhasePick } from "@seisq/core";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import type { EventCollector } from "../events/collector.js";
import { clockUs, columnReader, failAt, textIn, type Line } from "../events/fixed-columns.js";
import type { EventTime } from "./lines.js";

/** The fields whose columns differ between the layouts. */
interface PhaseFields {
  readonly id: string;
  readonly onset: string;
  readonly phase: string;
  /** The analyst's grade: 0 to 3 for ever less weight, 4 for none, and 9 if only a difference of times is to be used. */
  readonly grade: string;
  readonly isAutomatic: boolean;
  readonly polarity: string;
  readonly clock: readonly (number | undefined)[];
}

const POLARITIES: Readonly<Record<string, string>> = { C: "U", U: "U", "+": "U", D: "D", "-": "D" };
const ONSETS: Readonly<Record<string, string>> = { I: "i", E: "e" };
const WORST_GRADE = 4;
/** Hours from 24 on are those of the next day. */
const MAX_HOUR = 48;
/** Hour, minute and seconds with their decimal point, where the new layout has them. */
const NEW_CLOCK = /^.{26}[ \d]\d[ \d]\d [ \d]\d\.\d/;

function oldFields(line: Line): PhaseFields {
  const number = columnReader(line);
  // A name of more than four letters takes the columns of the grade, the mode and the polarity. The grade then comes before it.
  const hasLongName = /\d/.test(textIn(line, 9)) || !/^[ \d][ A]/.test(line.text.slice(14, 16).padEnd(2));
  return {
    id: idOfCodes({ station: textIn(line, 2, 6), channel: textIn(line, 7, 8) }),
    onset: textIn(line, 10),
    phase: textIn(line, 11, hasLongName ? 18 : 14),
    grade: textIn(line, hasLongName ? 9 : 15),
    isAutomatic: !hasLongName && textIn(line, 16) === "A",
    polarity: hasLongName ? "" : textIn(line, 17),
    // Seconds of 100 or more reach into column 29.
    clock: [number(19, 20), number(21, 22), number(23, 29)],
  };
}

function newFields(line: Line): PhaseFields {
  const number = columnReader(line);
  const codes = { station: textIn(line, 2, 6), channel: textIn(line, 7, 9).replace(" ", "") };
  const parameter = textIn(line, 38, 44);
  return {
    id: idOfCodes({ ...codes, network: textIn(line, 11, 12), location: textIn(line, 13, 14) }),
    onset: textIn(line, 16),
    phase: textIn(line, 17, 24),
    grade: textIn(line, 25),
    isAutomatic: textIn(line, 26) === "A",
    polarity: parameter.length === 1 ? parameter : "",
    clock: [number(27, 28), number(29, 30), number(31, 37)],
  };
}

/** The weight that the locator gave a pick. It is written in tenths. */
function weightInLocation(line: Line): number | undefined {
  const tenths = textIn(line, 69, 70);
  return /^\d+$/.test(tenths) ? Number(tenths) / 10 : undefined;
}

const weightOfGrade = (grade: string): number | undefined =>
  /\d/.test(grade) ? Math.max(0, 1 - Number(grade) / WORST_GRADE) : undefined;

function timeOfPick(line: Line, { clock }: PhaseFields, { originUs, dayUs }: EventTime): number {
  if (clock.every((value) => value === undefined)) failAt(line, "the pick has no time");
  const timeUs = dayUs + clockUs(line, clock, MAX_HOUR);
  // Some programs write the hour after midnight as 0.
  return timeUs < originUs - 12 * HOUR_US ? timeUs + DAY_US : timeUs;
}

/** `titles` is the line of column titles above the phases, if the event has one. */
export function readPicks(
  lines: readonly Line[],
  titles: Line | undefined,
  time: EventTime,
  collector: EventCollector,
): PhasePick[] {
  const isLocated = lines.some((line) => weightInLocation(line) !== undefined);

  function pickOf(line: Line): PhasePick | undefined {
    const isNew = titles ? titles.text.startsWith(" STAT COM") : NEW_CLOCK.test(line.text);
    const fields = isNew ? newFields(line) : oldFields(line);
    if (fields.phase.startsWith("BAZ")) return undefined; // It gives the direction of a pick that has a line of its own.
    const weight = isLocated ? weightInLocation(line) : weightOfGrade(fields.grade);
    return withoutUndefined({
      id: fields.id,
      phase: fields.phase,
      timeUs: timeOfPick(line, fields, time),
      // The residual of an amplitude is one of magnitude, and has no weight beside it.
      residualSeconds:
        weight === undefined ? undefined : collector.attempt("the value", () => columnReader(line)(64, 68)),
      polarity: POLARITIES[fields.polarity.toUpperCase()],
      quality: ONSETS[fields.onset.toUpperCase()],
      mode: fields.isAutomatic ? "automatic" : "manual",
      weight,
      isUsed: (weight ?? (isLocated ? 0 : 1)) > 0,
    });
  }
  return lines.flatMap((line) => collector.attempt("the pick", () => pickOf(line)) ?? []);
}
