import {
  SECOND_US,
  SeisChannel,
  SeisqError,
  setTimingSpans,
  type Finding,
  type Samples,
  type Segment,
} from "@seisq/core";
import { allocate, PayloadDecoder } from "@seisq/kernels";
import { RecordFindings, type RecordOrigin } from "./record-findings.js";
import type { RecordIndex, RecordStream } from "./record-index.js";
import { StreamDecoder } from "./stream-decoder.js";
import { readTimingQuality } from "./timing-quality.js";

/** Options of {@link decodeRecords}. */
export interface DecodeRecordsOptions extends RecordOrigin {
  /** Which records to decode, by their number in the index. All by default. */
  readonly select?: ((record: number) => boolean) | undefined;
  /** May supply the output array for a stream's samples. By default it comes from `allocate`. */
  readonly place?: ((stream: RecordStream, count: number) => Float32Array | undefined) | undefined;
}

/** The result of {@link decodeRecords}. The findings do not repeat those of the scan. */
export interface DecodedRecords {
  readonly channels: SeisChannel[];
  readonly findings: Finding[];
}

/** A run's start and a record's are each rounded to the microsecond, so they may disagree by just under one. */
const ROUNDING_US = 0.999;

interface Selection {
  /** The numbers of the chosen records, by stream. */
  readonly byStream: Int32Array[];
  /** The bytes that they lie within. */
  readonly from: number;
  readonly to: number;
  readonly maxSamples: number;
}

/** Keeps the order within each stream. */
function groupByStream(records: Int32Array, { streams, stream }: RecordIndex): Int32Array[] {
  if (streams.length === 1) return [records];
  const ends = new Int32Array(streams.length + 1);
  for (const record of records) ends[stream[record]! + 1]!++;
  for (let own = 1; own < ends.length; own++) ends[own]! += ends[own - 1]!;
  const grouped = allocate(Int32Array, records.length);
  for (const record of records) grouped[ends[stream[record]!]!++] = record;
  return streams.map((_, own) => grouped.subarray(ends[own - 1] ?? 0, ends[own]));
}

function choose(records: Int32Array, select: DecodeRecordsOptions["select"]): number {
  let chosen = 0;
  for (let record = 0; record < records.length; record++) if (!select || select(record)) records[chosen++] = record;
  return chosen;
}

function maxSampleCount(records: Int32Array, sampleCount: Uint32Array): number {
  let most = 0;
  for (let at = 0; at < records.length; at++) most = Math.max(most, sampleCount[records[at]!]!);
  return most;
}

function selectRecords(index: RecordIndex, select: DecodeRecordsOptions["select"]): Selection {
  const room = allocate(Int32Array, index.count);
  const records = room.subarray(0, choose(room, select));
  const first = records[0];
  const last = records.at(-1);
  return {
    byStream: groupByStream(records, index),
    from: first === undefined ? 0 : index.offset[first]!,
    to: last === undefined ? 0 : index.offset[last]! + index.length[last]!,
    maxSamples: maxSampleCount(records, index.sampleCount),
  };
}

/**
 * Splits the concatenated samples of records into segments, wherever there is a time discontinuity or the rank changes.
 */
function toSegments(samples: Samples, records: Int32Array, index: RecordIndex, rateHz: number): Segment[] {
  const { startUs: starts, sampleCount, rank: ranks } = index;
  const segments: Segment[] = [];
  for (let next = 0, first = 0; next < records.length;) {
    const startUs = starts[records[next]!]!;
    const rank = ranks[records[next]!]!;
    let length = 0;
    for (; next < records.length; next++) {
      const record = records[next]!;
      const offByUs = starts[record]! - startUs - (length * SECOND_US) / rateHz;
      if (Math.abs(offByUs) > ROUNDING_US || ranks[record] !== rank) break;
      length += sampleCount[record]!;
    }
    segments.push({ startUs, samples: samples.subarray(first, first + length), rank });
    first += length;
  }
  return segments;
}

/**
 * Decodes records that `scanRecords` found in the same bytes, to one channel per id and rate. A channel's segments are
 * adjacent views of one array, in the order of the records. A record that fails its integrity check is
 * left out, and reported.
 */
export function decodeRecords(bytes: Uint8Array, index: RecordIndex, options: DecodeRecordsOptions): DecodedRecords {
  const { byStream, from, to, maxSamples } = selectRecords(index, options.select);
  if (to > bytes.length) throw new SeisqError("bad-argument", `${options.file}: the index is not of these bytes`);
  const findings = new RecordFindings(options);
  const channels = PayloadDecoder.over(bytes.subarray(from, to), maxSamples, (payloads) =>
    index.streams.flatMap(({ id, rateHz }, stream) => {
      const records = byStream[stream]!;
      if (records.length === 0) return [];
      const { samples, kept } = new StreamDecoder(
        { bytes, index, payloads, payloadsFrom: from, findings },
        records,
        (count) => options.place?.({ id, rateHz }, count),
      ).run();
      const segments = toSegments(samples, kept, index, rateHz);
      if (segments.length === 0) return [];
      const channel = new SeisChannel({ id, fs: rateHz, src: options.file, segments });
      setTimingSpans(channel, readTimingQuality(bytes, index, kept, rateHz));
      return [channel];
    }),
  );
  return { channels, findings: findings.list() };
}
