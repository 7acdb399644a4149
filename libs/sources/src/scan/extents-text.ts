// Extents as text, for the source index and for tasks. Consecutive rows differ in few words, so a row is stored as a
// byte with a bit for each word that is not as the row before predicts, and then those words. All of it is in base64.
import { WORDS, type Extents } from "./extents.js";
import { newWords } from "./words.js";

const HOUR_WORD = 1;

/** What the word at an index is expected to be: the same as in the row before, but an hour later. */
function predicted(rows: Extents, index: number): number {
  if (index < WORDS) return 0;
  return (rows[index - WORDS]! + (index % WORDS === HOUR_WORD ? 1 : 0)) >>> 0;
}

export function extentsAsText(rows: Extents): string {
  if (rows.length === 0) return "";
  const bytes = Buffer.allocUnsafe(4 + rows.length / WORDS + rows.byteLength);
  let end = bytes.writeUInt32LE(rows.length / WORDS);
  for (let row = 0; row < rows.length; row += WORDS) {
    const maskAt = end++;
    let mask = 0;
    for (let word = 0; word < WORDS; word++) {
      if (rows[row + word] === predicted(rows, row + word)) continue;
      mask |= 1 << word;
      for (let shift = 0; shift < 32; shift += 8) bytes[end++] = rows[row + word]! >>> shift;
    }
    bytes[maskAt] = mask;
  }
  return bytes.toString("base64", 0, end);
}

export function extentsOfText(text: string): Extents {
  if (text === "") return new Uint32Array(0);
  const bytes = Buffer.from(text, "base64");
  const rows = newWords(WORDS * bytes.readUInt32LE(0));
  for (let row = 0, at = 4; row < rows.length; row += WORDS) {
    if (row > 0) {
      for (let index = row; index < row + WORDS; index++) rows[index] = rows[index - WORDS]!;
      rows[row + HOUR_WORD]!++;
    }
    for (let mask = bytes[at++]!, index = row; mask !== 0; mask >>= 1, index++) {
      if ((mask & 1) === 0) continue;
      rows[index] = bytes[at]! | (bytes[at + 1]! << 8) | (bytes[at + 2]! << 16) | (bytes[at + 3]! << 24);
      at += 4;
    }
  }
  return rows;
}
