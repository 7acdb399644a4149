// Groups a flat list of channel epochs into networks and stations, for the formats that need that hierarchy.
import { compareText, formatTime, groupBy, splitId, type ChannelEpoch, type StationSite } from "@seisq/core";

export interface StationGroup extends StationSite {
  readonly code: string;
  readonly channels: readonly ChannelEpoch[];
}

export interface NetworkGroup {
  readonly code: string;
  readonly name?: string;
  readonly startUs?: number;
  readonly endUs?: number;
  readonly stations: readonly StationGroup[];
  /** How many station codes there are; a station may have several epochs. */
  readonly stationCount: number;
}

type Dated = Pick<ChannelEpoch, "startUs" | "endUs">;

/** The span that covers all of these. It is open at an end if any of them is. */
function covering(spans: readonly Dated[]): Dated {
  const startUs = spans.reduce((least, span) => Math.min(least, span.startUs ?? -Infinity), Infinity);
  const endUs = spans.reduce((most, span) => Math.max(most, span.endUs ?? Infinity), -Infinity);
  return { startUs: Number.isFinite(startUs) ? startUs : undefined, endUs: Number.isFinite(endUs) ? endUs : undefined };
}

function groups(epochs: readonly ChannelEpoch[], keyOf: (epoch: ChannelEpoch) => string): ChannelEpoch[][] {
  return [...groupBy(epochs, keyOf).values()];
}

function stationOf(channels: readonly ChannelEpoch[]): StationGroup {
  const site = channels.find((channel) => channel.site)?.site;
  const placed = channels.find(({ latitude }) => latitude !== undefined);
  return {
    code: splitId(channels[0]!.id).station,
    name: site?.name,
    latitude: site?.latitude ?? placed?.latitude,
    longitude: site?.longitude ?? placed?.longitude,
    elevationM: site?.elevationM ?? placed?.elevationM,
    ...(site?.startUs === undefined ? covering(channels) : { startUs: site.startUs, endUs: site.endUs }),
    channels,
  };
}

/** Groups epochs by network and station epoch, in order of id and time. */
export function inventoryOf(epochs: readonly ChannelEpoch[]): NetworkGroup[] {
  const startOf = ({ startUs }: Dated): number => startUs ?? -Number.MAX_VALUE;
  const sorted = [...epochs].sort((a, b) => compareText(a.id, b.id) || startOf(a) - startOf(b));
  return groups(sorted, ({ id }) => splitId(id).network).map((members) => {
    const stations = groups(members, ({ id, site }) => `${splitId(id).station} ${site?.startUs}`)
      .map(stationOf)
      .sort((a, b) => compareText(a.code, b.code) || startOf(a) - startOf(b));
    return {
      code: splitId(members[0]!.id).network,
      name: members.find(({ site }) => site?.networkName)?.site?.networkName,
      ...covering(stations),
      stations,
      stationCount: new Set(stations.map(({ code }) => code)).size,
    };
  });
}

/** ISO 8601 without a zone, and without decimals where they are all 0. */
export const plainTime = (timeUs: number): string => formatTime(timeUs).replace(/(?:\.0{6})?Z$/, "");
