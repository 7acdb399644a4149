// Reads the header of a miniSEED 2 record: SEED 2.4, chapter 8.
import { idFromCodes } from "./codes.js";
import { UNSTATED_ENCODING } from "./encodings.js";
import {
  headerTimeUs,
  isClock,
  isDate,
  LEAP_SECOND,
  isNearMidnight,
  QUALITIES,
  SECOND_60,
  type ParsedHeader,
} from "./header.js";
import { rateOf } from "./rates.js";

export const HEADER2_BYTES = 48;
export const SEQUENCE_BYTES = 6;
export const AT2 = {
  quality: 6,
  codes: 8,
  year: 20,
  day: 22,
  hour: 24,
  minute: 25,
  second: 26,
  ticks: 28,
  sampleCount: 30,
  factor: 32,
  multiplier: 34,
  activity: 36,
  clockFlags: 37,
  qualityFlags: 38,
  blocketteCount: 39,
  correction: 40,
  payload: 44,
  firstBlockette: 46,
} as const;
export const BLOCKETTE = { rate: 100, dataOnly: 1000, extension: 1001 } as const;
export const TICK_US = 100;

const CORRECTION_APPLIED = 0x02;
const LEAP_FLAGS = 0x30;
const MIN_EXPONENT = 6;
const MAX_EXPONENT = 20;
const MAX_BLOCKETTES = 255;
const QUALITY_BYTES = QUALITIES.map((code) => code.charCodeAt(0));

const isBlank = (byte: number | undefined): boolean => byte === 0x20 || byte === 0;

/** Whether the byte after the quality code is blank, as it is in every header. */
export const mayBeVersion2 = (bytes: Uint8Array, at: number): boolean => isBlank(bytes[at + AT2.quality + 1]);

/** Six digits, for which some writers put blanks or NULs. */
export function isSequenceNumber(bytes: Uint8Array, at: number): boolean {
  for (let index = at; index < at + SEQUENCE_BYTES; index++) {
    const byte = bytes[index]!;
    if (!(byte >= 0x30 && byte <= 0x39) && !isBlank(byte)) return false;
  }
  return true;
}

/**
 * Detects a header's byte order, which is not stated, as the one that gives a valid date. Returns undefined if this is
 * not a header.
 */
export function headerOrder2(bytes: Uint8Array, at: number): "big" | "little" | undefined {
  if (at + HEADER2_BYTES > bytes.length || !mayBeVersion2(bytes, at)) return undefined;
  return QUALITY_BYTES.includes(bytes[at + AT2.quality]!) && isSequenceNumber(bytes, at)
    ? orderOfDate(bytes, at)
    : undefined;
}

/** This is apart from {@link headerOrder2}, which runs at every byte of a search and must allocate nothing. */
function orderOfDate(bytes: Uint8Array, at: number): "big" | "little" | undefined {
  if (!isClock(bytes[at + AT2.hour]!, bytes[at + AT2.minute]!, bytes[at + AT2.second]!)) return undefined;
  const big = (field: number): number => bytes[at + field]! * 256 + bytes[at + field + 1]!;
  const little = (field: number): number => bytes[at + field]! + bytes[at + field + 1]! * 256;
  const bigFits = isDate(big(AT2.year), big(AT2.day));
  const littleFits = isDate(little(AT2.year), little(AT2.day));
  if (!bigFits && !littleFits) return undefined;
  if (bigFits !== littleFits) return bigFits ? "big" : "little";
  // Days 1, 256 and 257 of a few years are valid in both orders. Prefer the likelier year, then the nearer first
  // blockette.
  const [bigLikely, littleLikely] = [big, little].map((read) => read(AT2.year) >= 1900 && read(AT2.year) <= 2100);
  if (bigLikely !== littleLikely) return bigLikely ? "big" : "little";
  const field = big(AT2.firstBlockette) === 0 ? AT2.payload : AT2.firstBlockette;
  return big(field) <= little(field) ? "big" : "little";
}

interface Blockettes {
  dataOnly?: { readonly encoding: number; readonly wordOrder: number; readonly exponent: number };
  measuredHz?: number;
  microseconds: number;
  broken: boolean;
}

