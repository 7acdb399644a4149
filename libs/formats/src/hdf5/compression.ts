// Chooses how the chunks of a dataset are compressed. Only HDF5's own filters are used, which every reader has.
import { deflateSync } from "node:zlib";
import type { Samples } from "@seisq/core";
import { deflateShuffled, shuffled } from "@seisq/kernels";
import { bytesOf } from "../seisio/writer.js";

/** What a dataset holds: samples, or the bytes of a document. */
export type Values = Samples | Int8Array;

const SHUFFLE_FILTER = 2;
const DEFLATE_FILTER = 1;

/** The number of samples on which both ways to compress are tried. */
const TRIAL_SAMPLES = 16_384;
/** Without the shuffle, zlib seldom makes samples smaller than this share of their size. */
const GOOD_RATIO = 0.4;

export interface Filter {
  readonly id: number;
  readonly parameter: number;
}

export interface Compression {
  /** In the order in which `encode` applies them. */
  readonly filters: readonly Filter[];
  encode(chunk: Values): Uint8Array;
}

const NONE: Compression = { filters: [], encode: bytesOf };

const deflateAlone = (level: number): Compression => ({
  filters: [{ id: DEFLATE_FILTER, parameter: level }],
  encode: (chunk) => deflateSync(bytesOf(chunk), { level }),
});

const shuffleAndDeflate = (level: number, sampleBytes: number): Compression => ({
  filters: [
    { id: SHUFFLE_FILTER, parameter: sampleBytes },
    { id: DEFLATE_FILTER, parameter: level },
  ],
  encode: (chunk) =>
    level === 1 ? deflateShuffled(chunk as Samples) : deflateSync(shuffled(chunk as Samples), { level }),
});

/**
 * The shuffle suits whole counts and filtered samples. Counts that were divided by a gain are the exception: each of
 * their bytes looks like noise, but whole samples recur, which deflate finds only if they are not shuffled.
 */
export function compressionFor(values: Values, level: number): Compression {
  if (level === 0) return NONE;
  const alone = deflateAlone(level);
  if (values instanceof Int8Array) return alone;
  const withShuffle = shuffleAndDeflate(level, values.BYTES_PER_ELEMENT);
  const first = Math.max(0, Math.floor((values.length - TRIAL_SAMPLES) / 2));
  const trial = values.subarray(first, first + TRIAL_SAMPLES);
  const shuffledBytes = withShuffle.encode(trial).length;
  if (shuffledBytes <= GOOD_RATIO * trial.byteLength) return withShuffle;
  return alone.encode(trial).length < 0.9 * shuffledBytes ? alone : withShuffle;
}
