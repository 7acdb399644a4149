// What a stream remembers in order to resume: the last packet of each station, and where each channel's data ends.
import { groupBy, splitId } from "@seisq/core";
import { readChannels, type ChannelSpec } from "../requests/channels.js";
import { stationOf, streamMatcher } from "./selectors.js";

/** The last packet of a station. */
export interface SeedLinkPosition {
  /** In decimal. */
  readonly sequence: string;
  /** Version 3 gives only the low 24 bits of a number. */
  readonly protocol: 3 | 4;
  /** The start time of the last record that had one. */
  readonly timeUs?: number;
  /**
   * ringserver numbers the packets of all stations in one series. This is the last packet, of any station, that came on a
   * connection which asked for this station.
   */
  readonly ringPacket?: RingPacket;
}

/** A packet, and the station (NET.STA) that sent it. */
export interface RingPacket extends Omit<SeedLinkPosition, "ringPacket"> {
  readonly station: string;
}

/** The position of a stream, as plain JSON. Its sequence numbers are valid only on the same server. */
export interface SeedLinkState {
  readonly server: string;
  /** The time of the first subscription. Stations that have sent nothing yet resume from this time. */
  readonly sinceUs?: number;
  /** By NET.STA. */
  readonly stations: Readonly<Record<string, SeedLinkPosition>>;
  /** The end time of each channel's data, used to detect a gap after resuming. */
  readonly endsUs?: Readonly<Record<string, number>>;
}

/** The stations of a state that has no `ringPacket` were saved together, so its newest packet holds for all of them. */
export function positionsOf({ stations }: Pick<SeedLinkState, "stations">): Map<string, SeedLinkPosition> {
  const entries = Object.entries(stations);
  if (entries.length === 0 || entries.some(([, { ringPacket }]) => ringPacket)) return new Map(entries);
  const [station, newest] = entries.reduce((a, b) => (BigInt(b[1].sequence) > BigInt(a[1].sequence) ? b : a));
  const ringPacket = { station, ...newest };
  return new Map(entries.map(([name, position]) => [name, { ...position, ringPacket }]));
}

/** How far one saved state has come with one channel. */
interface Progress {
  readonly id: string;
  readonly endUs: number;
  readonly position: SeedLinkPosition;
  /** When its station, and when its connection, last had a packet. */
  readonly timeUs: number;
  readonly ringTimeUs: number;
}

const byProgress = (a: Progress, b: Progress): number =>
  a.endUs - b.endUs || a.timeUs - b.timeUs || a.ringTimeUs - b.ringTimeUs;

function progressIn(state: SeedLinkState): Progress[] {
  const positions = positionsOf(state);
  return Object.entries(state.endsUs ?? {}).flatMap(([id, endUs]) => {
    const position = positions.get(stationOf(splitId(id)));
    if (!position) return [];
    return { id, endUs, position, timeUs: position.timeUs ?? 0, ringTimeUs: position.ringPacket?.timeUs ?? 0 };
  });
}

/**
 * Makes one state for some channels from the saved states of streams of one server, whatever channels those had. `own` is
 * the state of a stream with these very channels. Each channel goes by the state that has come furthest with it, and a
 * station resumes where the earliest of its channels must.
 */
export async function uniteSeedLinkStates(
  channels: ChannelSpec,
  own: SeedLinkState | undefined,
  others: readonly SeedLinkState[],
): Promise<SeedLinkState | undefined> {
  const isWanted = streamMatcher(await readChannels(channels));
  // Of two states that have come equally far, the later one in this list is taken.
  const states = own ? [...others, own] : others;
  const wanted = states.flatMap(progressIn).filter(({ id }) => isWanted(id));
  const furthest = [...groupBy(wanted, ({ id }) => id).values()].map((all) => all.toSorted(byProgress).at(-1)!);
  if (furthest.length === 0) return own;
  const byStation = groupBy(furthest, ({ id }) => stationOf(splitId(id)));
  const earliestOf = (all: readonly Progress[]): Progress => all.reduce((a, b) => (b.timeUs < a.timeUs ? b : a));
  const stations = [...byStation].map(([station, all]) => [station, earliestOf(all).position] as const);
  return {
    server: states[0]!.server,
    sinceUs: own?.sinceUs ?? furthest.reduce((latestUs, { timeUs }) => Math.max(latestUs, timeUs), 0),
    stations: Object.fromEntries([...(own ? positionsOf(own) : []), ...stations]),
    endsUs: Object.fromEntries(furthest.map(({ id, endUs }) => [id, endUs])),
  };
}
