// A day's samples are too many for the processor's caches, so each pass over them would wait for memory. A pass that
// changes them in place can be put off instead. It then changes each tile just before the next pass reads that tile.
import { isInHeap } from "./heap.js";

type Floats = Float32Array | Float64Array;

/** The length of a tile, for passes that are free to choose it. A shorter array fits in the caches as a whole. */
export const TILE_SAMPLES = 65_536;

/** Makes the earlier passes finish the samples before an index. */
export type Need = (end: number) => void;

/**
 * Changes an array from its start to its end. It calls `need` before it reads samples, and after each tile it yields the
 * index before which it neither reads nor changes them any more.
 */
export type Pass = (need: Need) => Iterator<number>;

/** Makes a pass of work on each sample by itself. */
export const pointwisePass = (length: number, change: (first: number, end: number) => void): Pass =>
  function* (need) {
    for (let first = 0; first < length; first += TILE_SAMPLES) {
      const end = Math.min(length, first + TILE_SAMPLES);
      need(end);
      change(first, end);
      yield end;
    }
  };

/** Begins a pass, and gives the function with which the next one makes it go on. */
function begin(pass: Pass, earlier: Need = () => {}): Need {
  const tiles = pass(earlier);
  let done = 0;
  return (end) => {
    while (done < end) {
      const tile = tiles.next();
      done = tile.done ? Infinity : tile.value;
    }
  };
}

/** Runs a whole pass at once. */
export const runPass = (pass: Pass): void => begin(pass)(Infinity);

/** The passes that have been put off. Until they are finished, nothing else may read, change or release their arrays. */
export class PendingPasses {
  /** For each array, the latest of its passes. */
  readonly #latest = new Map<Floats, Need>();

  /** Adds a pass after the earlier ones over this very array. It is run at once if putting it off would gain nothing. */
  add(samples: Floats, pass: Pass): void {
    if (samples.length <= TILE_SAMPLES || !isInHeap(samples)) runPass(pass);
    else this.#latest.set(samples, begin(pass, this.#latest.get(samples)));
  }

  /** Takes over the passes of other arrays. */
  include(other: PendingPasses): void {
    for (const [samples, need] of other.#latest) this.#latest.set(samples, need);
  }

  /** Makes an array, or a view of a part of one, ready to be read. */
  finishPart(part: Floats): void {
    if (this.#latest.size === 0 || !isInHeap(part)) return;
    for (const [{ byteOffset, byteLength, BYTES_PER_ELEMENT: width }, need] of this.#latest) {
      const endByte = part.byteOffset + part.byteLength - byteOffset;
      if (endByte > 0 && part.byteOffset < byteOffset + byteLength) need(endByte / width);
    }
  }

  finish(): void {
    for (const need of this.#latest.values()) need(Infinity);
    this.#latest.clear();
  }
}
