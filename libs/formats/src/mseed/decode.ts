import {
  ALL_TIME,
  pairsOfSpans,
  SECOND_US,
  SeisChannel,
  SeisqError,
  setTimingSpans,
  type Finding,
  type Samples,
  type Segment,
  type Span,
  type TimingSpan,
} from "@seisq/core";
import { allocate, PayloadDecoder, RecordLoops, type TileSums } from "@seisq/kernels";
import { cutFillValues } from "../common/fill-value.js";
import { RecordFindings, type RecordOrigin } from "./record-findings.js";
import type { RecordIndex, RecordStream } from "./record-index.js";
import { tallyRecords, type RecordTally } from "./record-tally.js";
import { StreamDecoder, type DecodeContext } from "./stream-decoder.js";

/** Options of {@link decodeRecords}. */
export interface DecodeRecordsOptions extends RecordOrigin {
  /** Decode only the records of the channels that pass this test. */
  readonly hasId?: (id: string) => boolean;
  /** Decode only the records that have a sample within one of these. */
  readonly spans?: readonly Span[];
  /** May supply the output array for a stream's samples. By default it comes from `allocate`. */
  readonly place?: ((stream: RecordStream, count: number) => Float32Array | undefined) | undefined;
  /** May supply where to keep the sums of a stream's samples, which are then taken while these are in the cache. */
  readonly sumsOf?: (stream: RecordStream) => TileSums | undefined;
  /** If it is given, the counts of the decoded records are added to it. */
  readonly tallies?: RecordTally[] | undefined;
}

/** The result of {@link decodeRecords}. The findings do not repeat those of the scan. */
export interface DecodedRecords {
  readonly channels: SeisChannel[];
  readonly findings: Finding[];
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

function selectRecords(loops: RecordLoops, { streams }: RecordIndex, options: DecodeRecordsOptions): Int32Array {
  const { spans = [ALL_TIME], hasId } = options;
  return loops.select(
    streams.map(({ id, rateHz }) => (!hasId || hasId(id) ? SECOND_US / rateHz : NaN)),
    pairsOfSpans(spans),
  );
}

/** `rows` are those of `RecordLoops.segments`. */
function segmentsOf(samples: Samples, rows: Float64Array): Segment[] {
  const segments: Segment[] = [];
  for (let row = 0, first = 0; row < rows.length; first += rows[row + 1]!, row += 3)
    segments.push({
      startUs: rows[row]!,
      samples: samples.subarray(first, first + rows[row + 1]!),
      rank: rows[row + 2]!,
    });
  return segments;
}

/** `rows` are those of `RecordLoops.timingSpans`. */
function timingSpansOf(rows: Float64Array): TimingSpan[] {
  const spans: TimingSpan[] = [];
  for (let row = 0; row < rows.length; row += 3)
    spans.push({ startUs: rows[row]!, endUs: rows[row + 1]!, percent: rows[row + 2]! });
  return spans;
}

function decodeStream(
  context: DecodeContext,
  stream: RecordStream,
  records: Int32Array,
  options: DecodeRecordsOptions,
  gaps: Finding[],
): SeisChannel[] {
  if (records.length === 0) return [];
  context.payloads.hasLeastInteger = false;
  const decoder = new StreamDecoder(context, records, (count) => options.place?.(stream, count));
  const { samples, kept } = decoder.run(options.sumsOf?.(stream));
  if (kept.length === 0) return [];
  options.tallies?.push(...tallyRecords(context.bytes, context.index, stream, kept));
  const channel = new SeisChannel({ id: stream.id, fs: stream.rateHz, src: options.file });
  channel.segments = segmentsOf(samples, context.loops.segments(kept, stream.rateHz));
  setTimingSpans(channel, timingSpansOf(context.loops.timingSpans(kept, stream.rateHz)));
  if (context.payloads.hasLeastInteger) cutFillValues(channel, () => true, gaps);
  return [channel];
}

/**
 * Decodes records that `scanRecords` found in the same bytes, to one channel per id and rate. A channel's segments are
 * adjacent views of one array, in the order of the records. A record that fails its integrity check is
 * left out, and reported, and so is a fill value among integers.
 */
export function decodeRecords(bytes: Uint8Array, index: RecordIndex, options: DecodeRecordsOptions): DecodedRecords {
  const findings = new RecordFindings(options);
  const gaps: Finding[] = [];
  const channels = RecordLoops.over(index, (loops) => {
    const records = selectRecords(loops, index, options);
    if (records.length === 0) return [];
    const from = index.offset[records[0]!]!;
    const to = index.offset[records.at(-1)!]! + index.length[records.at(-1)!]!;
    if (to > bytes.length) throw new SeisqError("bad-argument", `${options.file}: the index is not of these bytes`);
    return PayloadDecoder.over(bytes.subarray(from, to), loops.totals(records).maxSampleCount, (payloads) => {
      const context = { bytes, index, loops, payloads, payloadsFrom: from, findings };
      return groupByStream(records, index).flatMap((own, stream) =>
        decodeStream(context, index.streams[stream]!, own, options, gaps),
      );
    });
  });
  return { channels, findings: [...findings.list(), ...gaps] };
}
