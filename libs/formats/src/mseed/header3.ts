// Reads the header of a miniSEED 3 record, whose numbers are always little-endian.
import { idFromSourceId, readCode } from "./codes.js";
import { ENCODING } from "./encodings.js";
import { headerTimeUs, isClock, isDate, LEAP_SECOND, isNearMidnight, SECOND_60, type ParsedHeader } from "./header.js";

export const HEADER3_BYTES = 40;
/** "MS", then the format version. */
export const SIGNATURE3 = [0x4d, 0x53, 3] as const;
export const AT3 = {
  flags: 3,
  nanosecond: 4,
  year: 8,
  day: 10,
  hour: 12,
  minute: 13,
  second: 14,
  encoding: 15,
  rateOrPeriod: 16,
  sampleCount: 24,
  crc: 28,
  publication: 32,
  idLength: 33,
  extraLength: 34,
  payloadLength: 36,
} as const;

/** Tells the versions apart in a record that is known to be one or the other. */
export const isVersion3 = (bytes: Uint8Array, at: number): boolean => bytes[at] === SIGNATURE3[0];

const wordAt = (bytes: Uint8Array, at: number): number => bytes[at]! + bytes[at + 1]! * 256;

export function startsRecord3(bytes: Uint8Array, at: number): boolean {
  if (!isVersion3(bytes, at) || bytes[at + 1] !== SIGNATURE3[1] || bytes[at + 2] !== SIGNATURE3[2]) return false;
  if (at + HEADER3_BYTES > bytes.length) return false;
  return (
    isDate(wordAt(bytes, at + AT3.year), wordAt(bytes, at + AT3.day)) &&
    isClock(bytes[at + AT3.hour]!, bytes[at + AT3.minute]!, bytes[at + AT3.second]!)
  );
}

/** Reads source identifiers, and caches the last one because consecutive records usually repeat it. */
export class SourceIds {
  readonly #bytes: Uint8Array;
  #at = 0;
  #length = -1;
  #id = "";

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  idAt(at: number, length: number): string {
    const bytes = this.#bytes;
    let same = length === this.#length;
    for (let index = 0; same && index < length; index++) same = bytes[at + index] === bytes[this.#at + index];
    if (!same) {
      this.#at = at;
      this.#length = length;
      this.#id = idFromSourceId(readCode(bytes, at, length));
    }
    return this.#id;
  }
}

const statesLeapSecond = (extraHeaders: Uint8Array): boolean =>
  /"LeapSecond"\s*:\s*-?[1-9]/.test(new TextDecoder().decode(extraHeaders.slice()));

/** Reads a header that {@link startsRecord3} has recognised. Its time is rounded to the microsecond. */
export function parseHeader3(bytes: Uint8Array, view: DataView, at: number, ids: SourceIds): ParsedHeader {
  const idLength = bytes[at + AT3.idLength]!;
  const extraOffset = HEADER3_BYTES + idLength;
  const payloadOffset = extraOffset + view.getUint16(at + AT3.extraLength, true);
  if (at + payloadOffset > bytes.length) return "incomplete";

  const second = bytes[at + AT3.second]!;
  const year = view.getUint16(at + AT3.year, true);
  const startUs =
    headerTimeUs(year, view.getUint16(at + AT3.day, true), bytes[at + AT3.hour]!, bytes[at + AT3.minute]!, second) +
    Math.round(view.getUint32(at + AT3.nanosecond, true) / 1000);
  const rateOrPeriod = view.getFloat64(at + AT3.rateOrPeriod, true);
  const rateHz = rateOrPeriod < 0 ? -1 / rateOrPeriod : rateOrPeriod; // A negative value is a period in seconds.
  const sampleCount = view.getUint32(at + AT3.sampleCount, true);
  const encoding = bytes[at + AT3.encoding]!;

  const irregularities: string[] = [];
  if (view.getUint32(at + AT3.crc, true) === 0) irregularities.push("a CRC of zero, taken as not set");
  if (second === 60) irregularities.push(SECOND_60);
  else if (
    isNearMidnight(startUs, sampleCount, rateHz) &&
    statesLeapSecond(bytes.subarray(at + extraOffset, at + payloadOffset))
  )
    irregularities.push(LEAP_SECOND);

  return {
    version: 3,
    length: payloadOffset + view.getUint32(at + AT3.payloadLength, true),
    id: ids.idAt(at + HEADER3_BYTES, idLength),
    rateHz,
    startUs,
    sampleCount,
    rank: bytes[at + AT3.publication]!,
    encoding,
    littleEndian: encoding !== ENCODING.steim1 && encoding !== ENCODING.steim2,
    payloadOffset,
    irregularities,
  };
}
