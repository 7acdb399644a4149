import { adjoined, sampleTimeUs, type FindingKind, type Samples, type Segment } from "@seisq/core";
import { allocate, copyInto } from "@seisq/kernels";
import type { ProcessingLog } from "../../common/processing-log.js";
import { endOf, logChange, type Piece, type Run } from "./runs.js";
import { DUPLICATE } from "./shifts.js";

const OUTRANKED = "differed between copies; the copy of the highest rank was kept";
const AVERAGED = "differed between copies of equal rank; their mean was kept";

/** Concatenates arrays, as Float64 if any of them is. Returns a view without copying if they are adjacent in memory. */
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

/** Counts marked grid points, and remembers the first and the last. */
class PointCounter {
  first = 0;
  last = 0;
  count = 0;

  mark(index: number): void {
    if (this.count++ === 0) this.first = index;
    this.last = index;
  }

  addTo(log: ProcessingLog, kind: FindingKind, what: string, run: Run): void {
    if (this.count === 0) return;
    const timeUs = (index: number): number => sampleTimeUs(run, run.rateHz, index);
    log.add(kind, what, timeUs(this.first), timeUs(this.last + 1), this.count);
  }
}

/**
 * Each distinct value counts once, and values are summed in sorted order, so the result does not depend on how the
 * input was split.
 */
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

/**
 * Chooses one value for each grid point from `first` up to `end`. Every piece in `covering` covers that whole range.
 */
function resolveOverlap(run: Run, covering: readonly Piece[], first: number, end: number, log: ProcessingLog): Samples {
  const pieces = covering.toSorted((a, b) => b.rank - a.rank);
  const wide = pieces.some(({ samples }) => samples instanceof Float64Array);
  const resolved = wide ? allocate(Float64Array, end - first) : allocate(Float32Array, end - first);
  const values = new Float64Array(pieces.length);
  const outranked = new PointCounter();
  const averaged = new PointCounter();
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
    resolved[index - first] = count > 1 ? meanOfDistinct(values, count) : count === 1 ? values[0]! : NaN;
    if (count > 1) averaged.mark(index);
    if (lost) outranked.mark(index);
  }
  outranked.addTo(log, "outranked", OUTRANKED, run);
  averaged.addTo(log, "averaged", AVERAGED, run);
  if (outranked.count + averaged.count === 0) logChange(log, "duplicate", DUPLICATE, run, first, end);
  return resolved;
}

/** Resolves the overlaps between sorted pieces. The result is one segment, unless a shift opened a gap. */
export function resolveOverlaps(run: Run, pieces: readonly Piece[], log: ProcessingLog): Segment[] {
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
      if (covering.length > 1) arrays.push(resolveOverlap(run, covering, index, end, log));
      else arrays.push(only.samples.subarray(index - only.index, end - only.index));
      index = end;
    }
    segments.push({ startUs, samples: joinSamples(arrays) });
  }
  return segments;
}
