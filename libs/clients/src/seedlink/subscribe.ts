// Sends the SeedLink commands that select streams and their start positions.
import { calendarTime, formatTime, matchesWildcard, SECOND_US, SeisqError } from "@seisq/core";
import { hasWildcard } from "../fdsn/selection.js";
import type { ChannelPattern } from "../requests/channels.js";
import type { Link } from "./link.js";
import { selectorOf, stationOf } from "./selectors.js";
import type { RingPacket } from "./state.js";

/**
 * Where a station starts: at a time, for which -Infinity is the next new packet, or by the number of its last packet.
 * Version 3 goes on after that packet. Version 4 sends it once more, so that the client can see that it is the same.
 */
export type Start = { readonly timeUs: number } | { readonly packet: RingPacket };

export interface Subscription {
  readonly patterns: readonly ChannelPattern[];
  /** By NET.STA, which may have wildcards, in the order in which the server is to apply them. */
  readonly starts: ReadonlyMap<string, Start>;
  readonly endUs: number;
  /** Stop after the buffered data. */
  readonly fetch: boolean;
}

const SEQUENCES_3 = 2n ** 24n;

function time3(timeUs: number): string {
  const { year, month, day, hour, minute, second } = calendarTime(timeUs);
  return [year, month, day, hour, minute, second].map((field) => String(field).padStart(2, "0")).join(",");
}

const finite = (...times: (number | undefined)[]): number[] =>
  times.filter((time) => Number.isFinite(time)) as number[];

function action3(start: Start, { endUs, fetch }: Subscription, isRingserver: boolean): string {
  const verb = fetch ? "FETCH" : "DATA";
  if ("packet" in start) {
    const { sequence, timeUs } = start.packet;
    const next = ((BigInt(sequence) + 1n) % SEQUENCES_3).toString(16).toUpperCase().padStart(6, "0");
    return [verb, next, ...finite(timeUs).map(time3)].join(" ");
  }
  if (start.timeUs === -Infinity) return verb;
  // TIME does not end once the client has caught up. ringserver goes by the time of a FETCH whose number does not fit it.
  if (fetch && isRingserver) return `FETCH FFFFFF ${time3(start.timeUs)}`;
  const untilUs = fetch ? Date.now() * 1000 : endUs;
  return ["TIME", ...finite(start.timeUs, Math.ceil(untilUs / SECOND_US) * SECOND_US).map(time3)].join(" ");
}

/** A number goes without a time. The standard would filter out late data by that time, and ringserver ignore the number. */
function action4(start: Start, { endUs }: Subscription): string {
  if ("packet" in start) return `DATA ${start.packet.sequence}`;
  return start.timeUs === -Infinity ? "DATA" : ["DATA ALL", ...finite(start.timeUs, endUs).map(formatTime)].join(" ");
}

/** Returns the refusal of the first command that the server refuses for a station, if it refuses one. */
async function askFor(link: Link, station: string, subscription: Subscription, mayDropTime: boolean) {
  const { protocol, isRingserver, address } = link;
  const own = subscription.patterns.filter((pattern) =>
    hasWildcard(station) ? hasWildcard(stationOf(pattern)) : matchesWildcard(stationOf(pattern), station),
  );
  const [network, code] = station.split(".");
  const start = subscription.starts.get(station)!;
  const action = protocol === 4 ? action4(start, subscription) : action3(start, subscription, isRingserver);
  const commands = [
    protocol === 4 ? `STATION ${network}_${code}` : `STATION ${code} ${network}`,
    ...new Set(own.map((pattern) => `SELECT ${selectorOf(pattern, protocol)}`)),
    action,
  ];
  for (const command of commands) {
    let refusal = await link.command(command);
    // Support for times is optional in the protocol, so retry the command without one.
    if (refusal && command === action && mayDropTime) {
      const verb = subscription.fetch && protocol === 3 ? "FETCH" : "DATA";
      refusal = await link.command("packet" in start ? command.split(" ", 2).join(" ") : verb);
    }
    if (refusal) return `SeedLink ${address.name} refused "${command}" for ${station}: ${refusal}`;
  }
  return undefined;
}

/**
 * Subscribes to every station and starts the transfer. Returns the refusal of each station that is refused, and throws if
 * all are. `mayDropTime` says that the user has asked for no time, so a server that knows no times will do.
 */
export async function subscribe(
  link: Link,
  subscription: Subscription,
  mayDropTime: boolean,
): Promise<Map<string, string>> {
  const { starts, fetch, endUs } = subscription;
  const refusals = new Map<string, string>();
  for (const station of starts.keys()) {
    const refusal = await askFor(link, station, subscription, mayDropTime);
    if (refusal) refusals.set(station, refusal);
  }
  if (refusals.size === starts.size) {
    const [message = `SeedLink ${link.address.name} has none of the stations`] = refusals.values();
    throw new SeisqError("not-found", message);
  }
  link.socket.send(link.protocol === 4 && (fetch || endUs <= Date.now() * 1000) ? "ENDFETCH" : "END");
  return refusals;
}
