import { formatPlace, FormatError, type Report } from "@seisq/core";
import { copyInto } from "@seisq/kernels";
import { FRAME_HEADER_BYTES } from "./blosc-frame.js";
import { Frame } from "./blosc-read.js";
import { readIndex, type SeisIndex } from "./footer.js";
import type { SeisObject } from "./objects.js";
import { Reader } from "./reader.js";
import { allocateSamples, runsOf, segmentsOf, statedCount, type SampleRange } from "./samples.js";
import { readEntryHead, readTable, type Entry } from "./table.js";
import type { StoredChannel } from "./waveforms-read.js";
import { bytesOf } from "./writer.js";

/** The default limit on the decompressed size of the samples in one native file: 4 GiB. */
export const SEIS_MAX_EXPANDED_BYTES = 2 ** 32;

/** Options of {@link decodeSeis}. */
export interface DecodeSeisOptions {
  /** The file's name, for messages. */
  readonly file: string;
  /** If given, damage is reported here and the undamaged data is returned. Otherwise any damage throws an error. */
  readonly report?: Report;
  /** Overrides {@link SEIS_MAX_EXPANDED_BYTES}. */
  readonly maxExpandedBytes?: number;
}

/** All that a native file holds. */
export interface SeisFile {
  /** Such as 0.54. */
  readonly version: number;
  readonly objects: SeisObject[];
  /** The byte at which each object starts. */
  readonly offsets: number[];
  /** Empty if it was reported as damaged. */
  readonly index: SeisIndex;
}

class Decoder {
  readonly #reader: Reader;
  readonly #report: Report | undefined;
  readonly #maxExpandedBytes: number;
  #expandedBytes = 0;

  constructor(bytes: Uint8Array, { file, report, maxExpandedBytes = SEIS_MAX_EXPANDED_BYTES }: DecodeSeisOptions) {
    this.#reader = new Reader(bytes, file);
    this.#report = report;
    this.#maxExpandedBytes = maxExpandedBytes;
  }

