// Where two overlapping strands are both cut at one grid point, times alone cannot tell which piece continues which.
// That matters only if one is a delayed copy of the other, and then the samples tell.

import { compareValues, endOf, type Piece } from "./runs.js";
import { positionOf, valueAt, type Strand } from "./strand.js";

const DELAYS = [1, 2, 3, 4];

/** The points of the overlap, with its ends, at which neither strand is in the middle of a piece. */
function jointsOf(a: Strand, b: Strand): number[] {
  const first = Math.max(a.first, b.first);
  const end = Math.min(a.end, b.end);
  const cuts = [first];
  for (let at = positionOf(b, first); at < b.pieces.length && endOf(b.pieces[at]!) < end; at++)
    cuts.push(endOf(b.pieces[at]!));
  const isCut = (strand: Strand, index: number): boolean =>
    index === strand.end || strand.pieces[positionOf(strand, index)]!.index === index;
  return first < end ? [...cuts, end].filter((index) => isCut(a, index) && isCut(b, index)) : [];
}

/**
 * For each span that the joints make, the strand that leads there, such that the other always repeats the leader
 * `delay` samples later. Undefined if there is no such choice.
 */
function findLeaders(a: Strand, b: Strand, joints: readonly number[], delay: number): Strand[] | undefined {
  const other = (strand: Strand): Strand => (strand === a ? b : a);
  const bounds = [Math.max(a.first, b.first), ...joints, Math.min(a.end, b.end) + delay];
  const leaders: Strand[] = [];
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
  // Outside the overlap one choice always fits, for want of samples to compare. The other is tried first.
  const firstChoice = (span: number): Strand => {
    if (span === 0) return a.first <= b.first ? a : b;
    return span === joints.length ? (a.end <= b.end ? a : b) : leaders[span - 1]!;
  };

  leaders.push(firstChoice(0));
  for (let tries = 4 * joints.length + 256; tries > 0; tries--) {
    if (fits(leaders.length - 1)) {
      if (leaders.length > joints.length) return leaders;
      leaders.push(firstChoice(leaders.length));
      continue;
    }
    while (leaders.length > 0 && leaders.at(-1) !== firstChoice(leaders.length - 1)) leaders.pop();
    if (leaders.length === 0) break;
    leaders.push(other(leaders.pop()!));
  }
  return undefined;
}

/** Exchanges pieces between two strands, if that makes one a delayed copy of the other. */
export function uncross(a: Strand, b: Strand): void {
  const joints = jointsOf(a, b);
  if (joints.length === 0) return;
  const leaders = DELAYS.reduce<Strand[] | undefined>(
    (found, delay) => found ?? findLeaders(a, b, joints, delay),
    undefined,
  );
  if (!leaders || leaders.every((leader) => leader === leaders[0])) return;

  const [ofA, ofB]: [Piece[], Piece[]] = [[], []];
  for (const strand of [a, b]) {
    let span = 0;
    for (const piece of strand.pieces) {
      while (span < joints.length && joints[span]! <= piece.index) span++;
      ((strand === a) === (leaders[span] === leaders[0]) ? ofA : ofB).push(piece);
    }
  }
  if (ofA.length === 0 || ofB.length === 0) return;
  for (const [strand, pieces] of [
    [a, ofA],
    [b, ofB],
  ] as const) {
    strand.pieces = pieces.sort((left, right) => left.index - right.index);
    strand.first = pieces[0]!.index;
    strand.end = endOf(pieces.at(-1)!);
  }
}
