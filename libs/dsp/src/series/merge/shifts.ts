// Time shifts are applied to whole signal versions, so that they do not depend on where records or files end.

import { counted } from "@seisq/core";
import type { ProcessingLog } from "../../common/processing-log.js";
import { exchangePieces } from "./crossings.js";
import { compareValues, endOf, logChange, type Piece, type Run } from "./runs.js";
import { positionOf, type SignalVersion } from "./signal-version.js";

const SHIFTS = [-1, 1, -2, 2, -3, 3, -4, 4];
const MIN_SHIFTED_OVERLAP = 8;
/**
 * The number of versions that each piece or version is compared with. It keeps the run time linear at any depth of
 * overlap.
 */
const MAX_COMPARISONS = 16;

export const DUPLICATE = "came more than once with equal values; one copy was kept";

/** Compares the overlap of `a`, moved by `shift`, with `b`. */
function compare(a: SignalVersion, b: SignalVersion, shift: number): "different" | "constant" | "equal" {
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

/** Joins pieces that repeat or continue each other into versions, and drops the duplicate samples. */
function assembleVersions(run: Run, log: ProcessingLog): SignalVersion[] {
  const versions: SignalVersion[] = [];
  let open: SignalVersion[] = []; // The latest first.
  for (const piece of run.pieces) {
    const own = { pieces: [piece], rank: piece.rank, first: piece.index, end: endOf(piece) };
    open = open.filter(({ end }) => end >= own.first);
    const peers = open.filter(({ rank }) => rank === own.rank);
    const version =
      peers.find((peer) => peer.end > own.first && compare(peer, own, 0) !== "different") ??
      peers.find((peer) => peer.end === own.first);
    if (!version) {
      versions.push(own);
      open = [own, ...open.slice(0, MAX_COMPARISONS)];
      continue;
    }
    if (version.end > own.first) logChange(log, "duplicate", DUPLICATE, run, own.first, Math.min(version.end, own.end));
    if (own.end <= version.end) continue;
    version.pieces.push({ ...piece, index: version.end, samples: piece.samples.subarray(version.end - own.first) });
    version.end = own.end;
  }
  return versions;
}

function exchangeAllPieces(versions: SignalVersion[]): SignalVersion[] {
  let open: SignalVersion[] = [];
  for (const version of versions) {
    open = open.filter(({ end }) => end > version.first).slice(-MAX_COMPARISONS);
    for (const earlier of open) if (earlier.rank === version.rank) exchangePieces(earlier, version);
    open.push(version);
  }
  return versions;
}

/** The range of grid points that a run may be shifted within, without overlapping the runs next to it. */
export interface ShiftBounds {
  readonly first: number;
  readonly end: number;
}

function findShift(
  version: SignalVersion,
  candidates: readonly SignalVersion[],
  bounds: ShiftBounds,
): number | undefined {
  for (const candidate of candidates) {
    if (
      candidate.rank !== version.rank ||
      candidate.first >= version.end ||
      compare(version, candidate, 0) !== "different"
    )
      continue;
    const found = SHIFTS.find((shift) => {
      const first = version.first + shift;
      const end = version.end + shift;
      const overlap = Math.min(end, candidate.end) - Math.max(first, candidate.first);
      const fits = first >= bounds.first && end <= bounds.end;
      return fits && overlap >= MIN_SHIFTED_OVERLAP && compare(version, candidate, shift) === "equal";
    });
    if (found) return found;
  }
  return undefined;
}

/**
 * Removes duplicate samples from a run's pieces. A version that exactly matches a later one when shifted by a few
 * samples is shifted.
 */
export function deduplicateAndShift(run: Run, bounds: ShiftBounds, log: ProcessingLog): Piece[] {
  const versions = exchangeAllPieces(assembleVersions(run, log)).sort((a, b) => b.end - a.end || b.first - a.first);
  let candidates: SignalVersion[] = [];
  for (const version of versions) {
    candidates = candidates.filter(({ first }) => first < version.end).slice(0, MAX_COMPARISONS);
    const shift = findShift(version, candidates, bounds);
    candidates.push(version);
    if (!shift) continue;
    for (const piece of version.pieces) piece.index += shift;
    version.first += shift;
    version.end += shift;
    const move = `${counted(Math.abs(shift), "interval")} ${shift < 0 ? "earlier" : "later"}`;
    logChange(log, "shifted", `moved ${move}, to match overlapping data exactly`, run, version.first, version.end);
  }
  return versions.flatMap(({ pieces }) => pieces).sort((a, b) => a.index - b.index);
}
