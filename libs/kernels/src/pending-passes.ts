// A day's samples are too many for the processor's caches, so each pass over them would wait for memory. A pass that
// changes them in place can be put off instead. It then changes each tile just before the next pass reads that tile.
import type { Floats } from "./floats.js";
import { isInHeap } from "./heap.js";

/** The length of a tile, for passes that are free to choose it. A shorter array fits in the caches as a whole. */
export const TILE_SAMPLES = 65_536;

/** Makes the earlier passes finish the samples before an index. */
export type Advance = (end: number) => void;

/**
 * Changes an array from its start to its end. It calls `advance` before it reads samples, and after each tile it yields the
 * index before which it neither reads nor changes them any more.
 */
export type Pass = (advance: Advance) => Iterator<number>;

/** Makes a pass of work on each sample by itself. */
const pointwisePass = (length: number, change: (first: number, end: number) => void): Pass =>
  function* (advance) {
    for (let first = 0; first < length; first += TILE_SAMPLES) {
      const end = Math.min(length, first + TILE_SAMPLES);
      advance(end);
      change(first, end);
      yield end;
    }
  };

/** Begins a pass, and gives the function with which the next one makes it go on. */
function begin(pass: Pass, earlier: Advance = () => {}): Advance {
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

export const paysToPutOff = (samples: Floats): boolean => samples.length > TILE_SAMPLES && isInHeap(samples);

/** The passes that have been put off. Until they are finished, nothing else may read, change or release their arrays. */
export class PendingPasses {
  /** For each array, the latest of its passes. */
  readonly #latest = new Map<Floats, Advance>();

  /** Adds a pass after the earlier ones over this very array. It is run at once if putting it off would gain nothing. */
  add(samples: Floats, pass: Pass): void {
    if (paysToPutOff(samples)) this.#latest.set(samples, begin(pass, this.#latest.get(samples)));
    else runPass(pass);
  }

  /** Like {@link add}, for work on each sample by itself, which `change` does for a range of indices. */
  addPointwise(samples: Floats, change: (first: number, end: number) => void): void {
    this.add(samples, pointwisePass(samples.length, change));
  }

  /** Takes over the passes of other arrays. */
  include(other: PendingPasses): void {
    for (const [samples, advance] of other.#latest) this.#latest.set(samples, advance);
  }

  /** Makes an array, or a view of a part of one, ready to be read. */
  finishPart(part: Floats): void {
    if (this.#latest.size === 0 || !isInHeap(part)) return;
    for (const [{ byteOffset, byteLength, BYTES_PER_ELEMENT: width }, advance] of this.#latest) {
      const endByte = part.byteOffset + part.byteLength - byteOffset;
      if (endByte > 0 && part.byteOffset < byteOffset + byteLength) advance(endByte / width);
    }
  }

  finish(): void {
    for (const advance of this.#latest.values()) advance(Infinity);
    this.#latest.clear();
  }
}
