// Timing quality in records: a byte of blockette 1001 in version 2, and the extra header FDSN.Time.Quality in version 3.
import { fdsnHeadersOf } from "./extra-headers.js";
import type { RecordHeader } from "./header.js";
import { AT2, BLOCKETTE, HEADER2_BYTES } from "./header2.js";

/** The place of the timing quality within blockette 1001. */
export const QUALITY_AT = 4;
/**
 * Written when blockette 1001 is needed only for its microseconds, because the timing quality field cannot be omitted.
 */
export const UNKNOWN_QUALITY = 255;

const EXTENSION_BYTES = 8;

function qualityOfVersion2(view: DataView, record: number, payloadOffset: number): number | undefined {
  // The payload offset is already known, so its field reveals the header's byte order.
  const little = view.getUint16(record + AT2.payload) !== payloadOffset;
  let least = HEADER2_BYTES;
  let at = view.getUint16(record + AT2.firstBlockette, little);
  while (at >= least && at + EXTENSION_BYTES <= payloadOffset) {
    if (view.getUint16(record + at, little) === BLOCKETTE.extension) return view.getUint8(record + at + QUALITY_AT);
    least = at + 4;
    at = view.getUint16(record + at + 2, little);
  }
  return undefined;
}

function qualityOfVersion3(view: DataView, record: number, payloadOffset: number): number | undefined {
  const quality = fdsnHeadersOf(view, record, payloadOffset, "Quality")?.Time?.Quality;
  return typeof quality === "number" ? quality : undefined;
}

/** The timing quality that the record at an offset states, if it does. */
export function timingQualityOf(
  view: DataView,
  at: number,
  { version, payloadOffset }: RecordHeader,
): number | undefined {
  return (version === 3 ? qualityOfVersion3 : qualityOfVersion2)(view, at, payloadOffset);
}

/**
 * The extra headers of a version 3 record. They are padded to a fixed length, so that all payloads begin at the same
 * offset.
 */
export function extraHeadersOf(percent: number | undefined): Uint8Array {
  const stating = (value: number): string => JSON.stringify({ FDSN: { Time: { Quality: value } } });
  return Buffer.from((percent === undefined ? "{}" : stating(percent)).padEnd(stating(100).length));
}
