// WIN and Win32 are blocks of one second, each a list of channel blocks: a first sample, then differences.
import { dateUs, FormatError, SECOND_US } from "@seisq/core";
import type { Binary } from "../support/binary.js";
import { clockUs, type Faults } from "../support/traces.js";

/** The header of a second. */
interface Second {
  readonly timeUs: number;
  readonly tenths: number;
  /** Where its channel blocks begin and end. */
  readonly start: number;
  readonly end: number;
}

/** What differs between WIN and Win32. */
export interface Dialect {
  /** The bytes of organisation and network before each channel block. */
  readonly prefixBytes: number;
  /** Returns undefined if there is no valid header at the offset. */
  secondAt(data: Binary, offset: number): Second | undefined;
}

/** The blocks of one channel at one rate, in the file's order. */
export interface Track {
  /** Organisation and network as a 16-bit number; 0 in WIN. */
  readonly prefix: number;
  readonly number: number;
  readonly rateHz: number;
  readonly offsets: number[];
  /** Each begins where a block does not continue the one before. */
  readonly runs: { readonly startUs: number; count: number }[];
  nextUs: number;
}

const CHANNEL_HEADER_BYTES = 8;
const WIDEST = 4;
/** The maximum length of a channel block, and so how far a damaged block can extend into the next second. */
const LOOK_BACK_BYTES = CHANNEL_HEADER_BYTES + 0xfff * WIDEST;

function bcd(byte: number | undefined = 0xff): number {
  return byte >> 4 > 9 || (byte & 15) > 9 ? NaN : (byte >> 4) * 10 + (byte & 15);
}

/** The time whose month is the BCD byte at `offset`; NaN if it is none. */
function timeAt(bytes: Uint8Array, offset: number, year: number): number {
  const month = bcd(bytes[offset]);
  if (!(month >= 1 && month <= 12)) return NaN;
  const [day = 0, hour = 0, minute = 0, second = 0] = [1, 2, 3, 4].map((index) => bcd(bytes[offset + index]));
  if (!(day >= 1 && day <= 31 && hour < 24 && minute < 60 && second <= 61)) return NaN;
  return dateUs(year, month, day) + clockUs(hour, minute, second);
}

export const WIN: Dialect = {
  prefixBytes: 0,
  secondAt(data, offset) {
    if (!data.has(offset, 10)) return undefined;
    const length = data.view.getUint32(offset);
    if (length < 10 || length >= 2 ** 24) return undefined;
    const year = bcd(data.bytes[offset + 4]);
    const timeUs = timeAt(data.bytes, offset + 5, year + (year >= 70 ? 1900 : 2000));
    return Number.isNaN(timeUs) ? undefined : { timeUs, tenths: 10, start: offset + 10, end: offset + length };
  },
};

export const WIN32: Dialect = {
  prefixBytes: 2,
  secondAt(data, offset) {
    if (!data.has(offset, 16)) return undefined;
    const { bytes, view } = data;
    const year = bcd(bytes[offset]) * 100 + bcd(bytes[offset + 1]);
    const tenths = view.getUint32(offset + 8);
    if (!(year >= 1900 && year < 2200 && tenths > 0 && tenths <= 36_000)) return undefined;
    const timeUs = timeAt(bytes, offset + 2, year) + bcd(bytes[offset + 7]) * 10_000;
    const start = offset + 16;
    return Number.isNaN(timeUs) ? undefined : { timeUs, tenths, start, end: start + view.getUint32(offset + 12) };
  },
};

/** The length of the channel block at `offset`, or NaN if its header is invalid or beyond the available bytes. */
function blockBytes({ view, size }: Binary, offset: number): number {
  const word = offset + 4 <= size ? view.getUint16(offset + 2) : 0;
  const width = word >> 12;
  const count = word & 0xfff;
  if (width > WIDEST || count === 0) return NaN;
  return CHANNEL_HEADER_BYTES + (width === 0 ? count >> 1 : (count - 1) * width);
}

/** Follows up to `maxBlocks` channel blocks of a second, and returns the offset after the last valid one. */
function followBlocks(data: Binary, { start, end }: Second, prefixBytes: number, maxBlocks = Infinity): number {
  let offset = start;
  for (let count = 0; count < maxBlocks && offset < end; count++) {
    const next = offset + prefixBytes + blockBytes(data, offset + prefixBytes);
    if (!(next <= end)) break;
    offset = next;
  }
  return offset;
}

/** Whether the blocks fill their second exactly, or stop only because the available bytes end. */
const fillsSecond = (data: Binary, { end }: Second, reached: number): boolean =>
  reached === end || (end > data.size && !data.has(reached, CHANNEL_HEADER_BYTES));

