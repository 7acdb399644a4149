import { SeisqError, type Samples } from "@seisq/core";
import {
  allocate,
  BLOSC_BLOCK_OVERHEAD,
  BloscPacker,
  copyInto,
  crc32,
  isInHeap,
  release,
  type Lz4Encoder,
  type PendingPasses,
} from "@seisq/kernels";
import {
  arrayKind,
  CODEC_VERSION,
  FLAG,
  FRAME_HEADER_BYTES,
  FRAME_VERSION,
  MAX_FRAME_PLAIN_BYTES,
  MIN_SPLIT_SAMPLES,
  OFFSET,
  type Width,
} from "./blosc-frame.js";
import { bytesOf } from "./writer.js";

/**
 * At this size a block and its byte planes fit in a CPU core's cache, and a short window reads little more than one
 * block.
 */
export const DEFAULT_BLOCK_SAMPLES = 32_768;

/** Channels with fewer samples use lz4-napi, which compresses better but is several times slower. */
const MIN_KERNEL_SAMPLES = 2048;

/** So many compressed bytes are added to a checksum at once, while they are still in the cache. */
const CHECKED_BYTES = 262_144;

/** Blosc stores inputs smaller than this uncompressed. */
const MIN_PACKED_BYTES = 128;

/** The samples of a channel, in arrays that need not be contiguous or of the same type. */
export interface SampleArrays {
  readonly arrays: readonly Samples[];
  readonly count: number;
  readonly width: Width;
}

/** Yields the samples in blocks. A block is a view where possible, and otherwise a copy in one reused array. */
function* blocksOf(
  { arrays, count, width }: SampleArrays,
  blockSamples: number,
  pending?: PendingPasses,
): Generator<Samples> {
  let gathered: Samples | undefined;
  let index = 0;
  let used = 0;
  const next = (most: number): Samples => {
    if (used === arrays[index]!.length) {
      index++;
      used = 0;
    }
    const piece = arrays[index]!.subarray(used, used + most);
    used += piece.length;
    pending?.finishPart(piece);
    return piece;
  };
  for (let first = 0; first < count; first += blockSamples) {
    const length = Math.min(blockSamples, count - first);
    let piece = next(length);
    if (piece.length === length && piece.BYTES_PER_ELEMENT === width) {
      yield piece;
      continue;
    }
    gathered ??= allocate<Samples>(arrayKind(width), blockSamples);
    copyInto(gathered, piece);
    for (let filled = piece.length; filled < length; filled += piece.length)
      copyInto(gathered, (piece = next(length - filled)), filled);
    yield gathered.subarray(0, length);
  }
  if (gathered) release(gathered);
}

/** What only seisq's own code may ask for. */
export interface OwnFrameOptions {
  /** The samples are no longer needed, and no two channels share any, so compressing may overwrite them. */
  readonly reuse?: boolean | undefined;
  /** The passes that the samples still lack. Each block is finished just before it is compressed. */
  readonly pending?: PendingPasses | undefined;
  /** Is given the CRC-32 of those parts for which that costs less now than afterwards. */
  readonly checksums?: Map<Uint8Array, number>;
}

/** Options of {@link encodeFrame}. */
export interface FrameOptions extends OwnFrameOptions {
  readonly blockSamples?: number | undefined;
  readonly encoder?: Lz4Encoder;
}

