import { endOf, type Piece } from "./runs.js";

/** One version of the signal, reassembled from its pieces. Versions overlap where the input has conflicting samples. */
export interface SignalVersion {
  /** Consecutive pieces, without gaps or overlaps. */
  pieces: Piece[];
  readonly rank: number;
  first: number;
  end: number;
}

/** The index in `pieces` of the piece that holds a grid point. */
export function positionOf({ pieces }: SignalVersion, index: number): number {
  let low = 0;
  let high = pieces.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (endOf(pieces[middle]!) > index) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The sample at a grid point, or undefined if the version does not cover it. */
export function valueAt(version: SignalVersion, index: number): number | undefined {
  const piece = version.pieces[positionOf(version, index)]!;
  return piece.samples[index - piece.index];
}
