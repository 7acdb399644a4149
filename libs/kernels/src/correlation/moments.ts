import { isInHeap } from "../heap.js";
import { centredMoments, type Moments } from "../series/sums.js";

/** A shorter part would cost more to look up than to sum. */
const LEAST_PART_SAMPLES = 2048;

/** The moments of windows that overlap. Each is put together from parts, which are summed once for all that share them. */
export class OverlappingMoments {
  readonly #partSamples: number;
  /** Those of whole parts, by address. So no sample may change while this is in use. */
  readonly #known = new Map<number, Moments>();

  constructor(stepSamples: number) {
    this.#partSamples = stepSamples * Math.ceil(LEAST_PART_SAMPLES / stepSamples);
  }

  #ofPart(part: Float32Array): Moments {
    if (part.length < this.#partSamples || !isInHeap(part)) return centredMoments(part);
    if (!this.#known.has(part.byteOffset)) this.#known.set(part.byteOffset, centredMoments(part));
    return this.#known.get(part.byteOffset)!;
  }

  of(window: Float32Array): Moments {
    let sum = 0;
    let moment = 0;
    for (let first = 0; first < window.length; first += this.#partSamples) {
      const part = window.subarray(first, first + this.#partSamples);
      const own = this.#ofPart(part);
      sum += own.sum;
      moment += own.moment + (first + (part.length - window.length) / 2) * own.sum;
    }
    return { sum, moment };
  }
}
