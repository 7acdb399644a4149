import {
  EventChannel,
  EventTraceData,
  phaseOfPick,
  SeisEvent,
  SeisqError,
  splitId,
  type CatalogEvent,
  type SeisChannel,
  type SeisHdr,
  type SeisSrc,
} from "@seisq/core";
import { joinPickTables, type Contents } from "@seisq/formats";
import { distaz, travelTimes, type Arrival } from "@seisq/quake";
import { existsSync } from "node:fs";
import { warnProcess } from "./common/waveforms.js";
import { ls, type FilePattern } from "./files/find.js";
import { contentsOf, readData, type FileOptions } from "./files/read.js";
import { KW } from "./common/keywords.js";

/**
 * Reads the events of catalogues in any format, each with its header, source and picks. The picks of pick tables among the
 * files go to the events that they name.
 */
export async function readEvents(
  files: FilePattern,
  options: FileOptions & { format?: string } = {},
): Promise<CatalogEvent[]> {
  const all: Contents[] = [];
  for await (const found of contentsOf(files, options.format, "events", options)) all.push(found);
  return joinPickTables(all, options.report ?? warnProcess);
}

/** Reads QuakeML. Returns two parallel lists: each event's preferred origin and magnitude, and its preferred source. */
export async function readQml(files: FilePattern, options: FileOptions = {}): Promise<[SeisHdr[], SeisSrc[]]> {
  const events = await readEvents(files, { ...options, format: "quakeml" });
  return [events.map(({ hdr }) => hdr), events.map(({ source }) => source)];
}

/**
 * Copies the header, source and picks of a catalogue event into `event`. A pick without a channel code applies to all
 * channels of its station.
 */
export function applyCatalogEvent(event: SeisEvent, { hdr, source, picks }: CatalogEvent): SeisEvent {
  Object.assign(event, { hdr, source });
  for (const pick of picks) {
    const picked = splitId(pick.id);
    for (const channel of event.data) {
      const own = splitId(channel.id);
      if (
        picked.station !== own.station ||
        (picked.channel && picked.channel !== own.channel) ||
        (picked.network && own.network && picked.network !== own.network)
      )
        continue;
      channel.pha.set(pick.phase, phaseOfPick(pick, hdr.ot));
    }
  }
  return Number.isFinite(hdr.loc.lat + hdr.loc.lon) ? distaz(event, () => {}) : event;
}

export const eventOf = (channels: Iterable<SeisChannel>): SeisEvent =>
  new SeisEvent({ data: new EventTraceData([...channels].map((channel) => new EventChannel(channel))) });

/** Reads a UW pick file. With `into`, that event also gets its header, source and picks. */
export async function uwpf(
  file: string,
  options: FileOptions & { into?: SeisEvent } = {},
): Promise<[SeisHdr, SeisSrc]> {
  const { into, ...rest } = options;
  const [event] = await readEvents(file, { ...rest, format: "uwpf" });
  if (into) applyCatalogEvent(into, event!);
  return [event!.hdr, event!.source];
}

/**
 * Reads a UW event, given the name of its data file, its pick file, or their common prefix. One of the two files may be
 * missing.
 */
export async function readuwevt(name: string, options: FileOptions & { full?: boolean } = {}): Promise<SeisEvent> {
  const stub = existsSync(name) ? name.slice(0, -1) : name;
  const pickFile = existsSync(name) && !name.endsWith("W") ? name : (await ls(`${stub}[a-z]`)).at(-1);
  if (!pickFile && !existsSync(`${stub}W`))
    throw new SeisqError("not-found", `there is neither a data file ${stub}W nor a pick file beside it`);
  const event = eventOf(existsSync(`${stub}W`) ? await readData("uw", `${stub}W`, options) : []);
  if (pickFile) await uwpf(pickFile, { ...options, into: event });
  return event;
}

/** Reads the first event in a "suds", "uw" or "qml" file, with any waveforms that the file has. */
export async function readQuake(
  format: string,
  file: string,
  options: FileOptions & { full?: boolean } = {},
): Promise<SeisEvent> {
  if (format.toLowerCase() === "uw") return readuwevt(file, options);
  for await (const { channels, events } of contentsOf(
    file,
    format,
    format.toLowerCase() === "suds" ? "waveforms" : "events",
    options,
  )) {
    if (events[0] || channels.length > 0)
      return events[0] ? applyCatalogEvent(eventOf(channels), events[0]) : eventOf(channels);
  }
  throw new SeisqError("not-found", `${file} holds no event`);
}

/** The arrivals of the phases `pha` at a distance in degrees from a source at a depth in km, computed locally. */
export function getPha(
  distanceDeg: number,
  depthKm: number,
  { pha = KW.pha, model }: { pha?: string | readonly string[]; model?: string } = {},
): Arrival[] {
  return travelTimes({
    distanceDeg,
    depthKm,
    model,
    phases: [pha]
      .flat()
      .flatMap((names) => names.split(","))
      .map((name) => (name.trim() === "all" ? "ttall" : name.trim())),
  });
}
