import {
  escapeName,
  formatTime,
  KM_PER_DEGREE,
  magnitudeOf,
  splitId,
  type CatalogEvent,
  type PhasePick,
  type SeisSrc,
} from "@seisq/core";
import { columnsOf, FIXED, finiteOrUndefined, miscText, timesPowerOfTen } from "../events/fields.js";
import { block, leaf, row, type Markup } from "../stationxml/markup.js";
import { documentPieces } from "../xml/written.js";
import * as NAMES from "./vocabulary.js";

const RESOURCE_ID = /^(?:smi|quakeml):[a-z\d][\w\-.*()~']{2,}\/[\w\-.*()~'][\w\-.*()+?~'=,;#/&]*$/i;

/** The id itself if QuakeML allows it, else a local one that ends in it. */
const resourceId = (id: string): string =>
  RESOURCE_ID.test(id) ? id : `smi:local/event/${escapeName(id).replaceAll("%", "~")}`;

/** The publicID that an event gets when it is written as QuakeML. */
export const quakeMlIdOf = ({ publicId, hdr }: CatalogEvent): string => resourceId(publicId || hdr.id || "unnamed");

const number = (name: string, value: number | undefined): Markup => leaf(name, finiteOrUndefined(value));
const quantity = (name: string, value: number | undefined, uncertainty?: number): Markup =>
  finiteOrUndefined(value) !== undefined && row(name, [number("value", value), number("uncertainty", uncertainty)]);
const time = (timeUs: number, uncertainty?: number): Markup =>
  row("time", [leaf("value", formatTime(timeUs)), number("uncertainty", uncertainty)]);
const oneOf = (name: string, value: string | undefined, allowed: ReadonlySet<string>): Markup =>
  value !== undefined && allowed.has(value) && leaf(name, value);
const ifAny = (name: string, children: Markup[]): Markup => children.some(Boolean) && row(name, children);
const author = (name?: string): Markup => !!name && row("creationInfo", [leaf("author", name.slice(0, 128))]);

function pickOf(pick: PhasePick, publicID: string): Markup {
  const { network, station, location, channel } = splitId(pick.id);
  const codes = { networkCode: network, stationCode: station, locationCode: location, channelCode: channel };
  const children = [
    time(pick.timeUs, pick.uncertaintySeconds),
    row("waveformID", [], codes),
    leaf("onset", NAMES.wordFor(NAMES.ONSETS, pick.quality)),
    leaf("phaseHint", pick.phase || undefined),
    leaf("polarity", NAMES.wordFor(NAMES.POLARITIES, pick.polarity)),
    oneOf("evaluationMode", pick.mode, NAMES.MODES),
  ];
  return row("pick", children, { publicID });
}

/** A pick that the origin does not use has no arrival, unless it has a weight or a residual to state. */
function arrivalOf({ phase, residualSeconds, weight, isUsed }: PhasePick, id: string, index: number): Markup {
  if (isUsed === false && weight === undefined && residualSeconds === undefined) return undefined;
  const children = [
    leaf("pickID", `${id}/pick/${index}`),
    leaf("phase", phase),
    number("timeResidual", residualSeconds),
    number("timeWeight", isUsed === false ? 0 : weight),
  ];
  return row("arrival", children, { publicID: `${id}/arrival/${index}` });
}

function originOf({ hdr, picks }: CatalogEvent, id: string): Markup {
  const { loc } = hdr;
  if (![hdr.ot, loc.lat, loc.lon].every(Number.isFinite)) return undefined;
  const children = [
    time(hdr.ot, loc.dt),
    quantity("latitude", loc.lat, loc.dy / KM_PER_DEGREE),
    quantity("longitude", loc.lon, loc.dx / KM_PER_DEGREE / Math.cos((loc.lat * Math.PI) / 180)),
    quantity("depth", timesPowerOfTen(loc.dep, 3), timesPowerOfTen(loc.dz, 3)),
    (loc.flags & FIXED.depth) !== 0 && leaf("depthType", "operator assigned"),
    (loc.flags & FIXED.time) !== 0 && leaf("timeFixed", "true"),
    (loc.flags & FIXED.x) !== 0 && (loc.flags & FIXED.y) !== 0 && leaf("epicenterFixed", "true"),
    ifAny("quality", [
      number("usedStationCount", loc.nst || undefined),
      number("standardError", loc.rms),
      number("azimuthalGap", loc.gap),
      number("minimumDistance", loc.dmin / KM_PER_DEGREE),
      number("maximumDistance", loc.dmax / KM_PER_DEGREE),
    ]),
    oneOf("type", loc.typ, NAMES.ORIGIN_TYPES),
    oneOf("evaluationMode", miscText(hdr, "evaluationMode"), NAMES.MODES),
    oneOf("evaluationStatus", miscText(hdr, "evaluationStatus"), NAMES.STATUSES),
    author(loc.src),
    picks.map((pick, index) => arrivalOf(pick, id, index)),
  ];
  return block("origin", children, { publicID: `${id}/origin` });
}

function magnitudeElement({ hdr }: CatalogEvent, id: string): Markup {
  const { mag } = hdr;
  const children = [
    quantity("mag", magnitudeOf(hdr), Number(hdr.misc.get("magnitudeUncertainty"))),
    leaf("type", mag.scale.slice(0, 32) || undefined),
    number("stationCount", mag.nst || undefined),
    number("azimuthalGap", mag.gap || undefined),
    author(mag.src),
  ];
  return magnitudeOf(hdr) !== undefined && row("magnitude", children, { publicID: `${id}/magnitude` });
}

/** The schema requires every number of a plane, axis or tensor, so an incomplete one is omitted. */
const ifComplete = (name: string, fields: readonly string[], values: number[] = [], errors: number[] = []): Markup =>
  fields.every((_, index) => Number.isFinite(values[index])) &&
  row(
    name,
    fields.map((field, index) => quantity(field, values[index], errors[index])),
  );

function mechanismOf(source: SeisSrc, id: string): Markup {
  const { st } = source;
  const planes = NAMES.PLANES.map((name, at) => ifComplete(name, NAMES.PLANE_ANGLES, columnsOf(source.planes)[at]));
  const axes = NAMES.AXES.map((name, at) => ifComplete(name, NAMES.AXIS_VALUES, columnsOf(source.pax)[at]));
  const moment = [
    quantity("scalarMoment", source.m0 || undefined),
    ifComplete("tensor", NAMES.TENSOR, source.mt, source.dm),
    st.dur > 0 &&
      row("sourceTimeFunction", [
        leaf("type", NAMES.TIME_FUNCTIONS.has(st.desc) ? st.desc : "unknown"),
        number("duration", st.dur),
        number("riseTime", st.rise || undefined),
        number("decayTime", st.decay || undefined),
      ]),
  ];
  const solution = [
    ifAny("nodalPlanes", planes),
    !!axes[0] && !!axes[1] && row("principalAxes", axes),
    moment.some(Boolean) &&
      block("momentTensor", [leaf("derivedOriginID", `${id}/origin`), moment], { publicID: `${id}/tensor` }),
  ];
  const about = [
    number("azimuthalGap", source.gap || undefined),
    number("stationPolarityCount", source.npol || undefined),
    author(miscText(source, "author")),
  ];
  return solution.some(Boolean) && block("focalMechanism", [solution, about], { publicID: `${id}/mechanism` });
}

function eventOf(event: CatalogEvent): string {
  const { hdr } = event;
  const publicID = quakeMlIdOf(event);
  const origin = originOf(event, publicID);
  const magnitude = magnitudeElement(event, publicID);
  const mechanism = mechanismOf(event.source, publicID);
  const place = miscText(hdr, "place");
  const contributor = miscText(hdr, "contributor");
  const comments = hdr.misc.get("comments");
  const type = hdr.typ.toLowerCase();
  const remarks = Array.isArray(comments) ? comments.map(String) : [];
  if (type && !NAMES.EVENT_TYPES.has(type)) remarks.push(`Event type: ${hdr.typ}`);
  const children = [
    !!origin && leaf("preferredOriginID", `${publicID}/origin`),
    !!magnitude && leaf("preferredMagnitudeID", `${publicID}/magnitude`),
    !!mechanism && leaf("preferredFocalMechanismID", `${publicID}/mechanism`),
    oneOf("type", type, NAMES.EVENT_TYPES),
    !!place && row("description", [leaf("text", place), leaf("type", "region name")]),
    remarks.map((text) => row("comment", [leaf("text", text)])),
    !!contributor && row("creationInfo", [leaf("agencyID", contributor.slice(0, 64))]),
    [origin, magnitude, mechanism],
    event.picks.map((pick, index) => pickOf(pick, `${publicID}/pick/${index}`)),
  ];
  return `${block("event", children, { publicID })}\n`;
}

function* rootPieces(events: Iterable<CatalogEvent>): Generator<string> {
  yield `<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:local/catalog">\n`;
  for (const event of events) yield eventOf(event);
  yield "</eventParameters>\n</q:quakeml>\n";
}

/** A QuakeML document an event at a time, for catalogues too large for one string. */
export const quakeMlPieces = (events: Iterable<CatalogEvent>): Generator<string> => documentPieces(rootPieces(events));

/** Writes events as QuakeML 1.2, each with its origin, magnitude, mechanism and picks. */
export const encodeQuakeMl = (events: Iterable<CatalogEvent>): string => [...quakeMlPieces(events)].join("");
