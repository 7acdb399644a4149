import { dayOf, daySpan, isDataLoss, type Span } from "@seisq/core";
import { lengthAt, offsetAt, spanAt, streamAt, WORDS } from "../scan/extents.js";
import type { FileIndex } from "../scan/file-index.js";

/** A time in which damage may have cost a channel its samples. */
export interface DamagedSpan extends Span {
  readonly id: string;
  readonly message: string;
}

/** The time between a stream's samples on both sides of a byte. With samples on one side only, it ends at midnight. */
function timeAround({ extents }: FileIndex, stream: number, byteOffset: number): Span | undefined {
  let before: Span | undefined;
  let after: Span | undefined;
  for (let row = 0; row < extents.length; row += WORDS) {
    if (streamAt(extents, row) !== stream) continue;
    if (offsetAt(extents, row) + lengthAt(extents, row) <= byteOffset) before = spanAt(extents, row);
    else after ??= spanAt(extents, row);
  }
  if (before && after) return { startUs: before.endUs, endUs: after.startUs };
  if (before) return { startUs: before.endUs, endUs: daySpan(dayOf(before.endUs - 1)).endUs };
  return after && { startUs: daySpan(dayOf(after.startUs)).startUs, endUs: after.startUs };
}

/** Where a file's damage lies in time: as its record's header says, or else judged by the records around it. */
export function damagedSpansOf(file: FileIndex): DamagedSpan[] {
  return (file.findings ?? []).filter(isDataLoss).flatMap(({ id, startUs, endUs, byteOffset, message }) => {
    if (id !== undefined && startUs !== undefined && endUs !== undefined) return { id, startUs, endUs, message };
    if (byteOffset === undefined || file.access !== "records") return [];
    return file.streams.flatMap(([own], stream) => {
      const span = timeAround(file, stream, byteOffset);
      return span && span.startUs < span.endUs ? { ...span, id: own, message } : [];
    });
  });
}
