import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";

type Floats = Float32Array | Float64Array;

const kernel = kernelModule<{
  allInt32(samples: number, count: number, wide: boolean): number;
  prepare(
    samples: number,
    count: number,
    wide: boolean,
    before: number,
    values: number,
    differences: number,
    takes: number,
  ): void;
  pack(values: number, differences: number, takes: number, first: number, out: number, maxFrames: number): number;
  packedFrames(): number;
}>("steim-encode");

const FRAME_BYTES = 64;
const FRAME_SAMPLES = 105;
const TILE_SAMPLES = 32_768;

/** Whether every sample is a whole number that 32 bits hold. */
export function fitsInt32(samples: Floats): boolean {
  for (let first = 0; first < samples.length; first += TILE_SAMPLES) {
    const tile = samples.subarray(first, first + TILE_SAMPLES);
    if (!withScratch((scratch) => kernel().allInt32(scratch.input(tile), tile.length, tile instanceof Float64Array)))
      return false;
  }
  return true;
}

/** Packs samples that pass {@link fitsInt32} into big-endian Steim-2 frames, a record at a time. */
export class Steim2Encoder {
  readonly #samples: Floats;
  readonly #frames: Uint8Array;
  readonly #recordSamples: number;
  readonly #tileSamples: number;
  readonly #values: number;
  readonly #differences: number;
  readonly #takes: number;
  #tileStart = 0;
  #tileEnd = 0;

  private constructor(scratch: Scratch, samples: Floats, maxFrames: number) {
    this.#samples = samples;
    this.#frames = scratch.array(Uint8Array, maxFrames * FRAME_BYTES);
    this.#recordSamples = maxFrames * FRAME_SAMPLES;
    this.#tileSamples = Math.min(samples.length, Math.max(TILE_SAMPLES, 8 * this.#recordSamples));
    this.#values = scratch.bytes(this.#tileSamples * 4 + 16) + 16;
    this.#differences = scratch.bytes(this.#tileSamples * 4);
    this.#takes = scratch.bytes(this.#tileSamples);
  }

  /** Runs a synchronous task with a temporary encoder of these samples, for records of up to `maxFrames` frames. */
  static over<T>(samples: Floats, maxFrames: number, task: (encoder: Steim2Encoder) => T): T {
    if (!(maxFrames >= 1)) throw new RangeError("a record needs a frame");
    return withScratch((scratch) => task(new Steim2Encoder(scratch, samples, maxFrames)));
  }

  /**
   * Packs at least one sample from an index, until the frames are full or a difference needs more than 30 bits. The
   * next call overwrites the frames.
   */
  pack(first: number): { readonly count: number; readonly frames: Uint8Array } {
    if (!(first >= 0 && first < this.#samples.length)) throw new RangeError(`there is no sample ${first}`);
    const needed = Math.min(first + this.#recordSamples, this.#samples.length);
    if (first < this.#tileStart || needed > this.#tileEnd) this.#prepare(first);
    const frames = this.#frames;
    const index = first - this.#tileStart;
    const count = kernel().pack(
      this.#values,
      this.#differences,
      this.#takes,
      index,
      frames.byteOffset,
      frames.length / FRAME_BYTES,
    );
    const used = kernel().packedFrames() * FRAME_BYTES;
    return { count, frames: used === frames.length ? frames : frames.subarray(0, used) };
  }

  #prepare(first: number): void {
    const tile = this.#samples.subarray(first, first + this.#tileSamples);
    const before = this.#samples[Math.max(first - 1, 0)]!;
    const wide = tile instanceof Float64Array;
    withScratch((scratch) =>
      kernel().prepare(scratch.input(tile), tile.length, wide, before, this.#values, this.#differences, this.#takes),
    );
    this.#tileStart = first;
    this.#tileEnd = first + tile.length;
  }
}
