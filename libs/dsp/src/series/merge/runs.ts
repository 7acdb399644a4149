import { sampleTimeUs, SECOND_US, type FindingKind, type Samples, type Segment } from "@seisq/core";
import type { ProcessingLog } from "../../common/processing-log.js";

/** An input segment of a merge, with its position in its run. */
export interface Piece {
  readonly startUs: number;
  readonly samples: Samples;
  readonly rank: number;
  /** The rate that its own channel states. */
  readonly rateHz: number;
  /** The grid point of its first sample, within its run. */
  index: number;
}

/** Pieces that touch or overlap, in order, on the grid of the first. */
export interface Run {
  readonly startUs: number;
  readonly rateHz: number;
  readonly pieces: Piece[];
  length: number;
  overlaps: boolean;
}

/** `rateHz` is the rate that the segments' channel states. */
export function piecesOf(segments: readonly Segment[], rateHz: number): Piece[] {
  const pieces: Piece[] = [];
  for (const { startUs, samples, rank = 0 } of segments) pieces.push({ startUs, samples, rank, rateHz, index: 0 });
  return pieces;
}

export const endOf = (piece: Piece): number => piece.index + piece.samples.length;

/** Logs a change to a run's grid points from `first` up to `end`. */
export function logChange(
  log: ProcessingLog,
  kind: FindingKind,
  what: string,
  run: Run,
  first: number,
  end: number,
): void {
  log.add(kind, what, sampleTimeUs(run, run.rateHz, first), sampleTimeUs(run, run.rateHz, end), end - first);
}

/** Orders numbers with NaN last. */
export const compareValues = (a: number, b: number): number => (a < b ? -1 : a > b ? 1 : +(a !== a) - +(b !== b));

/** A total order, so that the order of the input cannot matter. */
function comparePieces(a: Piece, b: Piece): number {
  let order = a.startUs - b.startUs || b.samples.length - a.samples.length || b.rank - a.rank || a.rateHz - b.rateHz;
  for (let at = 0; order === 0 && at < a.samples.length; at++) order = compareValues(a.samples[at]!, b.samples[at]!);
  return order;
}

/**
 * Groups pieces into runs, placing each at the nearest grid point. A piece that starts over half an interval late
 * begins a new run.
 */
export function groupIntoRuns(pieces: Piece[], rateHz: number): Run[] {
  const runs: Run[] = [];
  let run: Run | undefined;
  for (const piece of pieces.sort(comparePieces)) {
    piece.index = run ? Math.max(0, Math.ceil(((piece.startUs - run.startUs) * rateHz) / SECOND_US - 0.5)) : 0;
    if (run && piece.index <= run.length) {
      run.overlaps ||= piece.index < run.length;
      run.length = Math.max(run.length, endOf(piece));
      run.pieces.push(piece);
    } else {
      piece.index = 0;
      runs.push((run = { startUs: piece.startUs, rateHz, pieces: [piece], length: endOf(piece), overlaps: false }));
    }
  }
  return runs;
}

/** How much later a sample's own time is than its grid point, in microseconds. */
export function offsetUs(run: Run, piece: Piece, sample: number): number {
  return piece.startUs - run.startUs + (sample / piece.rateHz - (piece.index + sample) / run.rateHz) * SECOND_US;
}

/** The rates of the pieces in which the run's rate would move a sample by more than half an interval. */
export function incompatibleRates(runs: readonly Run[]): Set<number> {
  const rates = new Set<number>();
  for (const run of runs) {
    for (const piece of run.pieces) {
      if (piece.rateHz === run.rateHz) continue;
      if (Math.abs(offsetUs(run, piece, piece.samples.length - 1)) > SECOND_US / run.rateHz / 2)
        rates.add(piece.rateHz);
    }
  }
  return rates;
}
