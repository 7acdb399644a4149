// What the fake centre holds, and its answers when it behaves.
import { formatTime, idMatcher, SeisChannel, type ChannelEpoch } from "@seisq/core";
import { decodeRecords, encodeMseed, encodeStationText, encodeStationXml, scanRecords } from "@seisq/formats";
import { noiseCounts } from "../support/random.js";
import type { EventHoldings } from "./centre-events.js";
import { inArea, Refusal, type Line, type Query } from "./centre-request.js";

/** All of it may be changed while the centre runs. */
export interface Holdings extends EventHoldings {
  /** miniSEED, in any number of pieces. */
  records: Uint8Array[];
  epochs: ChannelEpoch[];
  /** For both routing services: patterns or ids, the base URL of the centre that holds each, and where its stations are. */
  routes: { id: string; url: string; latitude?: number; longitude?: number }[];
  /** Patterns of the channels that need a login. */
  restricted: string[];
  /** Cut records to the sample, as IRIS did, instead of sending whole ones, as SeisComP does. */
  trim: boolean;
  /** More of any of these gets 413. */
  maxLines: number;
  maxBytes: number;
  maxXmlEpochs: number;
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

/** EIDA's `format=post` or the fedcatalog's `format=request`. Of two codes that fit, the narrower is given back. */
export function routes(holdings: Holdings, { keys, lines }: Query): string {
  const time = (us: number) => (Number.isFinite(us) ? formatTime(us).slice(0, -1) : "*");
  const blocks = holdings.routes.flatMap(({ id, url, latitude, longitude }) => {
    if (latitude !== undefined && !inArea(keys, latitude, longitude)) return [];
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
