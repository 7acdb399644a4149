import {
  dateUs,
  lastSampleUs,
  meanTimingQuality,
  sampleTimeUs,
  SeisqError,
  sliceSegment,
  timingSpans,
  type Report,
  type Samples,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { allocate, copyInto, fitsInt32, isInHeap, release, Steim2Encoder } from "@seisq/kernels";
import { ENCODING, FRAME_BYTES } from "./encodings.js";
import {
  FIRST_YEAR,
  LAST_YEAR,
  MAX_RATE_HZ,
  MIN_RATE_HZ,
  maxSamplesInRecord,
  QUALITIES,
  type MseedQuality,
} from "./header.js";
import { layout2, layout3, type ChannelToWrite, type RecordLayout } from "./record-layouts.js";

/** Options of {@link encodeMseed}. */
export interface EncodeMseedOptions {
  /** 2 by default. */
  readonly version?: 2 | 3 | undefined;
  /** In bytes, from 128 to 65,536; 4096 by default. In version 2 a power of two, in version 3 an upper bound. */
  readonly recordLength?: number | undefined;
  /** By default each segment's `rank`, and D where it has none. Version 3 stores R, D, Q and M as 1 to 4. */
  readonly quality?: MseedQuality | undefined;
  /** Called if version 2 cannot store a rate exactly. */
  readonly report?: Report | undefined;
}

const MIN_RECORD_BYTES = 128;
const MAX_RECORD_BYTES = 65_536;
const DEFAULT_RANK = 2;

function newBuffer(length: number): Buffer {
  const { buffer, byteOffset } = allocate(Uint8Array, length);
  return Buffer.from(buffer, byteOffset, length);
}

const viewOf = ({ buffer, byteOffset, length }: Buffer): DataView => new DataView(buffer, byteOffset, length);

/** Appends records to a growing buffer. */
class RecordWriter {
  readonly #recordLength: number;
  #bytes: Buffer;
  #view: DataView;
  #at = 0;
  #sequence = 0;

  constructor(recordLength: number, expectedBytes: number) {
    this.#recordLength = recordLength;
    this.#bytes = newBuffer(expectedBytes);
    this.#view = viewOf(this.#bytes);
  }

  get written(): Uint8Array {
    const { buffer, byteOffset } = this.#bytes;
    if (isInHeap(this.#bytes)) return new Uint8Array(buffer, byteOffset, this.#at);
    return new Uint8Array(this.#at === buffer.byteLength ? buffer : buffer.slice(0, this.#at));
  }

  /** Writes all of a segment. `encoding` is Steim-2 or a kind of float. */
  writeSegment(segment: Segment, channel: ChannelToWrite, rank: number, encoding: number, layout: RecordLayout): void {
    const { fs: rateHz, timing } = channel;
    const { samples } = segment;
    const records = (steim?: Steim2Encoder): void => {
      for (let first = 0; first < samples.length;) {
        this.#clearNextRecord();
        const payload = steim
          ? this.#integers(steim, samples, first, layout)
          : this.#plain(encoding, samples, first, layout);
        const startUs = Math.round(sampleTimeUs(segment, rateHz, first));
        const { sampleCount, payloadBytes } = payload;
        const quality = meanTimingQuality(timing, {
          startUs,
          endUs: sampleTimeUs(segment, rateHz, first + sampleCount),
        });
        const fields = {
          sequence: ++this.#sequence,
          startUs,
          sampleCount,
          rank,
          encoding: payload.encoding,
          payloadBytes,
          timingQuality: quality === undefined ? undefined : Math.round(quality),
        };
        this.#at += layout.finish(this.#bytes, this.#view, this.#at, fields);
        first += sampleCount;
      }
    };
    if (encoding === ENCODING.steim2)
      Steim2Encoder.over(samples, Math.floor(layout.maxPayloadBytes / FRAME_BYTES), records);
    else records();
  }

  #clearNextRecord(): void {
    const end = this.#at + this.#recordLength;
    if (end > this.#bytes.length) {
      const larger = newBuffer(2 * end);
      copyInto(larger, this.#bytes.subarray(0, this.#at));
      release(this.#bytes);
      this.#bytes = larger;
      this.#view = viewOf(larger);
    }
    this.#bytes.fill(0, this.#at, end);
  }

  /** Copies a payload into the record. Unlike `set`, `fill` copies quickly from WebAssembly memory at any alignment. */
  #put({ buffer, byteOffset, byteLength }: ArrayBufferView, { payloadOffset }: RecordLayout): Buffer {
    const at = this.#at + payloadOffset;
    return this.#bytes.subarray(at, at + byteLength).fill(new Uint8Array(buffer, byteOffset, byteLength));
  }

  /** Uses Steim-2, unless the differences are so large that a record of int32 holds more samples. */
  #integers(steim: Steim2Encoder, samples: Samples, first: number, layout: RecordLayout): Payload {
    const { count, frames } = steim.pack(first);
    if (count < Math.min(samples.length - first, Math.floor(layout.maxPayloadBytes / 4)))
      return this.#plain(ENCODING.int32, samples, first, layout);
    this.#put(frames, layout);
    return { encoding: ENCODING.steim2, sampleCount: count, payloadBytes: frames.length };
  }

  #plain(encoding: number, samples: Samples, first: number, layout: RecordLayout): Payload {
    const width = encoding === ENCODING.float64 ? 8 : 4;
    const sampleCount = Math.min(samples.length - first, Math.floor(layout.maxPayloadBytes / width));
    const part = samples.subarray(first, first + sampleCount);
    const kind = encoding === ENCODING.int32 ? Int32Array : width === 8 ? Float64Array : Float32Array;
    const payload = this.#put(part instanceof kind ? part : new kind(part), layout);
    if (!layout.littleEndian) payload[width === 8 ? "swap64" : "swap32"]();
    return { encoding, sampleCount, payloadBytes: sampleCount * width };
  }
}

interface Payload {
  readonly encoding: number;
  readonly sampleCount: number;
  readonly payloadBytes: number;
}

function checkOptions(version: number, recordLength: number, quality: MseedQuality | undefined): void {
  const refuse = (message: string): SeisqError => new SeisqError("bad-argument", message);
  if (version !== 2 && version !== 3) throw refuse(`miniSEED has the versions 2 and 3, not ${version}`);
  const whole = Number.isInteger(version === 2 ? Math.log2(recordLength) : recordLength);
  if (!whole || recordLength < MIN_RECORD_BYTES || recordLength > MAX_RECORD_BYTES) {
    const kind = version === 2 ? "a power of two" : "a whole number";
    throw refuse(
      `the record length must be ${kind} from ${MIN_RECORD_BYTES} to ${MAX_RECORD_BYTES}, not ${recordLength}`,
    );
  }
  if (quality !== undefined && !QUALITIES.includes(quality))
    throw refuse(`the quality code must be one of ${QUALITIES.join(", ")}, not "${quality}"`);
}

function checkChannel({ id, fs, segments }: ChannelToWrite): void {
  const refuse = (reason: string): SeisqError =>
    new SeisqError("unsupported", `${id} cannot be written as miniSEED: ${reason}`);
  if (fs === 0) throw refuse("it is irregularly sampled, and a record needs a rate");
  if (!(fs >= MIN_RATE_HZ && fs <= MAX_RATE_HZ)) throw refuse(`its rate is ${fs} Hz`);
  const firstUs = dateUs(FIRST_YEAR, 1, 1);
  const endUs = dateUs(LAST_YEAR + 1, 1, 1);
  if (!segments.every((segment) => segment.startUs >= firstUs && lastSampleUs(segment, fs) < endUs))
    throw refuse(`it has samples outside the years ${FIRST_YEAR} to ${LAST_YEAR}`);
}

/** Chooses one encoding for a whole channel, because other readers do not join integer and float records. */
function chooseEncoding(segments: readonly Segment[]): number {
  if (segments.every(({ samples }) => fitsInt32(samples))) return ENCODING.steim2;
  return segments.some(({ samples }) => samples instanceof Float64Array) ? ENCODING.float64 : ENCODING.float32;
}

/** Divides a segment at a very low rate, so that none of its records spans more time than readers accept. */
function withinRecordSpan(segment: Segment, rateHz: number): Segment[] {
  const most = maxSamplesInRecord(rateHz);
  const { length } = segment.samples;
  return Array.from({ length: Math.ceil(length / most) }, (_, piece) =>
    sliceSegment(segment, rateHz, piece * most, Math.min(length, (piece + 1) * most)),
  );
}

/**
 * Writes channels as miniSEED, in the order given and without changing a value: whole numbers as Steim-2 (int32 in
 * records whose differences are too large), all else as float32 or float64. Each record's time is computed from its
 * segment's start, to the microsecond. The result comes from `allocate`.
 */
export function encodeMseed(channels: Iterable<SeisChannel>, options: EncodeMseedOptions = {}): Uint8Array {
  const { version = 2, recordLength = 4096, quality, report } = options;
  checkOptions(version, recordLength, quality);
  let expectedBytes = 0;
  const plans = [...channels].flatMap((given) => {
    const { id, fs, sampleCount } = given;
    if (sampleCount === 0) return [];
    const channel = {
      id,
      fs,
      segments: given.segments.filter(({ samples }) => samples.length > 0),
      timing: timingSpans(given),
    };
    checkChannel(channel);
    const layout = (version === 2 ? layout2 : layout3)(channel, recordLength);
    const encoding = chooseEncoding(channel.segments);
    const sampleBytes = encoding === ENCODING.steim2 ? 2 : encoding === ENCODING.float32 ? 4 : 8;
    const recordSamples = Math.floor(layout.maxPayloadBytes / sampleBytes);
    for (const { samples } of channel.segments)
      expectedBytes += Math.ceil(samples.length / recordSamples) * recordLength;
    return [{ channel, layout, encoding }];
  });

  const writer = new RecordWriter(recordLength, expectedBytes);
  for (const { channel, layout, encoding } of plans) {
    const { id, fs, segments } = channel;
    if (layout.storedRateHz !== fs) {
      const message = `${id}: miniSEED 2 cannot hold the rate ${fs} Hz and states ${layout.storedRateHz} Hz; each record still starts at its true time`;
      report?.({ kind: "rate-adjusted", id, message });
    }
    for (const segment of segments.flatMap((whole) => withinRecordSpan(whole, fs))) {
      const rank = quality ? QUALITIES.indexOf(quality) + 1 : Math.max(0, Math.min(segment.rank ?? DEFAULT_RANK, 255));
      writer.writeSegment(segment, channel, rank, encoding, layout);
    }
  }
  return writer.written;
}
