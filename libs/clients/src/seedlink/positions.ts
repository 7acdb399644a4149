// Keeps the position of each station up to date, and says where each must start on a new connection.
import { groupBy, matchesWildcard, SECOND_US, type Span } from "@seisq/core";
import { hasWildcard } from "../fdsn/selection.js";
import type { SeedLinkStation } from "./info.js";
import type { Link } from "./link.js";
import { positionsOf, type RingPacket, type SeedLinkPosition, type SeedLinkState } from "./state.js";
import type { Start } from "./subscribe.js";

/** Resuming by time starts this much earlier, because some channels of a station lag behind others. */
const LAG_US = 600 * SECOND_US;
export const MAX_STATIONS = 100_000;

/** What a new connection asks for. */
export interface ResumePlan {
  /** By NET.STA, which may have wildcards. The server applies the first entry that matches a station. */
  readonly starts: ReadonlyMap<string, Start>;
  /** On ringserver: the stations that must first be fetched on a connection of their own. */
  readonly catchUp?: ReadonlyMap<string, Start> | undefined;
}

const isPlainName = (station: string): boolean => /^[\w-]+\.[\w-]+$/.test(station);

const matcherOf =
  (requested: readonly string[]) =>
  (station: string): boolean =>
    isPlainName(station) && requested.some((pattern) => matchesWildcard(pattern, station));

const startAll = (stations: readonly string[], start: Start): Map<string, Start> =>
  new Map(stations.map((station) => [station, start]));

export class Positions {
  readonly #byStation: Map<string, SeedLinkPosition>;
  readonly #window: Span;
  #sinceUs: number | undefined;
  /** The stations whose numbers have turned out to mean other packets now. */
  readonly #outdated = new Set<string>();
  /** On ringserver: which stations the present connection asks for, and its last packet. */
  #ring: { readonly isRequested: (station: string) => boolean; packet?: RingPacket } | undefined;

  constructor(state: SeedLinkState | undefined, window: Span) {
    this.#byStation = positionsOf(state ?? { stations: {} });
    this.#sinceUs = state?.sinceUs;
    this.#window = window;
  }

  get state(): Pick<SeedLinkState, "sinceUs" | "stations"> {
    this.#noteRingPacket();
    return { sinceUs: this.#sinceUs, stations: Object.fromEntries(this.#byStation) };
  }

  #noteRingPacket(): void {
    const { isRequested, packet } = this.#ring ?? {};
    if (!isRequested || !packet) return;
    for (const [station, position] of this.#byStation)
      if (isRequested(station)) this.#byStation.set(station, { ...position, ringPacket: packet });
  }

  /** Is told that a server has accepted a request. `onRing` names its stations, if they share one position from now on. */
  subscribed(onRing?: readonly string[]): void {
    this.#noteRingPacket();
    this.#sinceUs ??= Date.now() * 1000;
    this.#ring = onRing && { isRequested: matcherOf(onRing) };
  }

  /** `timeUs` is undefined for a packet without samples. */
  advance(station: string, sequence: bigint, protocol: 3 | 4, timeUs: number | undefined): void {
    const earlier = this.#byStation.get(station);
    if (!earlier && this.#byStation.size >= MAX_STATIONS) return;
    const position = { sequence: String(sequence), protocol, timeUs: timeUs ?? earlier?.timeUs };
    this.#byStation.set(station, position);
    this.#outdated.delete(station);
    if (this.#ring) this.#ring.packet = { station, ...position };
  }

  /** No connection resumes by the number of a packet of these stations, until they have sent a new one. */
  distrustNumbers(stations: readonly string[]): void {
    for (const station of stations) this.#outdated.add(station);
  }

  /** Where a station starts if no number can be used. -Infinity stands for the next new packet. */
  #startUsOf(station: string): number {
    const { startUs } = this.#window;
    const timeUs = this.#byStation.get(station)?.timeUs;
    if (timeUs !== undefined) return Math.max(startUs, timeUs - LAG_US);
    return Number.isFinite(startUs) ? startUs : (this.#sinceUs ?? -Infinity) - LAG_US;
  }

  #earliestStartOf(stations: readonly string[]): Start {
    return { timeUs: stations.reduce((least, station) => Math.min(least, this.#startUsOf(station)), Infinity) };
  }

  /** Whether a packet's number may still mean that packet. The first packet that comes will show whether it does. */
  #mayUseNumber(packet: RingPacket, { protocol, isRingserver }: Link, held?: readonly SeedLinkStation[]): boolean {
    if (this.#window.endUs < Infinity || this.#outdated.has(packet.station)) return false;
    if (protocol === 3) return true;
    if (packet.protocol === 3) return false;
    const sequence = BigInt(packet.sequence);
    const own = held?.find(({ station }) => station === packet.station);
    if (!own?.sequences) return !held || !!own;
    // ringserver finds a packet by the one before it, so it cannot start at its oldest.
    const hasOlder = !isRingserver || held!.some(({ sequences }) => sequences && sequences[0] < sequence);
    return hasOlder && own.sequences[0] <= sequence && sequence < own.sequences[1];
  }

  /** ringserver starts all stations of a connection at one packet, so those that are elsewhere are fetched first. */
  #planForRing(requested: readonly string[], link: Link, held?: readonly SeedLinkStation[]): ResumePlan {
    const isRequested = matcherOf(requested);
    const resumed = [...this.#byStation.keys()].filter(isRequested);
    if (resumed.length === 0) return { starts: startAll(requested, this.#earliestStartOf(requested)) };
    const known = (held?.map(({ station }) => station) ?? requested).filter(isRequested);
    const added = Number.isFinite(this.#window.startUs) ? known.filter((name) => !this.#byStation.has(name)) : [];
    const packetOf = (station: string): RingPacket => {
      const { ringPacket, ...own } = this.#byStation.get(station)!;
      return ringPacket ?? { station, ...own };
    };
    const groups = [...groupBy(resumed, (station) => packetOf(station).sequence).values()];
    const [largest, ...others] = groups.sort((a, b) => b.length - a.length);
    const packet = packetOf(largest![0]!);
    const behind = [...others.flat(), ...added];
    const mayBeSent = link.protocol === 3 || isRequested(packet.station);
    if (!mayBeSent || !this.#mayUseNumber(packet, link, held))
      return { starts: startAll(requested, this.#earliestStartOf([...resumed, ...added])) };
    const catchUp = behind.length > 0 ? startAll(behind, this.#earliestStartOf(behind)) : undefined;
    return { starts: startAll(requested, { packet }), catchUp };
  }

  /** `requested` has the NET.STA of each pattern, and `held` the server's stations if it has listed them. */
  planFor(requested: readonly string[], link: Link, held?: readonly SeedLinkStation[]): ResumePlan {
    this.#noteRingPacket();
    this.#ring = undefined;
    if (link.isRingserver) return this.#planForRing(requested, link, held);
    const isRequested = matcherOf(requested);
    // Wildcards in STATION are an extension of version 3.
    const expanded = link.protocol === 3 ? held?.map(({ station }) => station).filter(isRequested) : undefined;
    const stations = [
      ...[...this.#byStation.keys()].filter(isRequested),
      ...requested.filter((station) => !hasWildcard(station)),
      ...(expanded ?? requested.filter(hasWildcard)),
    ];
    const startOf = (station: string): Start => {
      const position = this.#byStation.get(station);
      const packet = position && { ...position, station };
      return packet && this.#mayUseNumber(packet, link, held) ? { packet } : { timeUs: this.#startUsOf(station) };
    };
    return { starts: new Map(stations.map((station) => [station, startOf(station)])) };
  }
}
