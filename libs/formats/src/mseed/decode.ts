import { SECOND_US, SeisChannel, SeisqError, type Finding, type Samples, type Segment } from "@seisq/core";
import { PayloadDecoder } from "@seisq/kernels";
import { RecordFindings, type RecordOrigin } from "./record-findings.js";
import type { RecordIndex, RecordStream } from "./record-index.js";
import { StreamDecoder } from "./stream-decoder.js";

/** Options of {@link decodeRecords}. */
export interface DecodeRecordsOptions extends RecordOrigin {
  /** Which records to decode, by their number in the index. All by default. */
  readonly select?: ((record: number) => boolean) | undefined;
  /** May give the array that a stream's samples go into. By default it comes from `allocate`. */
  readonly place?: ((stream: RecordStream, count: number) => Float32Array | undefined) | undefined;
}

/** What {@link decodeRecords} gives. The findings do not repeat those of the scan. */
export interface DecodedRecords {
  readonly channels: SeisChannel[];
  readonly findings: Finding[];
}

/** A run's start and a record's are each rounded to the microsecond, so they may disagree by just under one. */
const ROUNDING_US = 0.999;

interface Selection {
  /** The numbers of the chosen records, by stream. */
  readonly byStream: (number[] | undefined)[];
  /** The bytes that they lie within. */
  readonly from: number;
  readonly to: number;
  readonly maxSamples: number;
}

function selectRecords(index: RecordIndex, select: DecodeRecordsOptions["select"]): Selection {
  const { count, stream, offset, length, sampleCount } = index;
  const byStream: Selection["byStream"] = index.streams.map(() => undefined);
  let from = Infinity;
  let to = 0;
  let maxSamples = 0;
  for (let record = 0; record < count; record++) {
    if (select && !select(record)) continue;
    (byStream[stream[record]!] ??= []).push(record);
    from = Math.min(from, offset[record]!);
    to = Math.max(to, offset[record]! + length[record]!);
    maxSamples = Math.max(maxSamples, sampleCount[record]!);
  }
  return { byStream, from: Math.min(from, to), to, maxSamples };
}

/** Divides the samples of records, which lie end to end, wherever the time or the rank does not go on. */
function toSegments(samples: Samples, records: readonly number[], index: RecordIndex, rateHz: number): Segment[] {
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
      const records = byStream[stream];
      if (!records) return [];
      const { samples, kept } = new StreamDecoder(
        { bytes, index, payloads, payloadsFrom: from, findings },
        records,
        (count) => options.place?.({ id, rateHz }, count),
      ).run();
      const segments = toSegments(samples, kept, index, rateHz);
      return segments.length > 0 ? [new SeisChannel({ id, fs: rateHz, src: options.file, segments })] : [];
    }),
  );
  return { channels, findings: findings.list() };
}
