// When two overlapping versions of a signal are both split at the same sample, times alone do not show which piece
// continues which. That matters only if one version is a delayed copy of the other, and then the sample values show it.

import { compareValues, endOf, type Piece } from "./runs.js";
import { positionOf, valueAt, type SignalVersion } from "./signal-version.js";

const DELAYS = [1, 2, 3, 4];

/** The indices in the overlap, including its ends, at which both versions have a piece boundary. */
function sharedBoundaries(a: SignalVersion, b: SignalVersion): number[] {
  const first = Math.max(a.first, b.first);
  const end = Math.min(a.end, b.end);
  const cuts = [first];
  for (let at = positionOf(b, first); at < b.pieces.length && endOf(b.pieces[at]!) < end; at++)
    cuts.push(endOf(b.pieces[at]!));
  const isCut = (version: SignalVersion, index: number): boolean =>
    index === version.end || version.pieces[positionOf(version, index)]!.index === index;
  return first < end ? [...cuts, end].filter((index) => isCut(a, index) && isCut(b, index)) : [];
}

/**
 * For each span between shared boundaries, chooses the leading version, such that the other always repeats the leader
 * `delay` samples later. Returns undefined if there is no such choice.
 */
function findLeaders(
  a: SignalVersion,
  b: SignalVersion,
  boundaries: readonly number[],
  delay: number,
): SignalVersion[] | undefined {
  const other = (version: SignalVersion): SignalVersion => (version === a ? b : a);
  const bounds = [Math.max(a.first, b.first), ...boundaries, Math.min(a.end, b.end) + delay];
  const leaders: SignalVersion[] = [];
  const fits = (span: number): boolean => {
    for (let index = bounds[span]!; index < bounds[span + 1]!; index++) {
      let earlier = span;
      while (earlier > 0 && index - delay < bounds[earlier]!) earlier--;
      const led = valueAt(leaders[earlier]!, index - delay);
      const repeated = valueAt(other(leaders[span]!), index);
      if (led !== undefined && repeated !== undefined && compareValues(led, repeated) !== 0) return false;
    }
    return true;
  };
  // Outside the overlap, one choice always fits because it has no samples to compare. Try the other choice first.
  const firstChoice = (span: number): SignalVersion => {
    if (span === 0) return a.first <= b.first ? a : b;
    return span === boundaries.length ? (a.end <= b.end ? a : b) : leaders[span - 1]!;
  };

  leaders.push(firstChoice(0));
  for (let tries = 4 * boundaries.length + 256; tries > 0; tries--) {
    if (fits(leaders.length - 1)) {
      if (leaders.length > boundaries.length) return leaders;
      leaders.push(firstChoice(leaders.length));
      continue;
    }
    while (leaders.length > 0 && leaders.at(-1) !== firstChoice(leaders.length - 1)) leaders.pop();
    if (leaders.length === 0) break;
    leaders.push(other(leaders.pop()!));
  }
  return undefined;
}

/** Exchanges pieces between two versions, if that makes one a delayed copy of the other. */
export function exchangePieces(a: SignalVersion, b: SignalVersion): void {
  const boundaries = sharedBoundaries(a, b);
  if (boundaries.length === 0) return;
  const leaders = DELAYS.reduce<SignalVersion[] | undefined>(
    (found, delay) => found ?? findLeaders(a, b, boundaries, delay),
    undefined,
  );
  if (!leaders || leaders.every((leader) => leader === leaders[0])) return;

  const ofA: Piece[] = [];
  const ofB: Piece[] = [];
  for (const version of [a, b]) {
    let span = 0;
    for (const piece of version.pieces) {
      while (span < boundaries.length && boundaries[span]! <= piece.index) span++;
      ((version === a) === (leaders[span] === leaders[0]) ? ofA : ofB).push(piece);
    }
  }
  if (ofA.length === 0 || ofB.length === 0) return;
  for (const [version, pieces] of [
    [a, ofA],
    [b, ofB],
  ] as const) {
    version.pieces = pieces.sort((left, right) => left.index - right.index);
    version.first = pieces[0]!.index;
    version.end = endOf(pieces.at(-1)!);
  }
}
