// The catalogue of the Global CMT project. An event is five lines: hypocentre, data used, centroid, tensor and axes.
import {
  EQMag,
  FormatError,
  formatTime,
  KM_PER_DEGREE,
  SECOND_US,
  SeisSrc,
  SourceTime,
  type CatalogEvent,
  type EQLoc,
} from "@seisq/core";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { EventCollector } from "../events/collector.js";
import { FIXED, headerOf, locationOf, matrixOf, miscOf, timesPowerOfTen } from "../events/fields.js";
import {
  checkPosition,
  clockUs,
  columnReader,
  failAt,
  linesOf,
  midnightUs,
  textIn,
  type Line,
} from "../events/fixed-columns.js";

type EventLines = readonly [hypocentre: Line, data: Line, centroid: Line, tensor: Line, axes: Line];

const EVENT_LINES = 5;
const HYPOCENTRE = /^.{4} \d{4}\/[ \d]\d\/[ \d]\d [ \d]\d:/;
const CENTROID = "CENTROID:";
/** The last line ends in the second plane's rake, so a shorter one is cut short. */
const AXES_LINE_LENGTH = 80;
/** A dyne-centimetre is ten to this power of a newton-metre. */
const DYNE_CM_POWER = -7;
const TIME_FUNCTIONS: Readonly<Record<string, string>> = { TRIHD: "triangle", BOXHD: "box car" };

function hypocentreTimeUs(line: Line): number {
  const number = columnReader(line);
  return (
    midnightUs(line, number(6, 9), number(11, 12), number(14, 15)) +
    clockUs(line, [number(17, 18), number(20, 21), number(23, 26)])
  );
}

function centroidOf(line: Line): EQLoc {
  const number = columnReader(line);
  const lat = number(23, 29) ?? failAt(line, "the latitude is missing");
  const lon = number(35, 42) ?? failAt(line, "the longitude is missing");
  checkPosition(line, lat, lon);
  return locationOf({
    lat,
    lon,
    dep: number(48, 53),
    dx: (number(43, 47) ?? NaN) * KM_PER_DEGREE * Math.cos((lat * Math.PI) / 180),
    dy: (number(30, 34) ?? NaN) * KM_PER_DEGREE,
    dz: number(54, 58),
    dt: number(19, 22),
    flags: textIn(line, 60, 63) === "FIX" ? FIXED.depth : 0,
    typ: "centroid",
    src: "GCMT",
  });
}

function sourceOf([, data, , tensor, axes]: EventLines, id: string): SeisSrc {
  if (axes.text.length < AXES_LINE_LENGTH) throw new FormatError("truncated", axes.place, "the line is cut short");
  const inTensor = columnReader(tensor);
  const inAxes = columnReader(axes);
  const power = (inTensor(1, 2) ?? failAt(tensor, "the exponent is missing")) + DYNE_CM_POWER;
  const moment = (value: number | undefined): number => timesPowerOfTen(value, power) ?? NaN;
  const components = [3, 16, 29, 42, 55, 68];
  const axisAt = (first: number) => [
    inAxes(first + 11, first + 14),
    inAxes(first + 8, first + 10),
    moment(inAxes(first, first + 7)),
  ];
  const planeAt = (first: number) => [
    inAxes(first, first + 3),
    inAxes(first + 4, first + 6),
    inAxes(first + 7, first + 11),
  ];
  const m0 = moment(inAxes(49, 56));
  if (!(m0 > 0)) failAt(axes, "the scalar moment is missing");
  return new SeisSrc({
    id,
    eid: id,
    m0,
    mt: components.map((first) => moment(inTensor(first, first + 6))),
    dm: components.map((first) => moment(inTensor(first + 7, first + 12))),
    // The file has the axes in the order T, N, P.
    pax: matrixOf([34, 4, 19].map(axisAt)),
    planes: matrixOf([57, 69].map(planeAt)),
    st: new SourceTime({ desc: TIME_FUNCTIONS[textIn(data, 70, 74)], dur: 2 * (columnReader(data)(76, 80) ?? 0) }),
    misc: miscOf({ author: "GCMT" }),
  });
}

/** The formula of the IASPEI standard, for a moment in N m. */
const momentMagnitudeOf = (moment: number): number => Number(((2 / 3) * (Math.log10(moment) - 9.1)).toFixed(2));

function readEvent(lines: readonly Line[]): CatalogEvent {
  if (lines.length !== EVENT_LINES || !lines[2]!.text.startsWith(CENTROID))
    failAt(lines[0]!, `an event has ${EVENT_LINES} lines, of which the third begins with ${CENTROID}`);
  const [hypocentre, data, centroid] = lines as EventLines;
  const id = textIn(data, 1, 16) || failAt(data, "the event has no name");
  const inHypocentre = columnReader(hypocentre);
  const position = [inHypocentre(28, 33), inHypocentre(35, 41), inHypocentre(43, 47)];
  checkPosition(hypocentre, position[0], position[1]);
  const hypocentreUs = hypocentreTimeUs(hypocentre);
  const source = sourceOf(lines as EventLines, id);
  const hdr = headerOf(id, {
    ot: hypocentreUs + Math.round((columnReader(centroid)(10, 18) ?? 0) * SECOND_US),
    loc: centroidOf(centroid),
    mag: new EQMag({ val: momentMagnitudeOf(source.m0), scale: "Mwc", src: "GCMT" }),
    typ: "earthquake",
    misc: miscOf({
      place: textIn(hypocentre, 57, 80) || undefined,
      hypocentreTime: formatTime(hypocentreUs),
      hypocentre: Float64Array.from(position, (value) => value ?? NaN),
    }),
  });
  return { publicId: id, hdr, source, picks: [] };
}

/** An event begins at each line of a hypocentre, so a missing line costs only its own event. */
function groupLines(lines: readonly Line[]): Line[][] {
  const events: Line[][] = [];
  for (const line of lines) {
    const last = events.at(-1);
    if (last && last.length < EVENT_LINES && !HYPOCENTRE.test(line.text)) last.push(line);
    else events.push([line]);
  }
  return events;
}

const filledLines = (bytes: Uint8Array, file: string): Line[] => linesOf(bytes, file).filter(({ text }) => text.trim());

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EventCollector();
  for (const lines of groupLines(filledLines(bytes, file)))
    collector.attempt("the event", () => collector.add(readEvent(lines), lines[0]!));
  return collector.finish(file);
}

/** An event's origin is its centroid. `hdr.misc` has the hypocentre that the inversion began from. */
export const ndkFormat: Format = {
  name: "ndk",
  description: "NDK, of the Global CMT project",
  holds: "events",
  detect(head) {
    const lines = filledLines(head.subarray(0, 1024), "");
    const first = lines.findIndex(({ text }) => HYPOCENTRE.test(text));
    return first >= 0 && lines[first + 2]?.text.startsWith(CENTROID) ? {} : undefined;
  },
  read,
};
