// The library's web clients: wrappers that fill in the defaults from `KW`.
import * as clients from "@seisq/clients";
import type { ChannelSpec } from "@seisq/clients";
import { formatTime, SeisPha, type SeisData, type SeisEvent, type SeisHdr, type SeisSrc } from "@seisq/core";
import { firstArrival } from "@seisq/quake";
import { addChannel } from "./files/read.js";
import { defined } from "./common/waveforms.js";
import { KW } from "./common/keywords.js";
import { sync } from "./processing.js";
import { applyCatalogEvent, eventOf, getPha } from "./quake.js";
import { prune } from "./upkeep.js";

function withSearchDefaults<O extends clients.SearchOptions>(options: O): O {
  const { src, to, opts, rad, reg } = KW;
  return { src, to, opts, ...(options.rad || options.reg ? {} : { rad, reg }), ...defined(options) };
}

function addInto(data: SeisData, into: SeisData | undefined): SeisData {
  if (!into) return data;
  for (const channel of data) addChannel(into, channel, channel.src, channel.sampleCount === 0);
  return into;
}

/** Options of {@link getData}. */
export interface GetDataOptions extends clients.GetDataOptions {
  /** Add the channels to this SeisData, as `get_data!` does. */
  readonly into?: SeisData;
  /** Synchronize the channels to the window afterwards. */
  readonly y?: boolean;
  /** Remove channels without samples afterwards. */
  readonly prune?: boolean;
}

/**
 * Downloads waveforms between `s` and `t`. With the method "FDSN" the samples are counts, and with "IRIS" they are
 * divided by the gain. Missing data is reported and recorded in the notes. A refused or failed request throws only if
 * no data was received at all.
 */
export async function getData(method: string, channels: ChannelSpec, options: GetDataOptions = {}): Promise<SeisData> {
  const chosen = { nd: KW.nd, si: KW.si, w: KW.w, y: KW.y, prune: KW.prune, ...withSearchDefaults(options) };
  const { startUs, endUs } = clients.parseTimeWindow(chosen.s, chosen.t);
  const data = await clients.getData(method, channels, { ...chosen, s: formatTime(startUs), t: formatTime(endUs) });
  if (chosen.y && data.n > 0)
    sync(data, { s: formatTime(startUs), t: formatTime(endUs - 1), inPlace: true, report: chosen.report });
  const all = addInto(data, chosen.into);
  return chosen.prune ? prune(all) : all;
}

/** Station metadata as channels without samples, one for each epoch between `s` and `t`. */
export async function fdsnSta(
  channels?: ChannelSpec,
  options: clients.FdsnStaOptions & { into?: SeisData } = {},
): Promise<SeisData> {
  return addInto(await clients.fdsnSta(channels, withSearchDefaults(options)), options.into);
}

const withEventDefaults = <O extends clients.FdsnEvqOptions>(options: O): O => ({
  evw: KW.evw,
  mag: KW.mag,
  nev: KW.nev,
  w: KW.w,
  ...withSearchDefaults(options),
});

/** The headers and sources of the events whose origins are closest to a time. Throws "not-found" if there is none. */
export const fdsnEvq = (ot: Date | string, options: clients.FdsnEvqOptions = {}): Promise<[SeisHdr[], SeisSrc[]]> =>
  clients.fdsnEvq(ot, withEventDefaults(options));

/** Options of {@link fdsnEvt}. `rad` and `reg` select the event. */
export interface FdsnEvtOptions extends clients.FdsnEvqOptions {
  /** The data centre to query for the event, if it differs from `src`. */
  readonly eventSrc?: string;
  /** Minutes of data after the origin time; 120 by default. */
  readonly len?: number;
  /** The phases to predict, with commas between them. */
  readonly pha?: string;
  readonly model?: string;
  readonly nd?: number;
}

/** The event closest to a time, with its waveforms. Each channel has its distance, azimuths and predicted phases. */
export async function fdsnEvt(
  ot: Date | string,
  channels: ChannelSpec,
  options: FdsnEvtOptions = {},
): Promise<SeisEvent> {
  const { eventSrc, len = 120, pha = KW.pha, model = "iasp91", rad, reg, opts, w, ...shared } = options;
  const [found] = await clients.nearestEvents(
    ot,
    withEventDefaults({ ...shared, rad, reg, w: !!w, nev: 1, src: eventSrc ?? options.src }),
  );
  const { loc, ot: originUs } = found!.hdr;
  const event = applyCatalogEvent(
    eventOf(
      await getData("FDSN", channels, {
        ...shared,
        opts,
        w,
        rad: [],
        reg: [],
        si: true,
        s: formatTime(originUs),
        t: 60 * len,
      }),
    ),
    found!,
  );
  if (!Number.isFinite(loc.dep)) return event;
  for (const channel of event.data) {
    const firstArrivals = ["P", "S"]
      .filter((name) => pha.split(/ *, */).includes(name))
      .flatMap((phase) => {
        const arrival = firstArrival(model, phase, loc.dep, channel.dist);
        return arrival ? [{ ...arrival, phase }] : [];
      });
    const arrivals = channel.dist > 0 ? [...firstArrivals, ...getPha(channel.dist, loc.dep, { pha, model })] : [];
    for (const { phase, time, rayParam, takeoff, incidence } of arrivals) {
      if (!channel.pha.has(phase))
        channel.pha.set(phase, new SeisPha({ d: channel.dist, tt: time, rp: rayParam, ta: takeoff, ia: incidence }));
    }
  }
  return event;
}

/** The centres that are known by name, with their base URLs and other names. */
export const seisWww = (): { name: string; baseUrl: string; aliases: readonly string[] }[] =>
  clients.knownCentres().map(({ name, baseUrl, aliases }) => ({ name, baseUrl, aliases }));

/** Expands a channel specification (a string, a list, rows of codes or a configuration file) to ids. */
export const chanspec = (channels: ChannelSpec): Promise<string[]> => clients.readChannelIds(channels);

const withSeedLinkDefaults = <O extends clients.LinkOptions>(options: O): O => ({
  port: KW.SL.port,
  to: KW.to,
  ...defined(options),
});

/**
 * Streams records from a SeedLink server. Iterate over the stream, or call `feed` to fill a SeisData, and call `close`
 * to end it. With `xOnErr`, a lost connection ends the stream instead of reconnecting.
 */
export function seedLink(
  server: string,
  channels: ChannelSpec,
  options: clients.SeedLinkOptions & { xOnErr?: boolean } = {},
): clients.SeedLinkStream {
  return clients.seedLink(server, channels, {
    mode: KW.SL.mode,
    kai: KW.SL.kai,
    ...((options.xOnErr ?? KW.SL.xOnErr) && { reconnects: 0 }),
    ...withSeedLinkDefaults(options),
  });
}

/** Returns a SeedLink server's INFO reply as XML, for a level such as "ID" or "STREAMS". */
export const slInfo = (level: string, server: string, options: clients.LinkOptions = {}): Promise<string> =>
  clients.slInfo(level, server, withSeedLinkDefaults(options));

/** For each NET.STA, whether a SeedLink server has it. */
export const hasSta = (stations: ChannelSpec, server: string, options: clients.LinkOptions = {}): Promise<boolean[]> =>
  clients.hasSta(stations, server, withSeedLinkDefaults(options));

/** For each channel, whether a SeedLink server has data of it from the last `gap` seconds. */
export const hasStream = (
  channels: ChannelSpec,
  server: string,
  options: clients.HasStreamOptions = {},
): Promise<boolean[]> => clients.hasStream(channels, server, { gap: KW.SL.gap, ...withSeedLinkDefaults(options) });
