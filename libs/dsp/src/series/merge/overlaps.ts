import { adjoined, sampleTimeUs, type FindingKind, type Samples, type Segment } from "@seisq/core";
import { allocate, copyInto } from "@seisq/kernels";
import type { Ledger } from "../ledger.js";
import { endOf, enter, type Piece, type Run } from "./runs.js";
import { DUPLICATE } from "./shifts.js";

const OUTRANKED = "differed between copies; the copy of the highest rank was kept";
const AVERAGED = "differed between copies of equal rank; their mean was kept";

/** Arrays end to end, as Float64 if any is. Nothing is copied if they already lie so. */
export function joinSamples(arrays: readonly Samples[]): Samples {
  const view = arrays.length === 1 ? arrays[0] : adjoined(arrays);
  if (view) return view;
  const length = arrays.reduce((sum, array) => sum + array.length, 0);
  const wide = arrays.some((array) => array instanceof Float64Array);
  const joined = wide ? allocate(Float64Array, length) : allocate(Float32Array, length);
  let offset = 0;
  for (const array of arrays) {
    copyInto(joined, array, offset);
    offset += array.length;
  }
  return joined;
}

/** The first and last grid point, and the number of them, at which something happened. */
class Tally {
  first = 0;
  last = 0;
  count = 0;

  mark(index: number): void {
    if (this.count++ === 0) this.first = index;
    this.last = index;
  }

  enter(ledger: Ledger, kind: FindingKind, what: string, run: Run): void {
    if (this.count === 0) return;
    const timeUs = (index: number): number => sampleTimeUs(run, run.rateHz, index);
    ledger.add(kind, what, timeUs(this.first), timeUs(this.last + 1), this.count);
  }
}

/** A value counts once however often it came, and the sum is in order of size: so no division of the input matters. */
function meanOfDistinct(values: Float64Array, count: number): number {
  if (count === 2) return (values[0]! + values[1]!) / 2;
  const sorted = values.subarray(0, count).sort();
  let sum = 0;
  let distinct = 0;
  for (let at = 0; at < count; at++) {
    if (at > 0 && sorted[at] === sorted[at - 1]) continue;
    sum += sorted[at]!;
    distinct++;
  }
  return sum / distinct;
}

/** Settles the grid points from `first` up to `end`, each of which all these pieces cover. */
function settle(run: Run, covering: readonly Piece[], first: number, end: number, ledger: Ledger): Samples {
  const pieces = covering.toSorted((a, b) => b.rank - a.rank);
  const wide = pieces.some(({ samples }) => samples instanceof Float64Array);
  const settled = wide ? allocate(Float64Array, end - first) : allocate(Float32Array, end - first);
  const values = new Float64Array(pieces.length);
  const outranked = new Tally();
  const averaged = new Tally();
  for (let index = first; index < end; index++) {
    let count = 0;
    let rank = 0;
    let lost = false;
    for (const piece of pieces) {
      const value = piece.samples[index - piece.index]!;
      if (Number.isNaN(value) || (count > 0 && value === values[0])) continue;
      if (count === 0) rank = piece.rank;
      if (piece.rank === rank) values[count++] = value;
      else lost = true;
    }
    settled[index - first] = count > 1 ? meanOfDistinct(values, count) : count === 1 ? values[0]! : NaN;
    if (count > 1) averaged.mark(index);
    if (lost) outranked.mark(index);
  }
  outranked.enter(ledger, "outranked", OUTRANKED, run);
  averaged.enter(ledger, "averaged", AVERAGED, run);
  if (outranked.count + averaged.count === 0) enter(ledger, "duplicate", DUPLICATE, run, first, end);
  return settled;
}

/** Gives each grid point of sorted pieces one value. There is one segment, unless a shift opened a gap. */
export function flatten(run: Run, pieces: readonly Piece[], ledger: Ledger): Segment[] {
  const segments: Segment[] = [];
  for (let next = 0; next < pieces.length;) {
    let index = pieces[next]!.index;
    const startUs = sampleTimeUs(run, run.rateHz, index);
    const arrays: Samples[] = [];
    let covering: Piece[] = [];
    for (;;) {
      covering = covering.filter((piece) => endOf(piece) > index);
      while (pieces[next]?.index === index) covering.push(pieces[next++]!);
      const [only] = covering;
      if (!only) break;
      const end = covering.reduce((least, piece) => Math.min(least, endOf(piece)), pieces[next]?.index ?? Infinity);
      if (covering.length > 1) arrays.push(settle(run, covering, index, end, ledger));
      else arrays.push(only.samples.subarray(index - only.index, end - only.index));
      index = end;
    }
    segments.push({ startUs, samples: joinSamples(arrays) });
  }
  return segments;
}
