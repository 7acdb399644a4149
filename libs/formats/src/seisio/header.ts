import { FormatError, type ByteSource, type Run, type SeisChannel } from "@seisq/core";
import type { SeisObject } from "./objects.js";
import { NeedMoreBytes, Reader } from "./reader.js";
import { runsOf, statedCount } from "./samples.js";
import { CODES_OFFSET, readEntryHead, readTable } from "./table.js";

/** Enough for the header of most files, with a response of many stages and the first table of blocks. */
const FIRST_READ_BYTES = 16_384;

/** A channel of a {@link SeisHeader}. */
export interface SeisHeaderChannel {
  /** Without segments. */
  readonly channel: SeisChannel;
  readonly runs: Run[];
  readonly sampleCount: number;
  /** The bytes in a sample. */
  readonly width: 4 | 8;
  readonly compressed: boolean;
  /** Where the samples, or their frame, lie in the file. */
  readonly byteOffset: number;
  readonly byteLength: number;
}

/** A native file's first object, without its samples. It uses no arena memory, so it may be cached. */
export interface SeisHeader {
  readonly version: number;
  /** The number of objects in the file. */
  readonly objectCount: number;
  /** The first one. Its channels have no segments. */
  readonly object: SeisObject;
  readonly channels: SeisHeaderChannel[];
  /** The bytes that were fetched from the start of the file, so that a window read need not fetch them again. */
  readonly head: Uint8Array;
}

/** Reads a range that lies within the source's stated size. Throws if fewer bytes arrive. */
export async function readExactly(source: ByteSource, offset: number, length: number): Promise<Uint8Array> {
  const bytes = await source.read(offset, length);
  if (bytes.length >= length) return new Uint8Array(bytes.buffer, bytes.byteOffset, length);
  const place = { file: source.name, byteOffset: offset + bytes.length };
  throw new FormatError("truncated", place, `the file ends here, though it had ${source.size} bytes`);
}

function parseHeader(head: Uint8Array, { name, size }: ByteSource): SeisHeader {
  const reader = new Reader(head, name, size);
  const entries = readTable(reader);
  if (!entries[0]) throw reader.error("the file has no objects", CODES_OFFSET);
  const { object, slots } = readEntryHead(reader, entries[0]);
  const channels = slots.map((slot) => {
    const { channel, width, compressed, byteLength } = slot;
    if (byteLength > reader.end - reader.offset) throw reader.overrun(byteLength, `the samples of ${channel.id}`);
    const byteOffset = reader.offset;
    reader.offset += byteLength;
    const sampleCount = compressed ? statedCount(slot) : byteLength / width;
    if (sampleCount < 0) throw reader.error(`the time matrix of ${channel.id} ends at ${sampleCount}`, slot.tOffset);
    return { channel, runs: runsOf(slot, sampleCount, name), sampleCount, width, compressed, byteOffset, byteLength };
  });
  return { version: reader.version, objectCount: entries.length, object, channels, head };
}

/** Reads a native file's first object without its samples, mostly in one small read. */
export async function readSeisHeader(source: ByteSource): Promise<SeisHeader> {
  let head = new Uint8Array(0);
  for (let wanted = FIRST_READ_BYTES; ;) {
    const longer = new Uint8Array(Math.min(wanted, source.size));
    longer.set(head);
    if (longer.length > 0) longer.set(await readExactly(source, head.length, longer.length - head.length), head.length);
    head = longer;
    try {
      return parseHeader(head, source);
    } catch (error) {
      if (!(error instanceof NeedMoreBytes)) throw error;
      wanted = Math.max(error.end + FIRST_READ_BYTES, 4 * head.length);
    }
  }
}
