import { SECOND_US, type Span } from "@seisq/core";
import type { RecordStream } from "@seisq/formats";
import { allocate } from "@seisq/kernels";

/** For the records that overhang a span's ends. */
const SPARE_SAMPLES = 32_768;
const MAX_STRIP_SAMPLES = 2 ** 27;
/** That of Steim-2 at its densest. */
const MOST_SAMPLES_PER_BYTE = 105 / 64;

/**
 * Gives each stream its arrays end to end. The samples of consecutive files then already lie as one run, and joining a
 * day to its margins copies nothing.
 */
export class Strips {
  readonly #left = new Map<string, Float32Array>();
  readonly #seconds: number;
  readonly #mostSamples: number;

  /** `bytes` is how much will be read for the span. */
  constructor({ startUs, endUs }: Span, bytes: number) {
    this.#seconds = (endUs - startUs) / SECOND_US;
    this.#mostSamples = bytes * MOST_SAMPLES_PER_BYTE;
  }

  /** Undefined if the stream's strip has no room for them. */
  take({ id, rateHz }: RecordStream, count: number): Float32Array | undefined {
    const name = `${rateHz} ${id}`;
    const length = Math.ceil(Math.min(this.#seconds * rateHz + SPARE_SAMPLES, this.#mostSamples));
    if (count > length || length > MAX_STRIP_SAMPLES) return undefined;
    const left = this.#left.get(name) ?? allocate(Float32Array, length);
    if (count > left.length) return undefined;
    this.#left.set(name, left.subarray(count));
    return left.subarray(0, count);
  }
}
