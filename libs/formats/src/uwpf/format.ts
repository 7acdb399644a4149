// Pick files of the University of Washington. Fields may touch, so they are cut by column, counted from 1.
import { EQMag, FormatError, SECOND_US, SeisSrc, tryParseTime, type PhasePick } from "@seisq/core";
import { withoutUndefined } from "../epochs/fields.js";
import { EventCollector } from "../events/collector.js";
import { FIXED, headerOf, locationOf, matrixOf, miscOf } from "../events/fields.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { decodeText, splitLines } from "../common/text.js";
import { columnReader, linesOf, numberOf, type Line } from "../events/fixed-columns.js";
import { quoted } from "../xml/values.js";

const ORIGIN = /^A.(?:\d{12}|\d\d[ \d]{8})(?:\s*$|[ \d-]{2}\d\.\d\d[ \d]{3}[NS])/;

function readOrigin(written: Line) {
  const century = /^\d{12}/.test(written.text.slice(2)) ? written.text.slice(2, 4) : undefined;
  const text = century ? written.text.slice(0, 2) + written.text.slice(4) : written.text;
  const number = columnReader({ ...written, text });
  const stamp = `${century ?? 19}${text.slice(2, 12).replaceAll(" ", "0")}`;
  const minuteUs = stamp.length === 12 ? tryParseTime(`${stamp.slice(0, 8)}T${stamp.slice(8)}`) : undefined;
  if (minuteUs === undefined)
    throw new FormatError("malformed", written.place, `${quoted(stamp)} is not a date and time`);
  const angle = (first: number, side: number): number =>
    ("SW".includes(text[side - 1] ?? "?") ? -1 : 1) *
    ((number(first, side - 1) ?? NaN) + (number(side + 1, side + 4) ?? 0) / 6000);
  const val = number(43, 46);
  const nst = number(47, 49);
  return {
    minuteUs,
    ot: minuteUs + Math.round((number(13, 18) ?? 0) * SECOND_US),
    loc: locationOf({
      lat: angle(19, 22),
      lon: angle(27, 31),
      dep: number(36, 41),
      nst,
      gap: number(54, 57),
      dmin: number(58, 60),
      rms: number(61, 65),
      se: number(66, 70),
      flags: text[41] === "*" ? FIXED.depth : 0,
    }),
    mag: new EQMag({ val, scale: val === undefined ? "" : "Md" }),
    about: {
      eventCode: text[1]!.trim() || undefined,
      depthFlag: text[41]?.trim() || undefined,
      phaseCount: number(51, 53),
      quality: text.slice(70, 72).trim() || undefined,
      velocityModel: text.slice(73, 75).trim() || undefined,
    },
  };
}

function readErrors(line: Line) {
  const number = columnReader(line);
  const fixed = line.text.slice(41, 45);
  const bits = { X: FIXED.x, Y: FIXED.y, Z: FIXED.depth, T: FIXED.time };
  return {
    flags: Object.entries(bits).reduce((flags, [letter, bit]) => flags | (fixed.includes(letter) ? bit : 0), 0),
    loc: withoutUndefined({ dx: number(46, 50), dy: number(51, 55), dz: number(56, 60), dt: number(61, 65) }),
  };
}

function readMechanism(line: Line) {
  const words = line.text.trim().split(/\s+/);
  const angles = (letter: string): number[] => {
    const at = words.indexOf(letter);
    return [1, 2].map((offset) => (at < 0 ? NaN : (numberOf(words[at + offset], line) ?? NaN)));
  };
  const planes = ["F", "G"].map(angles).map(([direction, dip]) => [(direction! + 270) % 360, dip]);
  return { planes: matrixOf(planes), pax: matrixOf(["P", "T"].map(angles)) };
}

function readPicks(line: Line, minuteUs: number): { id: string; picks: PhasePick[]; duration?: number } {
  const [, station = "", channel = ""] = line.text.split(/[\s(]/, 1)[0]!.split(".");
  const id = `UW.${station}..${channel}`;
  if (line.text.lastIndexOf("(") > line.text.lastIndexOf(")"))
    throw new FormatError("truncated", line.place, "a bracket is never closed");
  const groups = [...line.text.matchAll(/\(([^()]*)\)/g)].map((match) => match[1]!.trim().split(/\s+/));
  const picks = groups
    .filter(([kind]) => kind === "P")
    .map(([, phase = "", polarity, seconds, quality, uncertainty, residual]) => {
      const offset = numberOf(seconds, line);
      if (offset === undefined) throw new FormatError("malformed", line.place, `the ${phase} pick has no time`);
      return withoutUndefined({
        id,
        phase,
        timeUs: minuteUs + Math.round(offset * SECOND_US),
        polarity: polarity === "_" ? undefined : polarity,
        quality: quality === "_" ? undefined : quality,
        uncertaintySeconds: numberOf(uncertainty, line),
        residualSeconds: numberOf(residual, line),
      });
    });
  return { id, picks, duration: numberOf(groups.find(([kind]) => kind === "D")?.[1], line) };
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EventCollector();
  const lines = linesOf(bytes, file);
  const ofKind = (kind: string): Line[] => lines.filter(({ text }) => text.startsWith(kind));
  const originLine = ofKind("A")[0];
  const errorLine = ofKind("E")[0];
  const mechanismLine = ofKind("M")[0];
  if (!originLine)
    throw new FormatError("malformed", { file, line: 1 }, 'no line begins with "A" and gives the origin');
  const { minuteUs, ot, loc, mag, about } = readOrigin(originLine);
  const errors = errorLine && collector.attempt("the line", () => readErrors(errorLine));
  const mechanism = mechanismLine && collector.attempt("the line", () => readMechanism(mechanismLine));
  const channels = ofKind(".").flatMap((line) => collector.attempt("the line", () => readPicks(line, minuteUs)) ?? []);
  const timed = channels.filter(({ duration }) => duration !== undefined);

  const comments = ofKind("C").map(({ text }) => text.slice(1).trim());
  const after = (label: string): string | undefined =>
    comments
      .find((comment) => comment.startsWith(label))
      ?.slice(label.length)
      .trim() || undefined;
  const id =
    after("EVENT ID:") ??
    file
      .split(/[/\\]/)
      .at(-1)!
      .replace(/\.gz$/, "")
      .replace(/[a-z]$/, "");
  Object.assign(loc, errors?.loc, { flags: loc.flags | (errors?.flags ?? 0), src: after("LOCATED BY") ?? "" });
  const others = lines.filter((line) => /^[^.C\s]/.test(line.text) && line !== originLine && line !== mechanismLine);
  const misc = miscOf({
    ...about,
    place: after("NEAR:"),
    comments,
    durationIds: timed.map((channel) => channel.id),
    durations: timed.length ? Float64Array.from(timed, ({ duration }) => duration!) : undefined,
    lines: others.map(({ text }) => text),
  });
  const hdr = headerOf(id, { id, ot, loc, mag, misc });
  const source = new SeisSrc({ eid: id, ...mechanism });
  collector.add({ publicId: id, hdr, source, picks: channels.flatMap(({ picks }) => picks) }, originLine);
  return collector.finish(file);
}

/** A UW pick file: one event. Coda durations are in `hdr.misc`, as `durations` (s) of the channels `durationIds`. */
export const uwPickFormat: Format = {
  name: "uwpf",
  description: "University of Washington pick file",
  holds: "events",
  detect: (head) => (ORIGIN.test(splitLines(decodeText(head.subarray(0, 256)).trimStart())[0]!) ? {} : undefined),
  read,
};
