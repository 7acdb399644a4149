// Sends the SeedLink commands that select streams and their start positions.
import { calendarTime, formatTime, matchesWildcard, SECOND_US, SeisqError, type Report, type Span } from "@seisq/core";
import { hasWildcard } from "../fdsn/selection.js";
import type { ChannelPattern } from "../requests/channels.js";
import { listStations, type SeedLinkStation } from "./info.js";
import type { Link } from "./link.js";
import { selectorOf, stationOf } from "./selectors.js";

/** The last packet of a station. */
export interface SeedLinkPosition {
  /** In decimal. */
  readonly sequence: string;
  /** Version 3 gives only the low 24 bits of a number. */
  readonly protocol: 3 | 4;
  /** The start time of the last record that had one. */
  readonly timeUs?: number;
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

export interface Subscription {
  readonly patterns: readonly ChannelPattern[];
  readonly window: Span;
  /** Stop after the buffered data. */
  readonly fetch: boolean;
  readonly state: SeedLinkState;
  readonly report: Report;
}

/** Resuming by time starts this much earlier, because some channels of a station lag behind others. */
const LAG_US = 600 * SECOND_US;
const SEQUENCES_3 = 2n ** 24n;

function time3(timeUs: number): string {
  const { year, month, day, hour, minute, second } = calendarTime(timeUs);
  return [year, month, day, hour, minute, second].map((field) => String(field).padStart(2, "0")).join(",");
}

const finite = (...times: (number | undefined)[]): number[] =>
  times.filter((time) => Number.isFinite(time)) as number[];

/** `fromUs` is where a station without a position starts; -Infinity is the next new packet. */
function action3(position: SeedLinkPosition | undefined, fromUs: number, { window, fetch }: Subscription): string {
  const verb = fetch ? "FETCH" : "DATA";
  if (position && window.endUs === Infinity) {
    const next = ((BigInt(position.sequence) + 1n) % SEQUENCES_3).toString(16).toUpperCase().padStart(6, "0");
    return [verb, next, ...finite(position.timeUs).map(time3)].join(" ");
  }
  const startUs = Math.max(fromUs, (position?.timeUs ?? -Infinity) - LAG_US);
  if (startUs === -Infinity) return verb;
  const endUs = fetch ? Math.min(window.endUs, Date.now() * 1000) : window.endUs;
  return ["TIME", ...finite(startUs, Math.ceil(endUs / SECOND_US) * SECOND_US).map(time3)].join(" ");
}

/**
 * In version 4 a start time also filters out late data, so it is sent only if the server may not have the sequence
 * number.
 */
function action4(
  position: SeedLinkPosition | undefined,
  fromUs: number,
  window: Span,
  serverStations?: SeedLinkStation,
): string {
  const command = (from: string, startUs: number): string =>
    ["DATA", from, ...(Number.isFinite(startUs) ? finite(startUs, window.endUs) : []).map(formatTime)].join(" ");
  if (!position) return fromUs === -Infinity ? "DATA" : command("ALL", fromUs);
  const next = BigInt(position.sequence) + 1n;
  const startUs = Math.max(window.startUs, (position.timeUs ?? -Infinity) - LAG_US);
  if (position.protocol === 4 && !serverStations?.sequences) return command(String(next), startUs);
  const isKnown =
    position.protocol === 4 && serverStations!.sequences![0] <= next && next <= serverStations!.sequences![1];
  return isKnown ? command(String(next), window.startUs) : command("ALL", startUs);
}

/** Subscribes to every station and starts the transfer. Reports each refused station, and throws if all are refused. */
export async function subscribe(link: Link, subscription: Subscription): Promise<void> {
  const { patterns, window, fetch, state, report } = subscription;
  const { protocol, isRingserver, address } = link;
  const requested = [...new Set(patterns.map(stationOf))];
  const isRequested = (station: string): boolean =>
    /^[\w-]+\.[\w-]+$/.test(station) && requested.some((pattern) => matchesWildcard(pattern, station));
  const resumed = Object.keys(state.stations).filter(isRequested);
  // Wildcards in STATION are an extension of version 3.
  const expands = protocol === 3 && !isRingserver && requested.some(hasWildcard);
  const serverStations =
    expands || (protocol === 4 && resumed.length > 0) ? await listStations(link, "STATIONS") : undefined;
  const serverStationsByName = new Map(serverStations?.map((each) => [each.station, each]));
  const open =
    expands && serverStations ? [...serverStationsByName.keys()].filter(isRequested) : requested.filter(hasWildcard);
  // The server applies the first STATION command that matches a station, so patterns come last.
  const stations = new Set([...resumed, ...requested.filter((station) => !hasWildcard(station)), ...open]);
  const followsOthers = isRingserver && resumed.length > 0 && window.endUs === Infinity;
  const sinceUs = Number.isFinite(window.startUs) ? window.startUs : (state.sinceUs ?? -Infinity) - LAG_US;
  const fromUs = followsOthers ? -Infinity : sinceUs;

  const refusals: string[] = [];
  for (const station of stations) {
    const own = patterns.filter((pattern) =>
      hasWildcard(station) ? hasWildcard(stationOf(pattern)) : matchesWildcard(stationOf(pattern), station),
    );
    const [network, code] = station.split(".");
    const position = state.stations[station];
    const commands = [
      protocol === 4 ? `STATION ${network}_${code}` : `STATION ${code} ${network}`,
      ...new Set(own.map((pattern) => `SELECT ${selectorOf(pattern, protocol)}`)),
      protocol === 4
        ? action4(position, fromUs, window, serverStationsByName.get(station))
        : action3(position, fromUs, subscription),
    ];
    for (const command of commands) {
      let refusal = await link.command(command);
      // Support for times is optional in the protocol, so retry the command without one.
      if (refusal && command === commands.at(-1) && window.startUs === -Infinity)
        refusal = await link.command(
          /^(DATA|FETCH) [\dA-F]+\b/.exec(command)?.[0] ?? (fetch && protocol === 3 ? "FETCH" : "DATA"),
        );
      if (!refusal) continue;
      refusals.push(`SeedLink ${address.name} refused "${command}" for ${station}: ${refusal}`);
      break;
    }
  }
  if (refusals.length === stations.size)
    throw new SeisqError("not-found", refusals[0] ?? `SeedLink ${address.name} has none of the stations`);
  for (const message of refusals) report({ kind: "warning", message });
  link.socket.send(protocol === 4 && (fetch || window.endUs <= Date.now() * 1000) ? "ENDFETCH" : "END");
}
