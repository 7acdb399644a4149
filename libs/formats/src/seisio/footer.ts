// The index that ends a native file.
import { roundHalfEven, SECOND_US, SeisEvent, toGapColumns, type SeisChannel } from "@seisq/core";
import { I64, writeAll } from "./codec.js";
import { seisIdHash } from "./id-hash.js";
import { seisChannelsOf, type SeisObject } from "./objects.js";
import { repeat, type Reader } from "./reader.js";
import type { Writer } from "./writer.js";

const POINTER_BYTES = 32;

/**
 * The index of a native file as stored, with an entry for each channel that is not in a SeisEvent. SeisIO.jl writes
 * invalid `ts` and `te` for objects with several channels, and may omit entries, so take times from the channels.
 */
export interface SeisIndex {
  /** The hashes of the ids. */
  readonly id: readonly bigint[];
  /** Starts and ends, in microseconds. */
  readonly ts: readonly bigint[];
  readonly te: readonly bigint[];
  /** The number of each channel's object, from 1. */
  readonly p: readonly number[];
}

/** Reads the index, which must fill the file from the reader's position on. */
export function readIndex(reader: Reader): SeisIndex {
  const start = reader.offset;
  reader.end = reader.size;
  reader.expect(POINTER_BYTES, "the index");
  const pointersAt = reader.size - POINTER_BYTES;
  const bounds = [...repeat(4, (index) => Number(reader.view.getBigInt64(pointersAt + 8 * index, true))), pointersAt];
  const counts = repeat(4, (index) => (bounds[index + 1]! - bounds[index]!) / 8);
  if (bounds[0] !== start || !counts.every((count) => Number.isInteger(count) && count >= 0))
    throw reader.error("the file does not end with its index, so it was cut off, added to or damaged", start);
  const signed = (): bigint => reader.view.getBigInt64(reader.take(8), true);
  return {
    id: repeat(counts[0]!, () => BigInt.asUintN(64, signed())),
    ts: repeat(counts[1]!, signed),
    te: repeat(counts[2]!, signed),
    p: repeat(counts[3]!, () => Number(signed())),
  };
}

/** SeisIO's rule: from the earliest sample to one interval past the last one stored. */
function indexedSpan({ fs, segments, sampleCount }: SeisChannel): [startUs: number, endUs: number] {
  if (sampleCount === 0) return [0, 0];
  let startUs = Infinity;
  for (const segment of segments) if (segment.samples.length > 0) startUs = Math.min(startUs, segment.startUs);
  const { microseconds } = toGapColumns(segments, fs);
  if (fs === 0) return [startUs, microseconds.at(-1)!];
  let startAndGapsUs = 0;
  for (let row = 0; row < microseconds.length; row++) startAndGapsUs += microseconds[row]!;
  return [startUs, startAndGapsUs + roundHalfEven((sampleCount * SECOND_US) / fs)];
}

export function writeIndex(writer: Writer, objects: readonly SeisObject[]): void {
  const entries = objects.flatMap((object, index) =>
    (object instanceof SeisEvent ? [] : seisChannelsOf(object)).map((channel) => ({
      id: channel.id,
      span: indexedSpan(channel),
      number: index + 1,
    })),
  );
  const start = writer.offset;
  for (const { id } of entries) writer.bits64(seisIdHash(id));
  for (const { span } of entries) writer.i64(span[0]);
  for (const { span } of entries) writer.i64(span[1]);
  for (const { number } of entries) writer.i64(number);
  writeAll(
    writer,
    I64,
    repeat(4, (column) => start + 8 * entries.length * column),
  );
}
