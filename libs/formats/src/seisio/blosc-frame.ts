// The layout of a Blosc 1 frame, which holds the samples of one compressed channel.

export const FRAME_HEADER_BYTES = 16;
export const FRAME_VERSION = 2;
export const CODEC_VERSION = 1;
export const OFFSET = {
  version: 0,
  codecVersion: 1,
  flags: 2,
  width: 3,
  plainBytes: 4,
  blockBytes: 8,
  frameBytes: 12,
} as const;
export const FLAG = {
  shuffled: 0x01,
  stored: 0x02,
  bitShuffled: 0x04,
  reserved: 0x08,
  unsplit: 0x10,
  lz4: 0x20,
} as const;

/** The maximum uncompressed size of a frame. */
export const MAX_FRAME_PLAIN_BYTES = 2 ** 31 - 1 - FRAME_HEADER_BYTES;

/**
 * A block with fewer samples is one stream, and so is a short last block. Other blocks have one stream for each byte of
 * a sample.
 */
export const MIN_SPLIT_SAMPLES = 128;

/** The bytes in a sample. */
export type Width = 4 | 8;

export const arrayKind = (width: Width): Float32ArrayConstructor | Float64ArrayConstructor =>
  width === 8 ? Float64Array : Float32Array;
