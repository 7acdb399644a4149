import { endOf, type Piece } from "./runs.js";

/** One version of the signal, pieced together again however it was divided or repeated. */
export interface Strand {
  /** End to end. */
  pieces: Piece[];
  readonly rank: number;
  first: number;
  end: number;
}

/** The position in a strand of the piece that holds a grid point. */
export function positionOf({ pieces }: Strand, index: number): number {
  let low = 0;
  let high = pieces.length - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (endOf(pieces[middle]!) > index) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** A strand's sample at a grid point, if it has one there. */
export function valueAt(strand: Strand, index: number): number | undefined {
  const piece = strand.pieces[positionOf(strand, index)]!;
  return piece.samples[index - piece.index];
}
