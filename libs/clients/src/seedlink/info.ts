import { joinId, matchesWildcard, SECOND_US, SeisqError, splitId, tryParseTime } from "@seisq/core";
import { parseXml } from "@seisq/formats";
import { readChannels, type ChannelSpec } from "../requests/channels.js";
import { Link, type LinkOptions } from "./link.js";
import { stationOf, streamMatcher } from "./selectors.js";

/** A stream that a server holds. */
export interface SeedLinkChannel {
  readonly id: string;
  readonly type: string;
  readonly startUs?: number;
  readonly endUs?: number;
}

/** A station that a server holds. */
export interface SeedLinkStation {
  /** NET.STA. */
  readonly station: string;
  /** In version 4: the first number held, and the last plus one. Servers of version 3 differ in how they print them. */
  readonly sequences?: readonly [bigint, bigint];
  readonly streams: SeedLinkChannel[];
}

interface Info4 {
  station?: {
    id: string;
    start_seq?: number;
    end_seq?: number;
    stream?: { id: string; subformat?: string; start_time?: string; end_time?: string }[];
  }[];
}

const LEVELS = ["ID", "CAPABILITIES", "STATIONS", "STREAMS", "GAPS", "CONNECTIONS", "ALL", "FORMATS"];

function stations3(bytes: Uint8Array, file: string): SeedLinkStation[] {
  return parseXml(bytes, { file })
    .all("station")
    .map((element) => {
      const station = `${element.attribute("network")}.${element.attribute("name")}`;
      const streams = element.all("stream").map((stream) => {
        const text = (name: string): string => stream.attribute(name)?.trim() ?? "";
        const [startUs, endUs] = [text("begin_time"), text("end_time")].map(tryParseTime);
        return { id: `${station}.${text("location")}.${text("seedname")}`, type: text("type"), startUs, endUs };
      });
      return { station, streams };
    });
}

function stations4(bytes: Buffer, file: string): SeedLinkStation[] {
  try {
    return ((JSON.parse(bytes.toString()) as Info4).station ?? []).map(({ id, start_seq, end_seq, stream = [] }) => {
      const station = id.replace("_", ".");
      const streams = stream.map(({ id: name, subformat = "D", start_time = "", end_time = "" }) => {
        const [location = "", ...codes] = name.split("_");
        const channel = codes.join(codes.every((code) => code.length === 1) ? "" : "_");
        const times = { startUs: tryParseTime(start_time), endUs: tryParseTime(end_time) };
        return { id: joinId({ ...splitId(station), location, channel }), type: subformat, ...times };
      });
      const isExact = Number.isSafeInteger(start_seq) && Number.isSafeInteger(end_seq);
      return { station, streams, sequences: isExact ? [BigInt(start_seq!), BigInt(end_seq!)] : undefined };
    });
  } catch (cause) {
    throw new SeisqError("malformed", `${file}: the list of stations does not follow the protocol`, { cause });
  }
}

/** Returns undefined if the server refuses the INFO request. */
export async function listStations(link: Link, level: "STATIONS" | "STREAMS"): Promise<SeedLinkStation[] | undefined> {
  const bytes = await link.info(level);
  return bytes && (link.protocol === 4 ? stations4 : stations3)(bytes, `SeedLink ${link.address.name}`);
}

async function ask<T>(
  server: string,
  level: string,
  options: LinkOptions,
  read: (link: Link) => Promise<T | undefined>,
): Promise<T> {
  const link = await Link.open(server, options);
  const answer = await read(link).finally(() => link.socket.close());
  if (answer === undefined) throw new SeisqError("unsupported", `SeedLink ${link.address.name} refuses INFO ${level}`);
  return answer;
}

/** Returns a server's INFO reply: XML, or JSON with `protocol: 4`. */
export async function slInfo(level: string, server: string, options: LinkOptions = {}): Promise<string> {
  const item = level.toUpperCase();
  if (!LEVELS.includes(item))
    throw new SeisqError("bad-argument", `unknown level "${level}"; there are ${LEVELS.join(", ")}`);
  return (
    await ask(server, item, { ...options, protocol: options.protocol ?? 3 }, (link) => link.info(item))
  ).toString();
}

/** The stations of a server with their streams. */
export const slStreams = (server: string, options: LinkOptions = {}): Promise<SeedLinkStation[]> =>
  ask(server, "STREAMS", options, (link) => listStations(link, "STREAMS"));

/** For each entry (NET.STA), whether the server has such a station. */
export async function hasSta(stations: ChannelSpec, server: string, options: LinkOptions = {}): Promise<boolean[]> {
  const patterns = await readChannels(stations);
  const held = await ask(server, "STATIONS", options, (link) => listStations(link, "STATIONS"));
  return patterns.map((pattern) => held.some(({ station }) => matchesWildcard(stationOf(pattern), station)));
}

/** Options of {@link hasStream}. */
export interface HasStreamOptions extends LinkOptions {
  /** A stream without data for more seconds than this is offline; 3600 by default. */
  readonly gap?: number;
  /** One of SeedLink's selectors (`??BH?.D`) for each entry. The entries are then written "STA NET". */
  readonly selectors?: readonly string[];
}

function withSelectors(stations: ChannelSpec, selectors: readonly string[]): string[][] {
  const entries = [stations].flat();
  if (entries.length !== selectors.length) throw new SeisqError("bad-argument", "give one selector for each station");
  return selectors.map((selector, index) => {
    const [station = "", network = ""] = String(entries[index]).trim().split(/\s+/);
    const [codes = "", type = ""] = selector.split(".");
    return [network, station, codes.slice(0, -3), codes.slice(-3), type];
  });
}

/** For each entry (NET.STA.LOC.CHA.T), whether the server has such a stream with recent data. */
export async function hasStream(
  channels: ChannelSpec,
  server: string,
  options: HasStreamOptions = {},
): Promise<boolean[]> {
  const { gap = 3600, selectors } = options;
  const patterns = await readChannels(selectors ? withSelectors(channels, selectors) : channels);
  const streams = (await slStreams(server, options)).flatMap((station) => station.streams);
  const recent = streams.filter(({ endUs = -Infinity }) => endUs >= Date.now() * 1000 - gap * SECOND_US);
  return patterns.map((pattern) => {
    const matches = streamMatcher([pattern]);
    return recent.some(({ id, type }) => matches(id) && (pattern.type ?? type) === type);
  });
}
