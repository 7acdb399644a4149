// Shifts move whole strands, so that they do not depend on where records or files happen to end.

import { counted } from "@seisq/core";
import type { Ledger } from "../ledger.js";
import { uncross } from "./crossings.js";
import { compareValues, endOf, enter, type Piece, type Run } from "./runs.js";
import { positionOf, type Strand } from "./strand.js";

const SHIFTS = [-1, 1, -2, 2, -3, 3, -4, 4];
const LEAST_SHIFTED_OVERLAP = 8;
/** How many strands each piece or strand is held against. It keeps the time linear whatever the depth of overlap. */
const MOST_RIVALS = 16;

export const DUPLICATE = "came more than once with equal values; one copy was kept";

/** Compares the overlap of `a`, moved by `shift`, with `b`. */
function compare(a: Strand, b: Strand, shift: number): "different" | "constant" | "equal" {
  const end = Math.min(a.end + shift, b.end);
  let least = Infinity;
  let most = -Infinity;
  for (let index = Math.max(a.first + shift, b.first); index < end;) {
    const left = a.pieces[positionOf(a, index - shift)]!;
    const right = b.pieces[positionOf(b, index)]!;
    for (const stop = Math.min(end, endOf(left) + shift, endOf(right)); index < stop; index++) {
      const value = left.samples[index - shift - left.index]!;
      const other = right.samples[index - right.index]!;
      if (value !== other && compareValues(value, other) !== 0) return "different";
      if (value < least) least = value;
      if (value > most) most = value;
    }
  }
  return least < most ? "equal" : "constant";
}

/** Chains pieces that repeat or continue each other, and drops what they repeat. */
function gather(run: Run, ledger: Ledger): Strand[] {
  const strands: Strand[] = [];
  let open: Strand[] = []; // The latest first.
  for (const piece of run.pieces) {
    const own = { pieces: [piece], rank: piece.rank, first: piece.index, end: endOf(piece) };
    open = open.filter(({ end }) => end >= own.first);
    const peers = open.filter(({ rank }) => rank === own.rank);
    const strand =
      peers.find((peer) => peer.end > own.first && compare(peer, own, 0) !== "different") ??
      peers.find((peer) => peer.end === own.first);
    if (!strand) {
      strands.push(own);
      open = [own, ...open.slice(0, MOST_RIVALS)];
      continue;
    }
    if (strand.end > own.first) enter(ledger, "duplicate", DUPLICATE, run, own.first, Math.min(strand.end, own.end));
    if (own.end <= strand.end) continue;
    strand.pieces.push({ ...piece, index: strand.end, samples: piece.samples.subarray(strand.end - own.first) });
    strand.end = own.end;
  }
  return strands;
}

function uncrossAll(strands: Strand[]): Strand[] {
  let open: Strand[] = [];
  for (const strand of strands) {
    open = open.filter(({ end }) => end > strand.first).slice(-MOST_RIVALS);
    for (const earlier of open) if (earlier.rank === strand.rank) uncross(earlier, strand);
    open.push(strand);
  }
  return strands;
}

/** The grid points that a run may spread over without meeting its neighbours. */
export interface Room {
  readonly first: number;
  readonly end: number;
}

function findShift(strand: Strand, rivals: readonly Strand[], room: Room): number | undefined {
  for (const rival of rivals) {
    if (rival.rank !== strand.rank || rival.first >= strand.end || compare(strand, rival, 0) !== "different") continue;
    const found = SHIFTS.find((shift) => {
      const first = strand.first + shift;
      const end = strand.end + shift;
      const overlap = Math.min(end, rival.end) - Math.max(first, rival.first);
      const fits = first >= room.first && end <= room.end;
      return fits && overlap >= LEAST_SHIFTED_OVERLAP && compare(strand, rival, shift) === "equal";
    });
    if (found) return found;
  }
  return undefined;
}

/** A run's pieces without repeats, and with strands moved that match a later one exactly a few samples away. */
export function untangle(run: Run, room: Room, ledger: Ledger): Piece[] {
  const strands = uncrossAll(gather(run, ledger)).sort((a, b) => b.end - a.end || b.first - a.first);
  let rivals: Strand[] = [];
  for (const strand of strands) {
    rivals = rivals.filter(({ first }) => first < strand.end).slice(0, MOST_RIVALS);
    const shift = findShift(strand, rivals, room);
    rivals.push(strand);
    if (!shift) continue;
    for (const piece of strand.pieces) piece.index += shift;
    strand.first += shift;
    strand.end += shift;
    const move = `${counted(Math.abs(shift), "interval")} ${shift < 0 ? "earlier" : "later"}`;
    enter(ledger, "shifted", `moved ${move}, to match overlapping data exactly`, run, strand.first, strand.end);
  }
  return strands.flatMap(({ pieces }) => pieces).sort((a, b) => a.index - b.index);
}
