// How the writer lays out the records of each version.
import { calendarTime, DAY_US, SECOND_US, SeisqError, type Segment, type TimingSpan } from "@seisq/core";
import { miniseedCrc } from "@seisq/kernels";
import { codesFromId, sourceIdFromId } from "./codes.js";
import { FRAME_BYTES } from "./encodings.js";
import { QUALITIES } from "./header.js";
import { AT2, BLOCKETTE, HEADER2_BYTES, SEQUENCE_BYTES, TICK_US } from "./header2.js";
import { AT3, HEADER3_BYTES, SIGNATURE3 } from "./header3.js";
import { rateOf, stateRate } from "./rates.js";
import { extraHeadersOf, QUALITY_AT, UNKNOWN_QUALITY } from "./timing-quality.js";

/** What differs from record to record. */
export interface RecordFields {
  /** From 1. */
  readonly sequence: number;
  readonly startUs: number;
  readonly sampleCount: number;
  readonly rank: number;
  readonly encoding: number;
  readonly payloadBytes: number;
  /** A whole percentage, or undefined if it is not known. */
  readonly timingQuality: number | undefined;
}

/** The records of one channel. */
export interface RecordLayout {
  readonly payloadOffset: number;
  readonly maxPayloadBytes: number;
  /** Of integers and floats; Steim frames are always big-endian. */
  readonly littleEndian: boolean;
  /** The rate that a reader will find. */
  readonly storedRateHz: number;
  /** Writes the header in front of a payload, in zeroed bytes, and returns the record's length. */
  finish(bytes: Uint8Array, view: DataView, at: number, fields: RecordFields): number;
}

export interface ChannelToWrite {
  readonly id: string;
  readonly fs: number;
  readonly segments: readonly Segment[];
  readonly timing: readonly TimingSpan[];
}

/**
 * The most Steim frames for which a record cannot exceed version 2's limit of 65,535 samples, at seven differences a
 * word.
 */
const MAX_PAYLOAD2_BYTES = 624 * FRAME_BYTES;
const BIG_ENDIAN = 1;

/** Makes a writer of year, day, hour, minute and second, which both versions store alike. It returns the rest in µs. */
function timeWriter(littleEndian: boolean): (view: DataView, at: number, timeUs: number) => number {
  let midnightUs = NaN;
  let year = 0;
  let dayOfYear = 0;
  return (view, at, timeUs) => {
    if (!(timeUs >= midnightUs && timeUs < midnightUs + DAY_US)) {
      midnightUs = timeUs - (((timeUs % DAY_US) + DAY_US) % DAY_US);
      ({ year, dayOfYear } = calendarTime(midnightUs));
    }
    const seconds = Math.floor((timeUs - midnightUs) / SECOND_US);
    view.setUint16(at, year, littleEndian);
    view.setUint16(at + 2, dayOfYear, littleEndian);
    view.setUint8(at + 4, Math.floor(seconds / 3600));
    view.setUint8(at + 5, Math.floor(seconds / 60) % 60);
    view.setUint8(at + 6, seconds % 60);
    return timeUs - midnightUs - seconds * SECOND_US;
  };
}

function checkRoom(id: string, recordLength: number, headerBytes: number): void {
  if (recordLength < headerBytes + FRAME_BYTES)
    throw new SeisqError(
      "bad-argument",
      `records of ${recordLength} bytes are too short for ${id}, whose header takes ${headerBytes}`,
    );
}

const DATA_ONLY_AT = HEADER2_BYTES;
const EXTENSION_AT = DATA_ONLY_AT + 8;

/** What the headers of a channel's records share: blockette 1000, then 1001 if asked, then 100 if the rate needs it. */
function template2({ id, fs }: ChannelToWrite, recordLength: number, hasExtension: boolean): Uint8Array {
  const rate = stateRate(fs);
  const rateAt = hasExtension ? EXTENSION_AT + 8 : EXTENSION_AT;
  const chain: [type: number, at: number][] = [[BLOCKETTE.dataOnly, DATA_ONLY_AT]];
  if (hasExtension) chain.push([BLOCKETTE.extension, EXTENSION_AT]);
  if (rate.measuredHz !== undefined) chain.push([BLOCKETTE.rate, rateAt]);
  const payloadOffset = (rate.measuredHz === undefined ? 1 : 2) * FRAME_BYTES;
  checkRoom(id, recordLength, payloadOffset);

  const template = new Uint8Array(payloadOffset);
  const fixed = new DataView(template.buffer);
  template[AT2.quality + 1] = 0x20;
  template.set(codesFromId(id), AT2.codes);
  fixed.setInt16(AT2.factor, rate.factor);
  fixed.setInt16(AT2.multiplier, rate.multiplier);
  template[AT2.blocketteCount] = chain.length;
  fixed.setUint16(AT2.payload, payloadOffset);
  fixed.setUint16(AT2.firstBlockette, DATA_ONLY_AT);
  for (const [link, [type, at]] of chain.entries()) {
    fixed.setUint16(at, type);
    fixed.setUint16(at + 2, chain[link + 1]?.[1] ?? 0);
  }
  template.set([BIG_ENDIAN, Math.log2(recordLength)], DATA_ONLY_AT + 5);
  if (rate.measuredHz !== undefined) fixed.setFloat32(rateAt + 4, rate.measuredHz);
  return template;
}

