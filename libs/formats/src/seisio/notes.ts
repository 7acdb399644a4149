import type { Codec } from "./codec.js";
import { MAX_SHORT_TEXT_BYTES } from "./writer.js";

/** A note as pieces that fit, cut between characters. */
function split(note: string): string[] {
  if (Buffer.byteLength(note) <= MAX_SHORT_TEXT_BYTES) return [note];
  const bytes = Buffer.from(note);
  const pieces: string[] = [];
  for (let start = 0, end; start < bytes.length; start = end) {
    end = Math.min(start + MAX_SHORT_TEXT_BYTES, bytes.length);
    while (end < bytes.length && (bytes[end]! & 0xc0) === 0x80) end--;
    pieces.push(bytes.toString("utf8", start, end));
  }
  return pieces;
}

/** A note that is too long for the format is split into several notes. */
export const NOTES: Codec<string[]> = {
  read: (reader) => reader.strVec("notes"),
  write: (writer, notes) => writer.strVec(notes.flatMap(split)),
};