/** Follows the chain of offsets, because the header's blockette count is often wrong. */
function readBlockettes(view: DataView, record: number, little: boolean): Blockettes | "incomplete" {
  const found: Blockettes = { microseconds: 0, broken: false };
  let least = HEADER2_BYTES;
  let next = view.getUint16(record + AT2.firstBlockette, little);
  for (let seen = 0; next !== 0; seen++) {
    const limit = found.dataOnly ? 2 ** found.dataOnly.exponent : Infinity;
    if (next < least || next + 8 > limit || seen === MAX_BLOCKETTES) return { ...found, broken: true };
    const at = record + next;
    if (at + 8 > view.byteLength) return "incomplete";
    const type = view.getUint16(at, little);
    if (type === BLOCKETTE.dataOnly) {
      found.dataOnly ??= {
        encoding: view.getUint8(at + 4),
        wordOrder: view.getUint8(at + 5),
        exponent: view.getUint8(at + 6),
      };
    } else if (type === BLOCKETTE.extension) found.microseconds = view.getInt8(at + 5);
    else if (type === BLOCKETTE.rate) found.measuredHz = view.getFloat32(at + 4, little);
    least = next + 4;
    next = view.getUint16(at + 2, little);
  }
  return found;
}

/**
 * Reads a header that {@link headerOrder2} has recognised. `findLength` is called if no blockette gives the record's
 * length.
 */
export function parseHeader2(
  bytes: Uint8Array,
  view: DataView,
  at: number,
  findLength: (at: number) => number | "incomplete" | undefined,
): ParsedHeader {
  const little = headerOrder2(bytes, at) === "little";
  const blockettes = readBlockettes(view, at, little);
  if (blockettes === "incomplete") return blockettes;
  const { dataOnly, measuredHz, microseconds, broken } = blockettes;
  if (dataOnly && (dataOnly.exponent < MIN_EXPONENT || dataOnly.exponent > MAX_EXPONENT))
    return { fault: `a record claims a length of 2^${dataOnly.exponent} bytes` };
  const length = dataOnly ? 2 ** dataOnly.exponent : findLength(at);
  if (length === "incomplete") return length;
  if (length === undefined) return { fault: "a record has no blockette 1000, and nothing shows where it ends" };

  const word = (field: number): number => view.getUint16(at + field, little);
  const activity = bytes[at + AT2.activity]!;
  const second = bytes[at + AT2.second]!;
  const correction = activity & CORRECTION_APPLIED ? 0 : view.getInt32(at + AT2.correction, little);
  const startUs =
    headerTimeUs(word(AT2.year), word(AT2.day), bytes[at + AT2.hour]!, bytes[at + AT2.minute]!, second) +
    (word(AT2.ticks) + correction) * TICK_US +
    microseconds;
  const factor = view.getInt16(at + AT2.factor, little);
  const multiplier = view.getInt16(at + AT2.multiplier, little);
  const rateHz = rateOf({ factor, multiplier, measuredHz });
  const sampleCount = word(AT2.sampleCount);

  const irregularities: string[] = [];
  if (!dataOnly) irregularities.push("no blockette 1000, so Steim compression is assumed");
  else if (dataOnly.wordOrder > 1) irregularities.push("an invalid word order, so the header's is assumed");
  if (broken) irregularities.push("a broken chain of blockettes, of which the rest is ignored");
  if (word(AT2.ticks) > 9999) irregularities.push("a fraction of a second above 0.9999, carried into the seconds");
  if (second === 60) irregularities.push(SECOND_60);
  else if (activity & LEAP_FLAGS && isNearMidnight(startUs, sampleCount, rateHz)) irregularities.push(LEAP_SECOND);

  return {
    version: 2,
    length,
    id: idFromCodes(bytes, at + AT2.codes),
    rateHz,
    startUs,
    sampleCount,
    rank: QUALITY_BYTES.indexOf(bytes[at + AT2.quality]!) + 1,
    encoding: dataOnly?.encoding ?? UNSTATED_ENCODING,
    littleEndian: dataOnly && dataOnly.wordOrder <= 1 ? dataOnly.wordOrder === 0 : little,
    payloadOffset: word(AT2.payload),
    irregularities,
  };
}
