// Timing quality in records: a byte of blockette 1001 in version 2, and the extra header FDSN.Time.Quality in version 3.
import { SECOND_US, type TimingSpan } from "@seisq/core";
import { AT2, BLOCKETTE, HEADER2_BYTES } from "./header2.js";
import { AT3, HEADER3_BYTES } from "./header3.js";
import { VERSION_3, type RecordIndex } from "./record-index.js";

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
  const start = HEADER3_BYTES + view.getUint8(record + AT3.idLength);
  const text = Buffer.from(view.buffer, view.byteOffset + record + start, payloadOffset - start).toString();
  if (!text.includes("Quality")) return undefined;
  try {
    const quality = (JSON.parse(text) as { FDSN?: { Time?: { Quality?: unknown } } }).FDSN?.Time?.Quality;
    return typeof quality === "number" ? quality : undefined;
  } catch {
    return undefined; // Extra headers that are not valid JSON are ignored.
  }
}

/** Reads the timing quality from records of one stream. Adjacent records of equal quality are joined into one span. */
export function readTimingQuality(
  bytes: Uint8Array,
  index: RecordIndex,
  records: Int32Array,
  rateHz: number,
): TimingSpan[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const intervalUs = SECOND_US / rateHz;
  const spans: { startUs: number; endUs: number; percent: number }[] = [];
  for (let position = 0; position < records.length; position++) {
    const record = records[position]!;
    const read = index.coding[record]! & VERSION_3 ? qualityOfVersion3 : qualityOfVersion2;
    const percent = read(view, index.offset[record]!, index.payloadOffset[record]!);
    if (percent === undefined || !(percent >= 0 && percent <= 100)) continue;
    const startUs = index.startUs[record]!;
    const endUs = startUs + Math.round(index.sampleCount[record]! * intervalUs);
    const last = spans[spans.length - 1];
    if (last?.percent === percent && Math.abs(startUs - last.endUs) <= intervalUs / 2) last.endUs = endUs;
    else spans.push({ startUs, endUs, percent });
  }
  return spans;
}

/**
 * The extra headers of a version 3 record. They are padded to a fixed length, so that all payloads begin at the same
 * offset.
 */
export function extraHeadersOf(percent: number | undefined): Uint8Array {
  const stating = (value: number): string => JSON.stringify({ FDSN: { Time: { Quality: value } } });
  return Buffer.from((percent === undefined ? "{}" : stating(percent)).padEnd(stating(100).length));
}
