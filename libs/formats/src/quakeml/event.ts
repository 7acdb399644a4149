// Reads one event of QuakeML, or of SeisComP XML, which has the same model with a few other names and units.
import { createHash } from "node:crypto";
import { EQMag, KM_PER_DEGREE, SeisSrc, SourceTime, type CatalogEvent, type EQLoc, type PhasePick } from "@seisq/core";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import type { EventCollector } from "../events/collector.js";
import { FIXED, headerOf, locationOf, matrixOf, miscOf, timesPowerOfTen, shortId } from "../events/fields.js";
import { copyString } from "../xml/element.js";
import type { XmlElement, XmlPart } from "../xml/index.js";
import { isRejected, preferredOf, type EventElements } from "./preferred.js";
import { AXES, AXIS_VALUES, ONSETS, PLANE_ANGLES, PLANES, POLARITIES, TENSOR } from "./vocabulary.js";

/** What differs between the two. */
export interface Dialect {
  /** Depths and their uncertainties, times ten to this power, are in km. */
  readonly powerToKm: number;
  /** The names of a magnitude's value, of an origin's uncertainty, and of an arrival's weight. */
  readonly magnitudeValue: string;
  readonly originUncertainty: string;
  readonly timeWeight: string;
}

/** These elements are unused, and are often most of an event's bytes. */
const UNREAD = new Set(["amplitude", "stationMagnitude"]);

/** Parses an element without the children that are not read. */
export const parseUsed = (part: XmlPart): XmlElement =>
  part.parse(part.children().filter(({ name }) => UNREAD.has(name)));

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

function readLocation(origin: XmlElement, { powerToKm }: Dialect, collector: EventCollector): EQLoc {
  const number = numbersOf(origin, collector);
  const flag = (name: string): boolean => /^(?:true|1)$/i.test(origin.textAt(name) ?? "");
  const lat = origin.numberAt("latitude", "value");
  return locationOf({
    lat,
    lon: origin.numberAt("longitude", "value"),
    dep: timesPowerOfTen(origin.numberAt("depth", "value"), powerToKm),
    dx: (number("longitude", "uncertainty") ?? NaN) * KM_PER_DEGREE * Math.cos(((lat ?? 0) * Math.PI) / 180),
    dy: (number("latitude", "uncertainty") ?? NaN) * KM_PER_DEGREE,
    dz: timesPowerOfTen(number("depth", "uncertainty"), powerToKm),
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

function readMagnitude(magnitude: XmlElement | undefined, dialect: Dialect, collector: EventCollector): EQMag {
  const number = numbersOf(magnitude, collector);
  return new EQMag({
    val: number(dialect.magnitudeValue, "value"),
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

/** SeisComP may give an arrival a weight, and still use only its direction and not its time. */
function weightOf(arrival: XmlElement | undefined, dialect: Dialect, collector: EventCollector): number | undefined {
  if (/^(?:false|0)$/i.test(arrival?.textAt("timeUsed") ?? "")) return 0;
  return numbersOf(arrival, collector)(dialect.timeWeight);
}

/** `arrival` is that of the chosen origin. */
function readPick(
  pick: XmlElement,
  arrival: XmlElement | undefined,
  phase: string,
  dialect: Dialect,
  collector: EventCollector,
): PhasePick {
  const weight = weightOf(arrival, dialect, collector);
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
    weight,
    isUsed: arrival !== undefined && (weight ?? 1) > 0,
  });
}

/** The picks that the chosen origin uses come first, under the phase names of its arrivals. */
function readPicks(
  elements: EventElements,
  origin: XmlElement | undefined,
  dialect: Dialect,
  collector: EventCollector,
): PhasePick[] {
  const arrivalsOf = (origins: readonly XmlElement[]) =>
    new Map(origins.flatMap((each) => each.all("arrival")).map((arrival) => [arrival.textAt("pickID") ?? "", arrival]));
  const own = arrivalsOf(origin ? [origin] : []);
  const any = arrivalsOf(elements.origins);
  const used: PhasePick[] = [];
  const others: PhasePick[] = [];
  for (const element of elements.picks) {
    const id = element.attribute("publicID") ?? "?";
    const arrival = own.get(id);
    if (isRejected(element)) {
      collector.noteOnce("skipped", element.place, "picks that are marked as rejected are left out");
      continue;
    }
    const phase = arrival?.textAt("phase") ?? element.textAt("phaseHint") ?? any.get(id)?.textAt("phase") ?? "";
    const pick = collector.attempt("the pick", () => readPick(element, arrival, phase, dialect, collector));
    if (pick) (arrival ? used : others).push(pick);
  }
  return [...used, ...others];
}

/** USGS gives the time of an event's last change as its creation time. */
const revisionOf = (event: XmlElement): string | undefined =>
  event.textAt("creationInfo", "modificationTime") ?? event.textAt("creationInfo", "creationTime");

export function readEvent(
  part: XmlPart,
  elements: EventElements,
  dialect: Dialect,
  collector: EventCollector,
): CatalogEvent {
  const { event } = elements;
  const { origin, magnitude, mechanism } = preferredOf(elements);
  const publicId = idOf(event) ?? `smi:local/${createHash("sha256").update(part.digest()).digest("hex").slice(0, 16)}`;
  if (!idOf(event)) collector.note("assumed", event.place, `<event> has no publicID, and is given ${publicId}`);
  const descriptions = event.all("description");
  const place = descriptions.find((each) => /region/i.test(each.textAt("type") ?? "")) ?? descriptions[0];
  const number = numbersOf(origin, collector);
  const hdr = headerOf(publicId, {
    ot: origin?.timeAt("time", "value"),
    loc: origin && readLocation(origin, dialect, collector),
    mag: readMagnitude(magnitude, dialect, collector),
    typ: event.textAt("type")?.replaceAll("_", " "),
    misc: miscOf({
      place: place?.textAt("text") ?? origin?.textAt("region"),
      comments: commentsOf(event),
      contributor: event.textAt("creationInfo", "agencyID"),
      typeCertainty: event.textAt("typeCertainty"),
      originID: idOf(origin),
      magnitudeID: idOf(magnitude),
      magnitudeUncertainty: numbersOf(magnitude, collector)(dialect.magnitudeValue, "uncertainty"),
      horizontalUncertaintyKm: timesPowerOfTen(
        number(dialect.originUncertainty, "horizontalUncertainty"),
        dialect.powerToKm,
      ),
      evaluationMode: origin?.textAt("evaluationMode"),
      evaluationStatus: origin?.textAt("evaluationStatus")?.toLowerCase(),
      methodID: origin?.textAt("methodID"),
      earthModelID: origin?.textAt("earthModelID"),
    }),
  });
  const source = mechanism ? readSource(mechanism, hdr.id, collector) : new SeisSrc({ eid: hdr.id });
  return { publicId, hdr, source, picks: readPicks(elements, origin, dialect, collector), revision: revisionOf(event) };
}
