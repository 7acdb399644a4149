import { createHash } from "node:crypto";
import { EQMag, FormatError, SeisSrc, SourceTime, type CatalogEvent, type EQLoc, type PhasePick } from "@seisq/core";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { EventCollector } from "../events/collector.js";
import {
  FIXED,
  headerOf,
  KM_PER_DEGREE,
  locationOf,
  matrixOf,
  miscOf,
  timesPowerOfTen,
  shortId,
} from "../events/fields.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { copyString } from "../xml/element.js";
import { openXml, rootNameOf, type XmlElement, type XmlPart } from "../xml/index.js";
import { preferredOf } from "./preferred.js";
import { AXES, AXIS_VALUES, ONSETS, PLANE_ANGLES, PLANES, POLARITIES, TENSOR } from "./vocabulary.js";

/** These elements are not parsed. They are unused, and are often most of an event's bytes. */
const UNREAD = new Set(["amplitude", "stationMagnitude"]);

const idOf = (element?: XmlElement): string | undefined =>
  copyString(element?.attribute("publicID") ?? "") || undefined;
const authorOf = (element?: XmlElement): string | undefined =>
  element?.textAt("creationInfo", "author") ?? element?.textAt("creationInfo", "agencyID");
const commentsOf = (element: XmlElement): string[] => element.all("comment").flatMap((it) => it.textAt("text") ?? []);

/**
 * Returns a reader for an element's optional numbers. An invalid number is reported and skipped, and the event is kept.
 */
function numbersOf(element: XmlElement | undefined, collector: EventCollector) {
  return (...path: string[]): number | undefined => collector.attempt("the value", () => element?.numberAt(...path));
}

function readLocation(origin: XmlElement, collector: EventCollector): EQLoc {
  const number = numbersOf(origin, collector);
  const flag = (name: string): boolean => /^(?:true|1)$/i.test(origin.textAt(name) ?? "");
  const lat = origin.numberAt("latitude", "value");
  return locationOf({
    lat,
    lon: origin.numberAt("longitude", "value"),
    dep: timesPowerOfTen(origin.numberAt("depth", "value"), -3),
    dx: (number("longitude", "uncertainty") ?? NaN) * KM_PER_DEGREE * Math.cos(((lat ?? 0) * Math.PI) / 180),
    dy: (number("latitude", "uncertainty") ?? NaN) * KM_PER_DEGREE,
    dz: timesPowerOfTen(number("depth", "uncertainty"), -3),
    dt: number("time", "uncertainty"),
    rms: number("quality", "standardError"),
    gap: number("quality", "azimuthalGap"),
    dmin: (number("quality", "minimumDistance") ?? NaN) * KM_PER_DEGREE,
    dmax: (number("quality", "maximumDistance") ?? NaN) * KM_PER_DEGREE,
    nst: Math.round(number("quality", "usedStationCount") ?? 0),
    flags:
      (flag("epicenterFixed") ? FIXED.x | FIXED.y : 0) |
      (flag("timeFixed") ? FIXED.time : 0) |
      (origin.textAt("depthType") === "operator assigned" ? FIXED.depth : 0),
    typ: origin.textAt("type"),
    src: authorOf(origin),
  });
}

function readMagnitude(magnitude: XmlElement | undefined, collector: EventCollector): EQMag {
  const number = numbersOf(magnitude, collector);
  return new EQMag({
    val: number("mag", "value"),
    scale: magnitude?.textAt("type"),
    nst: Math.round(number("stationCount") ?? 0),
    gap: number("azimuthalGap"),
    src: authorOf(magnitude),
  });
}

function readSource(mechanism: XmlElement, eid: string, collector: EventCollector): SeisSrc {
  const number = numbersOf(mechanism, collector);
  const tensor = (field: string): number[] => [
    ...matrixOf([TENSOR.map((name) => number("momentTensor", "tensor", name, field))]).values,
  ];
  const matrix = (parent: string, columns: readonly string[], rows: readonly string[]) =>
    matrixOf(columns.map((column) => rows.map((row) => number(parent, column, row, "value"))));
  const timeFunction = ["momentTensor", "sourceTimeFunction"];
  return new SeisSrc({
    id: shortId(idOf(mechanism) ?? ""),
    eid,
    m0: number("momentTensor", "scalarMoment", "value"),
    mt: tensor("value"),
    dm: tensor("uncertainty"),
    npol: Math.round(number("stationPolarityCount") ?? 0),
    gap: number("azimuthalGap"),
    pax: matrix("principalAxes", AXES, AXIS_VALUES),
    planes: matrix("nodalPlanes", PLANES, PLANE_ANGLES),
    src: idOf(mechanism),
    st: new SourceTime({
      desc: mechanism.textAt(...timeFunction, "type"),
      dur: number(...timeFunction, "duration"),
      rise: number(...timeFunction, "riseTime"),
      decay: number(...timeFunction, "decayTime"),
    }),
    misc: miscOf({
      author: authorOf(mechanism),
      comments: commentsOf(mechanism),
      methodID: mechanism.textAt("methodID"),
      misfit: number("misfit"),
      derivedOriginID: mechanism.textAt("momentTensor", "derivedOriginID"),
      varianceReduction: number("momentTensor", "varianceReduction"),
      doubleCouple: number("momentTensor", "doubleCouple"),
      clvd: number("momentTensor", "clvd"),
    }),
  });
}

