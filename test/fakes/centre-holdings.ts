// What the fake centre holds, and its answers when it behaves.
import { formatTime, idMatcher, SeisChannel, type ChannelEpoch } from "@seisq/core";
import { decodeRecords, encodeMseed, encodeStationText, encodeStationXml, scanRecords } from "@seisq/formats";
import { noiseCounts } from "../support/random.js";
import { inArea, Refusal, within, type Line, type Query } from "./centre-request.js";

export interface FakeEvent {
  id: string;
  timeUs: number;
  latitude: number;
  longitude: number;
  depthKm: number;
  magnitude: number;
  /** Sent with `includearrivals`. */
  picks?: { id: string; phase: string; timeUs: number }[];
}

/** All of it may be changed while the centre runs. */
export interface Holdings {
  /** miniSEED, in any number of pieces. */
  records: Uint8Array[];
  epochs: ChannelEpoch[];
  events: FakeEvent[];
  /** For both routing services: patterns or ids, and the base URL of the centre that holds each. */
  routes: { id: string; url: string }[];
  /** Patterns of the channels that need a login. */
  restricted: string[];
  /** Cut records to the sample, as IRIS did, instead of sending whole ones, as SeisComP does. */
  trim: boolean;
  /** More of any of these gets 413; too many events get `tooManyEvents`. */
  maxLines: number;
  maxBytes: number;
  maxXmlEpochs: number;
  maxEvents: number;
  /** Status 413; USGS's 400; just the first rows; or the first rows and then an error under status 200. */
  tooManyEvents: "413" | "400" | "truncate" | "append-error";
}

export const noHoldings = (): Holdings => ({
  ...{ records: [], epochs: [], events: [], routes: [], restricted: [], trim: false, tooManyEvents: "413" },
  ...{ maxLines: Infinity, maxBytes: Infinity, maxXmlEpochs: Infinity, maxEvents: Infinity },
});

/** A channel of seeded noise, its records and an open epoch for it. */
export function fakeChannel(
  id: string,
  startUs: number,
  seconds: number,
  { rateHz = 20, seed = 1, recordLength = 512 } = {},
) {
  const channel = new SeisChannel({ id, fs: rateHz, startUs, x: noiseCounts(Math.round(seconds * rateHz), seed) });
  const response = {
    sensitivity: 1000,
    sensitivityFrequencyHz: 1,
    inputUnits: "m/s",
    outputUnits: "count",
    stages: [],
  };
  const place = { latitude: 46, longitude: -122, elevationM: 100, depthM: 0, azimuth: 0, dip: -90 };
  const epoch: ChannelEpoch = { id, startUs: Date.UTC(2000, 0, 1) * 1000, rateHz, ...place, response };
  return { channel, records: encodeMseed([channel], { recordLength }), epoch };
}

interface HeldRecord {
  bytes: Uint8Array;
  startUs: number;
  endUs: number;
}

const listed = new WeakMap<Uint8Array, Map<string, HeldRecord[]>>();

/** The records among some bytes, by channel. */
export function recordsById(bytes: Uint8Array): Map<string, HeldRecord[]> {
  if (listed.has(bytes)) return listed.get(bytes);
  const index = scanRecords(bytes, { file: "fake" });
  const byId = new Map<string, HeldRecord[]>(index.streams.map(({ id }) => [id, []]));
  for (let n = 0; n < index.count; n++) {
    const { id, rateHz } = index.streams[index.stream[n]];
    const [startUs, offset] = [index.startUs[n], index.offset[n]];
    const endUs = startUs + (index.sampleCount[n] * 1e6) / rateHz;
    byId.get(id).push({ bytes: bytes.subarray(offset, offset + index.length[n]), startUs, endUs });
  }
  listed.set(bytes, byId);
  return byId;
}

function trimmed({ bytes, startUs, endUs }: HeldRecord, line: Line): Uint8Array[] {
  if (startUs >= line.startUs && endUs <= line.lastUs) return [bytes];
  const [channel] = decodeRecords(bytes, scanRecords(bytes, { file: "fake" }), { file: "fake" }).channels;
  const part = channel.cut({ startUs: line.startUs, endUs: line.lastUs + 1 });
  if (part.sampleCount === channel.sampleCount) return [bytes];
  return part.sampleCount > 0 ? [encodeMseed([part], { recordLength: bytes.length })] : [];
}

/** Restricted channels vanish silently, unless nothing else matches. */
export function waveforms(holdings: Holdings, { lines }: Query, loggedIn: boolean): Uint8Array[] {
  if (lines.some((line) => !Number.isFinite(line.lastUs - line.startUs))) throw new Refusal(400, "times are required");
  const isClosed = holdings.restricted.length > 0 && !loggedIn ? idMatcher(holdings.restricted) : () => false;
  const channels = holdings.records.flatMap((bytes) => [...recordsById(bytes)]);
  let withheld = false;
  const records = lines.flatMap((line) =>
    channels.flatMap(([id, held]) => {
      const met = line.matches(id)
        ? held.filter((each) => each.startUs <= line.lastUs && each.endUs > line.startUs)
        : [];
      withheld ||= met.length > 0 && isClosed(id);
      return isClosed(id) ? [] : met.flatMap((record) => (holdings.trim ? trimmed(record, line) : [record.bytes]));
    }),
  );
  if (withheld && records.length === 0) throw new Refusal(403, "access to restricted data is denied");
  if (records.reduce((sum, record) => sum + record.length, 0) > holdings.maxBytes)
    throw new Refusal(413, "too much data");
  return records;
}

