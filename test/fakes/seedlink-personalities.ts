// How three kinds of SeedLink server choose the packets for a connection.
import { matchesWildcard, splitId } from "@seisq/core";
import { stationOf, type Packet } from "./seedlink-frames.js";

/** What a client has asked of one STATION. */
export interface Wish {
  station: string;
  selectors: string[];
  /** The number of the first packet. Undefined if it has named none. */
  next?: number | "ALL";
  startUs?: number;
  endUs?: number;
}

/** Is shown each packet that the server holds or gets, in order, and says what to do. */
export type Chooser = (packet: Packet) => "send" | "skip" | "end";

export interface Personality {
  hello: string;
  /** Whether the packets of all stations are numbered in one series. */
  hasOneSeries: boolean;
  /** Whether STATION may name a station that it does not have, or a pattern. */
  takesAnyStation: boolean;
  chooser(wishes: Wish[], held: Packet[], protocol: number): Chooser;
}

function selects({ station, selectors }: Wish, id: string, protocol: number) {
  const { location, channel } = splitId(id);
  const fits = (selector: string) => {
    const [codes] = selector.split(".");
    if (protocol === 4) return matchesWildcard(codes, `${location}_${[...channel].join("_")}`);
    return (
      matchesWildcard(codes.slice(-3), channel) &&
      (codes.length <= 3 || matchesWildcard(codes.slice(0, -3).replace("--", "  "), location.padEnd(2)))
    );
  };
  return matchesWildcard(station, stationOf(id)) && (selectors.length === 0 || selectors.some(fits));
}

/** Each station starts by itself. One whose number is unknown starts at the oldest packet after it. */
function stationByStation(wishes: Wish[], held: Packet[], protocol: number): Chooser {
  const old = new Set(held);
  const ended = new Set<Wish>();
  return (packet) => {
    const wish = wishes.find(({ station }) => matchesWildcard(station, stationOf(packet.id)));
    if (!wish || !selects(wish, packet.id, protocol)) return "skip";
    const { next, startUs = -Infinity, endUs = Infinity } = wish;
    const isDue = typeof next === "number" ? packet.sequence >= next : next === "ALL" || wish.startUs !== undefined;
    if (old.has(packet) && !isDue) return "skip";
    // In version 3, the time beside a number is not a filter.
    const isFiltered = protocol === 4 || typeof next !== "number";
    if (packet.startUs < endUs) return isFiltered && packet.lastUs < startUs ? "skip" : "send";
    return protocol === 3 && ended.add(wish).size === wishes.length ? "end" : "skip";
  };
}

const secondOf = (timeUs: number) => Math.floor(timeUs / 1e6);

/** The index in the ring at which a connection starts. The ring's length stands for the next new packet. */
function ringStart(wishes: Wish[], ring: Packet[], isSelected: (packet: Packet) => boolean): number {
  // A number counts only if the packet before it is held, and has the second that came with the number.
  const before = wishes.map(({ next, startUs }) =>
    ring.findIndex(
      (packet) =>
        packet.sequence + 1 === next && (startUs === undefined || secondOf(startUs) === secondOf(packet.startUs)),
    ),
  );
  if (Math.max(...before) >= 0) return Math.max(...before) + 1;
  const startUs = Math.min(...wishes.map((wish) => wish.startUs ?? Infinity));
  // A search by time never finds the very oldest packet.
  const first = ring.findIndex((packet, index) => index > 0 && isSelected(packet) && packet.lastUs > startUs);
  return first < 0 ? ring.length : first;
}

/** One position and one window for all stations. A window ends when every channel that has been seen has passed it. */
function oneRing(wishes: Wish[], held: Packet[], protocol: number): Chooser {
  const isSelected = ({ id }: Packet) => wishes.some((wish) => selects(wish, id, protocol));
  const passed = new Set(held.slice(0, ringStart(wishes, held, isSelected)));
  const endsUs = wishes.flatMap(({ endUs }) => endUs ?? []);
  const hasEnded = new Map<string, boolean>();
  return (packet) => {
    if (passed.has(packet) || !isSelected(packet)) return "skip";
    if (endsUs.length === 0) return "send";
    hasEnded.set(packet.id, hasEnded.get(packet.id) || packet.startUs > Math.max(...endsUs));
    if ([...hasEnded.values()].every(Boolean)) return "end";
    return hasEnded.get(packet.id) ? "skip" : "send";
  };
}

export const PERSONALITIES = {
  /** After the source of ringserver 4.5, and recordings of it. */
  ringserver: {
    hello: "SeedLink v4.0 (RingServer/4.5.3) :: SLPROTO:4.0 SLPROTO:3.1 CAP WS:13",
    hasOneSeries: true,
    takesAnyStation: true,
    chooser: oneRing,
  },
  /** After the manual of SeisComP's server, which has only version 3. */
  seiscomp: {
    hello: "SeedLink v3.3 (2020.122)",
    hasOneSeries: false,
    takesAnyStation: false,
    chooser: stationByStation,
  },
  /** After the FDSN's specification of version 4. */
  standard: {
    hello: "SeedLink v4.0 (fake) :: SLPROTO:4.0",
    hasOneSeries: false,
    takesAnyStation: true,
    chooser: stationByStation,
  },
} satisfies Record<string, Personality>;