/** The CRC-32 of the start of an array, which follows the bytes as they are written. */
class RunningChecksum {
  readonly #bytes: Uint8Array;
  #end = 0;
  #value = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** Is told that the bytes up to `end` are final. */
  follow(end: number): void {
    if (end - this.#end >= CHECKED_BYTES) this.valueAt(end);
  }

  valueAt(end: number): number {
    this.#value = crc32(this.#bytes.subarray(this.#end, end), this.#value);
    this.#end = end;
    return this.#value;
  }
}

/** The bytes of samples that lie in one array of the kernels' memory, where blocks can take their place. */
function reusableBytes({ arrays, width }: SampleArrays): Uint8Array | undefined {
  const [first] = arrays;
  return arrays.length === 1 && first!.BYTES_PER_ELEMENT === width && isInHeap(first!) ? bytesOf(first!) : undefined;
}

/**
 * Compresses samples to a Blosc frame with LZ4 and the byte shuffle, in parts. The first comes from `allocate`. With
 * `reuse`, a second part lies where the samples were, which spares the memory for a second copy of them.
 */
export function encodeFrame(samples: SampleArrays, options: FrameOptions = {}): Uint8Array[] {
  const { blockSamples: maxBlockSamples = DEFAULT_BLOCK_SAMPLES } = options;
  const { encoder = samples.count < MIN_KERNEL_SAMPLES ? "library" : "kernel" } = options;
  const { count, width } = samples;
  const plainBytes = count * width;
  if (plainBytes > MAX_FRAME_PLAIN_BYTES)
    throw new SeisqError("limit", `${count} samples are past the 2 GiB that can be compressed as one channel`);
  const blockSamples = Math.min(maxBlockSamples, count);
  const blockCount = plainBytes < MIN_PACKED_BYTES ? 0 : Math.ceil(count / blockSamples);
  const frame = allocate(Uint8Array, FRAME_HEADER_BYTES + plainBytes + blockCount * (4 + BLOSC_BLOCK_OVERHEAD));
  const view = new DataView(frame.buffer, frame.byteOffset, frame.length);

  const split = blockSamples >= MIN_SPLIT_SAMPLES;
  let flags: number = FLAG.lz4 | FLAG.shuffled | (split ? 0 : FLAG.unsplit);
  let size = FRAME_HEADER_BYTES + 4 * blockCount;
  const reusable = options.reuse ? reusableBytes(samples) : undefined;
  const checksum = reusable && options.checksums && new RunningChecksum(reusable);
  let firstPartBytes: number | undefined;
  BloscPacker.over(blockSamples * width, encoder, (packer) => {
    let done = 0;
    for (const block of blockCount > 0 ? blocksOf(samples, blockSamples, options.pending) : []) {
      // Overwriting begins once so much is saved that the frame will be smaller than the samples, whatever follows.
      const savedBytes = done * blockSamples * width - size;
      if (reusable && savedBytes > (blockCount - done) * BLOSC_BLOCK_OVERHEAD) firstPartBytes ??= size;
      const streamCount = split && block.length === blockSamples ? width : 1;
      view.setInt32(FRAME_HEADER_BYTES + 4 * done++, size, true);
      size += packer.pack(
        block,
        streamCount,
        firstPartBytes === undefined ? frame : reusable!,
        size - (firstPartBytes ?? 0),
      );
      if (firstPartBytes !== undefined) checksum?.follow(size - firstPartBytes);
    }
  });
  if (blockCount === 0 || size > FRAME_HEADER_BYTES + plainBytes) {
    flags |= FLAG.stored | FLAG.unsplit;
    size = FRAME_HEADER_BYTES;
    for (const block of blocksOf(samples, blockSamples, options.pending)) {
      copyInto(frame, bytesOf(block), size);
      size += block.byteLength;
    }
  }

  view.setUint8(OFFSET.version, FRAME_VERSION);
  view.setUint8(OFFSET.codecVersion, CODEC_VERSION);
  view.setUint8(OFFSET.flags, flags);
  view.setUint8(OFFSET.width, width);
  view.setInt32(OFFSET.plainBytes, plainBytes, true);
  view.setInt32(OFFSET.blockBytes, Math.max(blockSamples * width, 1), true);
  view.setInt32(OFFSET.frameBytes, size, true);
  if (firstPartBytes === undefined) return [frame.subarray(0, size)];
  const inPlace = reusable!.subarray(0, size - firstPartBytes);
  if (checksum) options.checksums.set(inPlace, checksum.valueAt(inPlace.length));
  return [frame.subarray(0, firstPartBytes), inPlace];
}