function readPick(pick: XmlElement, arrival: XmlElement | undefined, phase: string, collector: EventCollector) {
  const stream = pick.child("waveformID");
  const [network, station, location, channel] = ["network", "station", "location", "channel"].map((code) =>
    stream?.attribute(`${code}Code`),
  );
  const number = numbersOf(pick.child("time"), collector);
  const lower = number("lowerUncertainty");
  const upper = number("upperUncertainty");
  return withoutUndefined<PhasePick>({
    id: copyString(idOfCodes({ network, station, location, channel })),
    phase,
    timeUs: pick.timeAt("time", "value") ?? pick.fail("<pick> has no time"),
    uncertaintySeconds:
      number("uncertainty") ?? (lower === undefined || upper === undefined ? (lower ?? upper) : (lower + upper) / 2),
    residualSeconds: numbersOf(arrival, collector)("timeResidual"),
    polarity: POLARITIES.get(pick.textAt("polarity")?.toLowerCase() ?? ""),
    quality: ONSETS.get(pick.textAt("onset")?.toLowerCase() ?? ""),
    mode: pick.textAt("evaluationMode")?.toLowerCase(),
  });
}

/** The picks that the chosen origin uses come first, under the phase names of its arrivals. */
function readPicks(event: XmlElement, origin: XmlElement | undefined, collector: EventCollector): PhasePick[] {
  const arrivalsOf = (origins: XmlElement[]) =>
    new Map(origins.flatMap((each) => each.all("arrival")).map((arrival) => [arrival.textAt("pickID") ?? "", arrival]));
  const own = arrivalsOf(origin ? [origin] : []);
  const any = arrivalsOf(event.all("origin"));
  const used: PhasePick[] = [];
  const others: PhasePick[] = [];
  for (const element of event.all("pick")) {
    const id = element.attribute("publicID") ?? "?";
    const arrival = own.get(id);
    if (element.textAt("evaluationStatus") === "rejected") {
      collector.noteOnce("skipped", element.place, "picks that are marked as rejected are left out");
      continue;
    }
    const phase = arrival?.textAt("phase") ?? element.textAt("phaseHint") ?? any.get(id)?.textAt("phase") ?? "";
    const pick = collector.attempt("the pick", () => readPick(element, arrival, phase, collector));
    if (pick) (arrival ? used : others).push(pick);
  }
  return [...used, ...others];
}

function readEvent(part: XmlPart, collector: EventCollector): CatalogEvent {
  const event = part.parse(part.children().filter(({ name }) => UNREAD.has(name)));
  const { origin, magnitude, mechanism } = preferredOf(event);
  const publicId = idOf(event) ?? `smi:local/${createHash("sha256").update(part.digest()).digest("hex").slice(0, 16)}`;
  if (!idOf(event)) collector.note("assumed", event.place, `<event> has no publicID, and is given ${publicId}`);
  const descriptions = event.all("description");
  const place = descriptions.find((each) => /region/i.test(each.textAt("type") ?? "")) ?? descriptions[0];
  const number = numbersOf(origin, collector);
  const hdr = headerOf(publicId, {
    ot: origin?.timeAt("time", "value"),
    loc: origin && readLocation(origin, collector),
    mag: readMagnitude(magnitude, collector),
    typ: event.textAt("type")?.replaceAll("_", " "),
    misc: miscOf({
      place: place?.textAt("text") ?? origin?.textAt("region"),
      comments: commentsOf(event),
      contributor: event.textAt("creationInfo", "agencyID"),
      typeCertainty: event.textAt("typeCertainty"),
      originID: idOf(origin),
      magnitudeID: idOf(magnitude),
      magnitudeUncertainty: numbersOf(magnitude, collector)("mag", "uncertainty"),
      horizontalUncertaintyKm: timesPowerOfTen(number("originUncertainty", "horizontalUncertainty"), -3),
      evaluationMode: origin?.textAt("evaluationMode"),
      evaluationStatus: origin?.textAt("evaluationStatus"),
      methodID: origin?.textAt("methodID"),
      earthModelID: origin?.textAt("earthModelID"),
    }),
  });
  const source = mechanism ? readSource(mechanism, hdr.id, collector) : new SeisSrc({ eid: hdr.id });
  return { publicId, hdr, source, picks: readPicks(event, origin, collector) };
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const root = openXml(bytes, context);
  if (root.name.toLowerCase() !== "quakeml")
    throw new FormatError("malformed", root.place, `expected <quakeml>, found <${root.name}>`);
  const collector = new EventCollector();
  for (const part of root.children("eventParameters").flatMap((parameters) => parameters.children())) {
    if (part.name === "event") collector.attempt("the event", () => collector.add(readEvent(part, collector), part));
    else if (["origin", "magnitude", "pick", "focalMechanism"].includes(part.name))
      collector.noteOnce("warning", part.place, `<${part.name}> outside an event, as in QuakeML-RT, is not read`);
  }
  return collector.finish(context.file);
}

/** QuakeML 1.2. Events are parsed one at a time, so memory is little more than the file and the result. */
export const quakeMlFormat: Format = {
  name: "quakeml",
  aliases: ["qml"],
  description: "QuakeML",
  holds: "events",
  detect: (head) => (rootNameOf(head)?.toLowerCase() === "quakeml" ? {} : undefined),
  read,
};