export function stations(holdings: Holdings, { keys, lines }: Query): string {
  const { level = "station", format = "xml" } = keys;
  if (format === "text" && level === "response") throw new Refusal(400, "there is no text at response level");
  const isClosed = holdings.restricted.length > 0 ? idMatcher(holdings.restricted) : () => false;
  const epochs = holdings.epochs
    .filter(({ id, startUs = -Infinity, endUs = Infinity }) =>
      lines.some((line) => line.matches(id) && startUs <= line.lastUs && endUs >= line.startUs),
    )
    .filter(
      ({ id, latitude, longitude }) =>
        inArea(keys, latitude, longitude) && !(isClosed(id) && /false/i.test(keys.includerestricted)),
    )
    .map((epoch) => (isClosed(epoch.id) ? { ...epoch, restricted: true } : epoch));
  if (epochs.length === 0) return "";
  if (format === "xml" && epochs.length > holdings.maxXmlEpochs) throw new Refusal(413, "too many objects");
  return format === "text" ? encodeStationText(epochs, { level }) : encodeStationXml(epochs, { level });
}

function eventXml({ id, timeUs, latitude, longitude, depthKm, magnitude, picks = [] }: FakeEvent, withPicks: boolean) {
  const value = (name: string, text: unknown) => `<${name}><value>${text}</value></${name}>`;
  const sent = withPicks ? picks : [];
  const pickXml = sent.map((pick, n) => {
    const [net, sta, loc, cha] = pick.id.split(".");
    return `<pick publicID="smi:fake/pick/${id}.${n}">${value("time", formatTime(pick.timeUs))}
<waveformID networkCode="${net}" stationCode="${sta}" locationCode="${loc}" channelCode="${cha}"/><phaseHint>${pick.phase}</phaseHint></pick>`;
  });
  const arrivals = sent.map(
    ({ phase }, n) =>
      `<arrival publicID="smi:fake/arrival/${id}.${n}"><pickID>smi:fake/pick/${id}.${n}</pickID><phase>${phase}</phase></arrival>`,
  );
  return `<event publicID="smi:fake/event/${id}"><preferredOriginID>smi:fake/origin/${id}</preferredOriginID>
<preferredMagnitudeID>smi:fake/magnitude/${id}</preferredMagnitudeID><type>earthquake</type>${pickXml.join("")}
<origin publicID="smi:fake/origin/${id}">${value("time", formatTime(timeUs))}${value("latitude", latitude)}
${value("longitude", longitude)}${value("depth", depthKm * 1000)}${arrivals.join("")}</origin>
<magnitude publicID="smi:fake/magnitude/${id}">${value("mag", magnitude)}<type>Mw</type></magnitude></event>`;
}

const EVENT_HEADER =
  "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName";

export function events(holdings: Holdings, { keys, lines: [line] }: Query): string {
  const { orderby = "time", offset = "1", limit = "Infinity" } = keys;
  const rank = (event: FakeEvent) =>
    (/^time/.test(orderby) ? event.timeUs : event.magnitude) * (/asc$/.test(orderby) ? 1 : -1);
  const { maxEvents, tooManyEvents } = holdings;
  const matching = holdings.events
    .filter(
      (event) => event.timeUs >= line.startUs && event.timeUs <= line.lastUs && (keys.eventid ?? event.id) === event.id,
    )
    .filter((event) => within(keys, "depth", event.depthKm) && within(keys, "magnitude", event.magnitude))
    .filter((event) => inArea(keys, event.latitude, event.longitude))
    .sort((a, b) => rank(a) - rank(b))
    .slice(Number(offset) - 1, Number(offset) - 1 + Number(limit));
  const over = matching.length > maxEvents;
  if (over && /^\d/.test(tooManyEvents))
    throw new Refusal(
      Number(tooManyEvents),
      `${matching.length} matching events exceeds search limit of ${maxEvents}.`,
    );
  const sent = matching.slice(0, maxEvents);
  if (sent.length === 0) return "";
  const error = over && tooManyEvents === "append-error" ? "Error 413: Request Entity Too Large\n" : undefined;
  if (keys.format === "text") {
    const row = (event: FakeEvent) =>
      `${event.id}|${formatTime(event.timeUs).slice(0, -1)}|${event.latitude}|${event.longitude}|${event.depthKm}|||||Mw|${event.magnitude}||\n`;
    return `${EVENT_HEADER}\n${sent.map(row).join("")}${error ?? ""}`;
  }
  return `<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:fake/catalog">${sent.map((event) => eventXml(event, /true/i.test(keys.includearrivals))).join("\n")}
${error ?? "</eventParameters></q:quakeml>\n"}`;
}

/** EIDA's `format=post` or the fedcatalog's `format=request`. Of two codes that fit, the narrower is given back. */
export function routes(holdings: Holdings, { keys, lines }: Query): string {
  const time = (us: number) => (Number.isFinite(us) ? formatTime(us).slice(0, -1) : "*");
  const blocks = holdings.routes.flatMap(({ id, url }) => {
    const rows = lines.flatMap((line) => {
      const held = id.split(".");
      const codes = line.id
        .split(".")
        .map((code, n) => (/[*?]/.test(code) && (held[n] ?? "*") !== "*" ? held[n] : code));
      const fits = line.matches(codes.join(".")) && idMatcher([id])(codes.join("."));
      return fits
        ? [`${codes.map((code) => code || "--").join(" ")} ${time(line.startUs)} ${time(line.lastUs)}\n`]
        : [];
    });
    const head =
      keys.format === "request"
        ? `DATACENTER=FAKE,${url}\nDATASELECTSERVICE=${url}/fdsnws/dataselect/1/\nSTATIONSERVICE=${url}/fdsnws/station/1/`
        : `${url}/fdsnws/${keys.service ?? "dataselect"}/1/query`;
    return rows.length > 0 ? [`${head}\n${rows.join("")}`] : [];
  });
  return blocks.join("\n");
}
