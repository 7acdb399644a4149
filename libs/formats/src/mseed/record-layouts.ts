// How the writer lays out the records of each version.
import { calendarTime, DAY_US, SECOND_US, SeisqError, type Segment } from "@seisq/core";
import { miniseedCrc } from "@seisq/kernels";
import { codesFromId, sourceIdFromId } from "./codes.js";
import { FRAME_BYTES } from "./encodings.js";
import { QUALITIES } from "./header.js";
import { AT2, BLOCKETTE, HEADER2_BYTES, SEQUENCE_BYTES, TICK_US } from "./header2.js";
import { AT3, HEADER3_BYTES, SIGNATURE3 } from "./header3.js";
import { rateOf, stateRate } from "./rates.js";

/** What differs from record to record. */
export interface RecordFields {
  /** From 1. */
  readonly sequence: number;
  readonly startUs: number;
  readonly sampleCount: number;
  readonly rank: number;
  readonly encoding: number;
  readonly payloadBytes: number;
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
}

/** So many frames of seven differences a word stay within the 65,535 samples that version 2 can count. */
const MAX_PAYLOAD2_BYTES = 624 * FRAME_BYTES;
const BIG_ENDIAN = 1;

/** Makes a writer of year, day, hour, minute and second, which both versions store alike. It returns the rest in µs. */
function timeWriter(littleEndian: boolean): (view: DataView, at: number, timeUs: number) => number {
  let [midnightUs, year, dayOfYear] = [NaN, 0, 0];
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

/** Big-endian, with blockette 1000, then 1001 if times need microseconds, then 100 if the rate needs it. */
export function layout2({ id, fs, segments }: ChannelToWrite, recordLength: number): RecordLayout {
  const rate = stateRate(fs);
  const needsMicroseconds = (SECOND_US / fs) % TICK_US !== 0 || segments.some(({ startUs }) => startUs % TICK_US !== 0);
  const dataOnlyAt = HEADER2_BYTES;
  const extensionAt = dataOnlyAt + 8;
  const rateAt = needsMicroseconds ? extensionAt + 8 : extensionAt;
  const chain: [type: number, at: number][] = [[BLOCKETTE.dataOnly, dataOnlyAt]];
  if (needsMicroseconds) chain.push([BLOCKETTE.extension, extensionAt]);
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
  fixed.setUint16(AT2.firstBlockette, dataOnlyAt);
  for (const [link, [type, at]] of chain.entries()) {
    fixed.setUint16(at, type);
    fixed.setUint16(at + 2, chain[link + 1]?.[1] ?? 0);
  }
  template.set([BIG_ENDIAN, Math.log2(recordLength)], dataOnlyAt + 5);
  if (rate.measuredHz !== undefined) fixed.setFloat32(rateAt + 4, rate.measuredHz);

  const writeTime = timeWriter(false);
  return {
    payloadOffset,
    maxPayloadBytes: Math.min(recordLength - payloadOffset, MAX_PAYLOAD2_BYTES),
    littleEndian: false,
    storedRateHz: rateOf(rate),
    finish(bytes, view, at, { sequence, startUs, sampleCount, rank, encoding }) {
      bytes.set(template, at);
      for (let digit = SEQUENCE_BYTES - 1, rest = ((sequence - 1) % 999_999) + 1; digit >= 0; digit--) {
        bytes[at + digit] = 0x30 + (rest % 10);
        rest = Math.floor(rest / 10);
      }
      bytes[at + AT2.quality] = (QUALITIES[Math.min(rank, QUALITIES.length) - 1] ?? "D").charCodeAt(0);
      const microsecond = writeTime(view, at + AT2.year, startUs);
      view.setUint16(at + AT2.ticks, Math.floor(microsecond / TICK_US));
      view.setUint16(at + AT2.sampleCount, sampleCount);
      bytes[at + dataOnlyAt + 4] = encoding;
      if (needsMicroseconds) bytes[at + extensionAt + 5] = microsecond % TICK_US;
      return recordLength;
    },
  };
}

/** Records are only as long as their payloads need. */
export function layout3({ id, fs }: ChannelToWrite, recordLength: number): RecordLayout {
  const sourceId = sourceIdFromId(id);
  const payloadOffset = HEADER3_BYTES + sourceId.length;
  checkRoom(id, recordLength, payloadOffset);

  const template = new Uint8Array(payloadOffset);
  template.set(SIGNATURE3);
  // The standard prefers a period below 1 Hz, but not every rate is the inverse of a number.
  new DataView(template.buffer).setFloat64(AT3.rateOrPeriod, fs < 1 && 1 / (1 / fs) === fs ? -1 / fs : fs, true);
  template[AT3.idLength] = sourceId.length;
  template.set(sourceId, HEADER3_BYTES);

  const writeTime = timeWriter(true);
  return {
    payloadOffset,
    maxPayloadBytes: recordLength - payloadOffset,
    littleEndian: true,
    storedRateHz: fs,
    finish(bytes, view, at, { startUs, sampleCount, rank, encoding, payloadBytes }) {
      const length = payloadOffset + payloadBytes;
      bytes.set(template, at);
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
