// The events of the Nordic format of SEISAN.
import { EQMag, formatTime, groupBy, SeisSrc, type CatalogEvent, type EQLoc } from "@seisq/core";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { withoutUndefined } from "../epochs/fields.js";
import { EventCollector } from "../events/collector.js";
import { derivedId, FIXED, headerOf, locationOf, matrixOf, miscOf, timesPowerOfTen } from "../events/fields.js";
import { checkPosition, columnReader, failAt, linesOf, textIn, type Line } from "../events/fixed-columns.js";
import { agencyOf, linesByEvent, ORIGIN_START, timeOf, TYPE, typeOf } from "./lines.js";
import { readPicks } from "./picks.js";

/** The scales by their letters, in the order in which they are preferred. */
const SCALES = new Map(Object.entries({ W: "MW", L: "ML", B: "mB", b: "mb", S: "MS", s: "Ms", C: "Mc", G: "MbLg" }));
const EVENT_TYPES: Readonly<Record<string, string>> = {
  Q: "earthquake",
  E: "explosion",
  P: "explosion",
  I: "induced or triggered event",
  L: "landslide",
  X: "landslide",
};

function locationIn(line: Line): EQLoc {
  const number = columnReader(line);
  const isFixed = (column: number): boolean => textIn(line, column) === "F";
  return locationOf({
    lat: number(24, 30),
    lon: number(31, 38),
    dep: number(39, 43),
    nst: Math.round(number(49, 51) ?? 0),
    rms: number(52, 55),
    flags: (isFixed(11) ? FIXED.time : 0) | (isFixed(44) ? FIXED.depth : 0) | (isFixed(45) ? FIXED.x | FIXED.y : 0),
    src: agencyOf(line),
  });
}

function preciseValuesIn(line: Line) {
  const number = columnReader(line);
  const loc = { lat: number(24, 32), lon: number(34, 43), dep: number(45, 52), rms: number(54, 59) };
  return { originUs: timeOf(line, 22).originUs, loc: withoutUndefined(loc) };
}

function errorsIn(line: Line): Partial<EQLoc> {
  const number = columnReader(line);
  return withoutUndefined({
    gap: number(6, 8),
    dt: number(15, 20),
    dy: number(25, 30),
    dx: number(33, 38),
    dz: number(39, 43),
  });
}

/** The preferred magnitude of an event. Each of its origin lines has room for three magnitudes. */
function magnitudeAmong(origins: readonly Line[], collector: EventCollector): EQMag {
  const all = origins.flatMap((line) =>
    [56, 64, 72].flatMap((first) => {
      const val = collector.attempt("the magnitude", () => columnReader(line)(first, first + 3));
      const letter = textIn(line, first + 4);
      return val === undefined
        ? []
        : new EQMag({ val, scale: SCALES.get(letter) ?? letter, src: textIn(line, first + 5, first + 7) });
    }),
  );
  const preferred = [...SCALES.values()].map((name) => all.find(({ scale }) => scale === name)).find(Boolean);
  return preferred ?? all[0] ?? new EQMag();
}

function planesIn(line: Line): Partial<SeisSrc> {
  const number = columnReader(line);
  return { planes: matrixOf([[number(1, 10), number(11, 20), number(21, 30)]]) };
}

/** The components are in N m, in the order rr, tt, pp, rt, rp, tp. With a C in column 49 they are zz, xx, yy, zx, zy, xy. */
function tensorIn(line: Line): Partial<SeisSrc> {
  const number = columnReader(line);
  const power = number(50, 51) ?? 0;
  const signs = textIn(line, 49) === "C" ? [1, 1, 1, 1, -1, -1] : [1, 1, 1, 1, 1, 1];
  const mt = signs.map((sign, index) => sign * (timesPowerOfTen(number(4 + 7 * index, 9 + 7 * index), power) ?? NaN));
  return withoutUndefined({ mt, m0: number(53, 62) });
}

function readEvent(lines: readonly Line[], collector: EventCollector): CatalogEvent {
  const byType = groupBy(lines, typeOf);
  const ofType = (type: string): Line[] => byType.get(type) ?? [];
  const optional = <T>(line: Line | undefined, read: (line: Line) => T): T | undefined =>
    line && collector.attempt("the line", () => read(line));
  const origin = ofType(TYPE.origin)[0] ?? failAt(lines[0]!, "the event has no line of type 1, with its origin time");
  const time = timeOf(origin, 20);
  // The lines of errors and of precise values may name the agency whose origin they belong to.
  const ofOrigin = (type: string, first: number): Line | undefined =>
    ofType(type).find((line) => ["", agencyOf(origin)].includes(textIn(line, first, first + 2)));
  const precise = optional(ofOrigin(TYPE.precise, 61), preciseValuesIn);
  const loc = Object.assign(locationIn(origin), precise?.loc, optional(ofOrigin(TYPE.errors, 12), errorsIn));
  checkPosition(origin, loc.lat, loc.lon);
  const ot = precise?.originUs ?? time.originUs;

  // SEISAN's ids are times to the second, which two events may share.
  const statedId = ofType(TYPE.id).map((line) => textIn(line, 61, 74))[0];
  const id = statedId && !collector.has(statedId) ? statedId : derivedId(formatTime(ot), loc);
  const place = ofType(TYPE.comment).map(
    (line) => /^LOCALITY:\s*(.+)/.exec(line.text.trimEnd().slice(0, -1).trim())?.[1],
  );
  const hdr = headerOf(id, {
    id,
    ot,
    loc,
    mag: magnitudeAmong(ofType(TYPE.origin), collector),
    typ: EVENT_TYPES[textIn(origin, 23)],
    misc: miscOf({ place: place.find(Boolean) }),
  });
  const tensorLine = ofType(TYPE.tensor).find((line) => textIn(line, 2, 3) === "MT");
  const source = new SeisSrc({
    eid: id,
    ...optional(ofType(TYPE.planes)[0], planesIn),
    ...optional(tensorLine, tensorIn),
  });
  return { publicId: id, hdr, source, picks: readPicks(ofType(TYPE.phase), ofType(TYPE.titles)[0], time, collector) };
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EventCollector();
  for (const lines of linesByEvent(linesOf(bytes, file)))
    collector.attempt("the event", () => collector.add(readEvent(lines, collector), lines[0]!));
  return collector.finish(file);
}

/** An S-file, or many of them end to end. An event's origin is that of its first line. */
export const nordicFormat: Format = {
  name: "nordic",
  aliases: ["sfile"],
  description: "Nordic, of SEISAN",
  holds: "events",
  detect(head) {
    const lines = linesOf(head.subarray(0, 1024), "");
    const first = lines.find(({ text }) => text.trim() && !text.trimStart().startsWith("#"));
    return first && ORIGIN_START.test(first.text) && typeOf(first) === TYPE.origin ? {} : undefined;
  },
  read,
};