/** Big-endian. A record has blockette 1001 if its timing quality is known or its start needs microseconds. */
export function layout2(channel: ChannelToWrite, recordLength: number): RecordLayout {
  const plain = template2(channel, recordLength, false);
  const extended = template2(channel, recordLength, true);
  const payloadOffset = plain.length;
  const writeTime = timeWriter(false);
  return {
    payloadOffset,
    maxPayloadBytes: Math.min(recordLength - payloadOffset, MAX_PAYLOAD2_BYTES),
    littleEndian: false,
    storedRateHz: rateOf(stateRate(channel.fs)),
    finish(bytes, view, at, { sequence, startUs, sampleCount, rank, encoding, timingQuality }) {
      const hasExtension = timingQuality !== undefined || startUs % TICK_US !== 0;
      bytes.set(hasExtension ? extended : plain, at);
      for (let digit = SEQUENCE_BYTES - 1, rest = ((sequence - 1) % 999_999) + 1; digit >= 0; digit--) {
        bytes[at + digit] = 0x30 + (rest % 10);
        rest = Math.floor(rest / 10);
      }
      bytes[at + AT2.quality] = (QUALITIES[Math.min(rank, QUALITIES.length) - 1] ?? "D").charCodeAt(0);
      const microsecond = writeTime(view, at + AT2.year, startUs);
      view.setUint16(at + AT2.ticks, Math.floor(microsecond / TICK_US));
      view.setUint16(at + AT2.sampleCount, sampleCount);
      bytes[at + DATA_ONLY_AT + 4] = encoding;
      if (hasExtension) {
        bytes[at + EXTENSION_AT + QUALITY_AT] = timingQuality ?? UNKNOWN_QUALITY;
        bytes[at + EXTENSION_AT + 5] = microsecond % TICK_US;
      }
      return recordLength;
    },
  };
}

/** Records are only as long as their payloads need. */
export function layout3({ id, fs, timing }: ChannelToWrite, recordLength: number): RecordLayout {
  const sourceId = sourceIdFromId(id);
  const extraAt = HEADER3_BYTES + sourceId.length;
  const extraLength = timing.length > 0 ? extraHeadersOf(undefined).length : 0;
  const payloadOffset = extraAt + extraLength;
  checkRoom(id, recordLength, payloadOffset);

  const template = new Uint8Array(payloadOffset);
  template.set(SIGNATURE3);
  // The standard prefers a period for rates below 1 Hz, but it is used only if it converts back to exactly the same
  // rate.
  new DataView(template.buffer).setFloat64(AT3.rateOrPeriod, fs < 1 && 1 / (1 / fs) === fs ? -1 / fs : fs, true);
  template[AT3.idLength] = sourceId.length;
  template[AT3.extraLength] = extraLength;
  template.set(sourceId, HEADER3_BYTES);

  const writeTime = timeWriter(true);
  return {
    payloadOffset,
    maxPayloadBytes: recordLength - payloadOffset,
    littleEndian: true,
    storedRateHz: fs,
    finish(bytes, view, at, { startUs, sampleCount, rank, encoding, payloadBytes, timingQuality }) {
      const length = payloadOffset + payloadBytes;
      bytes.set(template, at);
      if (extraLength > 0) bytes.set(extraHeadersOf(timingQuality), at + extraAt);
      view.setUint32(at + AT3.nanosecond, writeTime(view, at + AT3.year, startUs) * 1000, true);
      bytes[at + AT3.encoding] = encoding;
      view.setUint32(at + AT3.sampleCount, sampleCount, true);
      bytes[at + AT3.publication] = rank;
      view.setUint32(at + AT3.payloadLength, payloadBytes, true);
      view.setUint32(at + AT3.crc, miniseedCrc(bytes.subarray(at, at + length)), true);
      return length;
    },
  };
}
