// Which bytes of a file are fetched for some of its extents, and which of its damage a read of them meets.
import { uniteSpans, type Finding, type Span } from "@seisq/core";
import { lengthAt, offsetAt, WORDS, type Extents } from "./extents.js";

/** Ranges of bytes this close together are fetched as one. */
const BRIDGED_BYTES = 32_768;

export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

export function byteRangesOf(parts: readonly Extents[]): ByteRange[] {
  const ranges: Span[] = [];
  for (const extents of parts) {
    for (let row = 0; row < extents.length; row += WORDS) {
      const offset = offsetAt(extents, row);
      ranges.push({ startUs: offset, endUs: offset + lengthAt(extents, row) });
    }
  }
  return uniteSpans(ranges, BRIDGED_BYTES).map(({ startUs, endUs }) => ({ start: startUs, end: endUs }));
}

/** Damage that lies within or next to some bytes may have held more records of their channels. */
export const touchesBytes = ({ byteOffset = NaN, byteLength = 0 }: Finding, ranges: readonly ByteRange[]): boolean =>
  ranges.some(({ start, end }) => byteOffset <= end && byteOffset + byteLength >= start);
