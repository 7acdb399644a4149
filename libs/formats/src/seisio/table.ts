// The start of a native file: its version, and the table of its objects.
import { KINDS, type SeisObject } from "./objects.js";
import { repeat, type Reader } from "./reader.js";
import { READABLE_VERSIONS, readVersion, SEIS_VERSION, SIGNATURE } from "./version.js";
import type { Head } from "./waveforms-read.js";

/** Where the objects' codes start. Their offsets follow. */
export const CODES_OFFSET = 18;

export interface Entry {
  /** Its position in the table, from 0. */
  readonly index: number;
  readonly code: number;
  readonly offset: number;
  /** Where the next object starts; undefined for the last. */
  readonly end: number | undefined;
}

export function readTable(reader: Reader): Entry[] {
  reader.version = readVersion(reader);
  if (!READABLE_VERSIONS.includes(reader.version)) {
    const detail = `version ${reader.version} of the SeisIO format cannot be read, only 0.50 to ${SEIS_VERSION}`;
    throw reader.error(detail, SIGNATURE.length, "unsupported");
  }
  const count = reader.count("the table of objects", 12);
  reader.expect(12 * count, "the table of objects");
  const codes = repeat(count, () => reader.view.getUint32(reader.take(4), true));
  let previous = CODES_OFFSET + 12 * count - 1;
  const offsets = repeat(count, (index) => {
    const offset = reader.i64("an object's offset");
    if (offset <= previous) throw reader.error(`object ${index + 1} cannot start at ${offset}`, reader.offset - 8);
    return (previous = offset);
  });
  return codes.map((code, index) => ({ index, code, offset: offsets[index]!, end: offsets[index + 1] }));
}

/** Reads an object up to its samples. */
export function readEntryHead(reader: Reader, { index, code, offset, end }: Entry): Head<SeisObject> {
  const kind = KINDS.find((known) => known.code === code);
  if (!kind) {
    const detail = `object ${index + 1} has the unknown code 0x${code.toString(16)}`;
    throw reader.error(detail, CODES_OFFSET + 4 * index, "unsupported");
  }
  if (offset > reader.size)
    throw reader.error(`the file ends before object ${index + 1}, at ${offset}`, reader.size, "truncated");
  reader.offset = offset;
  reader.end = Math.min(end ?? Infinity, reader.size);
  return kind.readHead(reader);
}