/**
 * Whether a second with samples starts at `offset`, judging by the available bytes and the first `maxBlocks` blocks.
 */
export function opensSecond(data: Binary, offset: number, dialect: Dialect, maxBlocks?: number): boolean {
  const second = dialect.secondAt(data, offset);
  if (!second) return false;
  const reached = followBlocks(data, second, dialect.prefixBytes, maxBlocks);
  return reached > second.start && (maxBlocks !== undefined || fillsSecond(data, second, reached));
}

function addBlock(
  tracks: Map<string | number, Track>,
  data: Binary,
  offset: number,
  prefix: number,
  second: Second,
): void {
  const number = data.view.getUint16(offset);
  const count = data.view.getUint16(offset + 2) & 0xfff;
  const rateHz = (count * 10) / second.tenths;
  const key = second.tenths === 10 ? (prefix * 0x1000 + count) * 0x10000 + number : `${prefix} ${number} ${rateHz}`;
  let track = tracks.get(key);
  if (!track) tracks.set(key, (track = { prefix, number, rateHz, offsets: [], runs: [], nextUs: NaN }));
  track.offsets.push(offset);
  if (track.nextUs === second.timeUs) track.runs.at(-1)!.count += count;
  else track.runs.push({ startUs: second.timeUs, count });
  track.nextUs = second.timeUs + (second.tenths * SECOND_US) / 10;
}

/** Adds the complete blocks of a valid second. Returns where they end. */
function addSecond(tracks: Map<string | number, Track>, data: Binary, second: Second, prefixBytes: number): number {
  let offset = second.start;
  while (offset < second.end) {
    const next = offset + prefixBytes + blockBytes(data, offset + prefixBytes);
    if (!(next <= data.size)) break;
    addBlock(tracks, data, offset + prefixBytes, prefixBytes && data.view.getUint16(offset), second);
    offset = next;
  }
  return offset;
}

/** Finds every channel block. After damage, reading resumes at the next valid second. */
export function findTracks(data: Binary, dialect: Dialect, faults: Faults): Track[] {
  const tracks = new Map<string | number, Track>();
  for (let offset = 0; offset < data.size;) {
    // Four zero bytes open a Win32 file and may end a WIN file, and files are often joined end to end.
    if (data.has(offset, 4) && data.view.getUint32(offset) === 0) {
      offset += 4;
      continue;
    }
    const second = dialect.secondAt(data, offset);
    const reached = second ? followBlocks(data, second, dialect.prefixBytes) : offset;
    if (second && fillsSecond(data, second, reached)) {
      offset = addSecond(tracks, data, second, dialect.prefixBytes);
      if (offset === second.end) continue;
      const error = new FormatError("truncated", data.place(offset), "the file ends within a second's block");
      faults.add(error, "the rest of that second is missing");
      break;
    }
    const start = offset;
    // Limit how far the search goes back, because rescanning a long chain of blocks would take quadratic time.
    offset = Math.max(offset + 1, reached - LOOK_BACK_BYTES);
    while (offset < data.size && !opensSecond(data, offset, dialect, 1)) offset++;
    const detail = second ? "the channel blocks do not fill their second" : "expected a block that opens with a time";
    faults.add(() => new FormatError("malformed", data.place(start), detail), `${offset - start} bytes were skipped`);
  }
  return [...tracks.values()];
}

/** Decodes a track's blocks end to end. Sums wrap around at 32 bits, as they do in the recorder. */
export function decodeTrack({ view }: Binary, offsets: readonly number[], values: Int32Array): void {
  let index = 0;
  for (const offset of offsets) {
    const word = view.getUint16(offset + 2);
    const width = word >> 12;
    const end = index + (word & 0xfff);
    let value = (values[index++] = view.getInt32(offset + 4));
    let at = offset + CHANNEL_HEADER_BYTES;
    if (width === 0)
      for (let half = 0; index < end; half++)
        values[index++] = value = (value + ((view.getUint8(at + (half >> 1)) << (half & 1 ? 28 : 24)) >> 28)) | 0;
    else if (width === 1) for (; index < end; at++) values[index++] = value = (value + view.getInt8(at)) | 0;
    else if (width === 2) for (; index < end; at += 2) values[index++] = value = (value + view.getInt16(at)) | 0;
    else if (width === 3)
      for (; index < end; at += 3) values[index++] = value = (value + ((view.getInt32(at - 1) << 8) >> 8)) | 0;
    else for (; index < end; at += 4) values[index++] = value = (value + view.getInt32(at)) | 0;
  }
}