  /** Reports damage and the data that was lost. Throws the error instead if there is no `report` callback. */
  #damage(error: unknown, cost: string, lost: { id?: string; count?: number } = {}): void {
    if (!this.#report || !(error instanceof FormatError) || error.code === "limit") throw error;
    this.#report({
      kind: "damaged",
      message: `${error.message}; ${cost}`,
      byteOffset: error.place.byteOffset,
      ...lost,
    });
  }

  file(): SeisFile {
    const reader = this.#reader;
    const entries = readTable(reader);
    const objects: SeisObject[] = [];
    const offsets: number[] = [];
    for (const entry of entries) {
      try {
        objects.push(this.#object(entry));
        offsets.push(entry.offset);
      } catch (error) {
        if (objects.length === 0 && entry.end === undefined) throw error;
        this.#damage(error, `object ${entry.index + 1} is lost`);
      }
    }
    let index: SeisIndex = { id: [], ts: [], te: [], p: [] };
    try {
      const endWasReached = offsets.at(-1) === entries.at(-1)?.offset && reader.offset <= reader.size;
      if (endWasReached) index = readIndex(reader);
    } catch (error) {
      this.#damage(error, "the objects were read without it");
    }
    return { version: reader.version, objects, offsets, index };
  }

  #object(entry: Entry): SeisObject {
    const reader = this.#reader;
    const { object, slots } = readEntryHead(reader, entry);
    const end = slots.reduce((sum, { byteLength }) => sum + byteLength, reader.offset);
    if (end !== (entry.end ?? end))
      throw reader.error(`object ${entry.index + 1} ends at ${end}, but the next starts at ${entry.end}`, entry.offset);
    for (const slot of slots) {
      const { id } = slot.channel;
      try {
        this.#samples(slot);
      } catch (error) {
        this.#damage(error, `the samples of ${id} are lost`, { id });
      }
      reader.offset += slot.byteLength;
    }
    return object;
  }

  #samples(slot: StoredChannel): void {
    const { file, offset, bytes: all } = this.#reader;
    const { channel, byteLength, width } = slot;
    const bytes = new Uint8Array(all.buffer, all.byteOffset, all.length).subarray(offset, offset + byteLength);
    const frame = slot.compressed ? new Frame(bytes, byteLength, width, { file, byteOffset: offset }) : undefined;
    const count = frame?.sampleCount ?? byteLength / width;
    const stated = statedCount(slot);
    if (stated !== count) {
      const place = { file, byteOffset: slot.tOffset };
      const detail = `${channel.id} has ${count} samples, but its time matrix is for ${stated}`;
      // If the samples also extend past the end of the file, their count is wrong, and other data would be read as
      // samples.
      if (bytes.length < byteLength) throw new FormatError("malformed", place, detail);
      this.#report?.({ kind: "warning", message: `${formatPlace(place)}: ${detail}`, id: channel.id });
    }
    const runs = runsOf(slot, count, file);
    if (count === 0) return;
    const ranges =
      frame && !frame.stored
        ? this.#expand(slot, frame, bytes)
        : this.#copy(slot, count, bytes.subarray(frame ? FRAME_HEADER_BYTES : 0));
    channel.segments = segmentsOf(runs, channel.fs, ranges);
  }

  #copy({ channel: { id }, width, byteLength }: StoredChannel, count: number, bytes: Uint8Array): SampleRange[] {
    const reader = this.#reader;
    const present = Math.floor(bytes.length / width);
    if (present < count) {
      const error = reader.overrun(byteLength, `the samples of ${id}`);
      this.#damage(error, `the last ${count - present} are lost`, { id, count: count - present });
    }
    const samples = allocateSamples(width, present, { file: reader.file, byteOffset: reader.offset });
    copyInto(bytesOf(samples), bytes.subarray(0, samples.byteLength));
    return [{ first: 0, samples }];
  }

  #expand({ channel: { id }, width }: StoredChannel, frame: Frame, bytes: Uint8Array): SampleRange[] {
    const reader = this.#reader;
    const extents = frame.extents(bytes);
    // For a truncated frame, allocate memory only for the blocks that are present.
    const blockCount = extents.findLastIndex(({ end }) => end <= bytes.length) + 1;
    const count = Math.min(frame.sampleCount, blockCount * frame.blockSamples);
    if (count < frame.sampleCount) {
      const error = reader.error(`the file ends within the compressed samples of ${id}`, reader.size, "truncated");
      this.#damage(error, `the last ${frame.sampleCount - count} are lost`, { id, count: frame.sampleCount - count });
    }
    if ((this.#expandedBytes += count * width) > this.#maxExpandedBytes) {
      const detail = `the samples expand to more than the limit of ${this.#maxExpandedBytes} bytes`;
      throw reader.error(detail, reader.offset, "limit");
    }

    const samples = allocateSamples(width, count, { file: reader.file, byteOffset: reader.offset });
    const ranges: SampleRange[] = [];
    let goodFrom = 0;
    for (const [block, extent] of extents.slice(0, blockCount).entries()) {
      const first = block * frame.blockSamples;
      const target = samples.subarray(first, first + frame.blockSamples);
      try {
        frame.decodeBlock(block, extent, bytes.subarray(extent.start, extent.end), bytesOf(target));
      } catch (error) {
        this.#damage(error, `${target.length} samples of ${id} are lost`, { id, count: target.length });
        ranges.push({ first: goodFrom, samples: samples.subarray(goodFrom, first) });
        goodFrom = first + target.length;
      }
    }
    return [...ranges, { first: goodFrom, samples: samples.subarray(goodFrom) }];
  }
}

/** Reads a native SeisIO file of version 0.50 to 0.54. Samples come from `allocate`, and nothing refers to `bytes`. */
export const decodeSeis = (bytes: Uint8Array, options: DecodeSeisOptions): SeisFile =>
  new Decoder(bytes, options).file();
