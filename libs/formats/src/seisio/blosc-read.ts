import { FormatError, type ErrorCode, type Place } from "@seisq/core";
import { unpackBloscBlock, type BloscBlockCoding } from "@seisq/kernels";
import { FLAG, FRAME_HEADER_BYTES, FRAME_VERSION, MIN_SPLIT_SAMPLES, OFFSET, type Width } from "./blosc-frame.js";

/**
 * The maximum compression ratio of both codecs. A frame that claims more is rejected before any memory is allocated.
 */
const MAX_EXPANSION = 256;

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Where a block lies in its frame. */
export interface Extent {
  readonly start: number;
  readonly end: number;
}

/** A Blosc frame whose header has been checked. */
export class Frame implements BloscBlockCoding {
  readonly codec: "blosclz" | "lz4";
  readonly shuffled: boolean;
  readonly width: Width;
  /** Whether the samples follow the header uncompressed, without blocks. */
  readonly stored: boolean;
  readonly sampleCount: number;
  readonly blockSamples: number;
  readonly blockCount: number;
  readonly #split: boolean;
  readonly #byteLength: number;
  readonly #place: Required<Pick<Place, "file" | "byteOffset">>;

  /** `head` is the start of the frame. `byteLength` and `width` come from the enclosing object's header. */
  constructor(head: Uint8Array, byteLength: number, width: Width, place: { file: string; byteOffset: number }) {
    this.#place = place;
    this.#byteLength = byteLength;
    if (byteLength < FRAME_HEADER_BYTES) throw this.#error(0, `has ${byteLength} bytes, too few for its header`);
    if (head.length < FRAME_HEADER_BYTES) throw this.#error(0, "is cut off in its header", "truncated");
    const view = viewOf(head);
    const flags = view.getUint8(OFFSET.flags);
    const plainBytes = view.getInt32(OFFSET.plainBytes, true);
    const blockBytes = view.getInt32(OFFSET.blockBytes, true);
    const frameBytes = view.getInt32(OFFSET.frameBytes, true);
    if (head[OFFSET.version] !== FRAME_VERSION)
      throw this.#error(OFFSET.version, `has version ${head[OFFSET.version]}, not ${FRAME_VERSION}`, "unsupported");
    if (flags & (FLAG.bitShuffled | FLAG.reserved) || flags >> 5 > 1)
      throw this.#error(
        OFFSET.flags,
        `has flags 0x${flags.toString(16)}; only BloscLZ and LZ4 without a bit shuffle are read`,
        "unsupported",
      );
    if (head[OFFSET.width] !== width)
      throw this.#error(OFFSET.width, `has samples of ${head[OFFSET.width]} bytes, but its channel of ${width}`);
    if (frameBytes !== byteLength)
      throw this.#error(OFFSET.frameBytes, `says that it has ${frameBytes} bytes, but its object says ${byteLength}`);

    this.codec = flags & FLAG.lz4 ? "lz4" : "blosclz";
    this.shuffled = (flags & FLAG.shuffled) !== 0;
    this.stored = (flags & FLAG.stored) !== 0 || plainBytes === 0;
    this.width = width;
    this.sampleCount = plainBytes / width;
    const possible = this.stored
      ? plainBytes === byteLength - FRAME_HEADER_BYTES
      : plainBytes <= MAX_EXPANSION * byteLength;
    if (plainBytes < 0 || plainBytes % width !== 0 || !possible)
      throw this.#error(OFFSET.plainBytes, `of ${byteLength} bytes cannot hold ${this.sampleCount} samples`);

    this.blockSamples = blockBytes / width;
    this.blockCount = this.stored ? 0 : Math.ceil(plainBytes / blockBytes);
    this.#split = !(flags & FLAG.unsplit) && this.blockSamples >= MIN_SPLIT_SAMPLES;
    if (!this.stored && (blockBytes <= 0 || blockBytes % width !== 0 || this.tableEnd > byteLength))
      throw this.#error(OFFSET.blockBytes, `cannot have blocks of ${blockBytes} bytes`);
  }

  #error(offset: number, detail: string, code: ErrorCode = "malformed"): FormatError {
    const { file, byteOffset } = this.#place;
    return new FormatError(code, { file, byteOffset: byteOffset + offset }, `the Blosc frame ${detail}`);
  }

  /** Where the header and the table of blocks end. */
  get tableEnd(): number {
    return FRAME_HEADER_BYTES + 4 * this.blockCount;
  }

  /** Reads the block table. Blocks may be stored in any order, so each ends at the next higher start offset. */
  extents(head: Uint8Array): Extent[] {
    if (head.length < this.tableEnd) throw this.#error(head.length, "is cut off in its table of blocks", "truncated");
    const view = viewOf(head);
    const extents = Array.from({ length: this.blockCount }, (_, block) => {
      const at = FRAME_HEADER_BYTES + 4 * block;
      const start = view.getInt32(at, true);
      if (start >= this.tableEnd && start < this.#byteLength) return { start, end: this.#byteLength };
      throw this.#error(at, `of ${this.#byteLength} bytes cannot have a block at ${start}`);
    });
    const ordered = extents.toSorted((a, b) => a.start - b.start);
    for (let index = 1; index < ordered.length; index++) ordered[index - 1]!.end = ordered[index]!.start;
    return extents;
  }

  /** The number of samples in a block. */
  lengthOf(block: number): number {
    return Math.min(this.blockSamples, this.sampleCount - block * this.blockSamples);
  }

  /** Fills `target` with the samples of a block, from the bytes of its extent. */
  decodeBlock(block: number, extent: Extent, bytes: Uint8Array, target: Uint8Array): void {
    if (bytes.length < extent.end - extent.start)
      throw this.#error(extent.start, `is cut off in block ${block + 1}`, "truncated");
    const streamCount = this.#split && this.lengthOf(block) === this.blockSamples ? this.width : 1;
    const view = viewOf(bytes);
    const streams: Uint8Array[] = [];
    for (let at = 0; streams.length < streamCount;) {
      const size = at + 4 <= bytes.length ? view.getInt32(at, true) : -1;
      if (size <= 0 || at + 4 + size > bytes.length)
        throw this.#error(extent.start + at, `has a stream that does not fit in block ${block + 1}`);
      streams.push(bytes.subarray(at + 4, (at += 4 + size)));
    }
    if (!unpackBloscBlock(streams, this, target))
      throw this.#error(
        extent.start,
        `has damaged ${this.codec === "lz4" ? "LZ4" : "BloscLZ"} data in block ${block + 1}`,
      );
  }
}
