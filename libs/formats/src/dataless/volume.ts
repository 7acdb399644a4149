// Splits a SEED volume into logical records, and reads the blockettes of its control headers, which may span records.
import { FormatError, type Place } from "@seisq/core";

/** A record opens with six digits, its type, and a "*" if it continues the one before. */
const RECORD_HEADER = 8;
/** A blockette opens with its type in three digits and its length in four. */
const BLOCKETTE_HEADER = 7;
const BLOCKETTE = /^(?: {2}\d|[ \d]\d\d)(?: {3}\d| {2}\d\d|[ \d]\d{3})$/;
const VOLUME = /^[\d ]{5}\dV [0 ](?:[0 ][58]|1[012])[\d ]{3}\d/;
const SHORTEST_RECORD = 256;

export interface Blockette {
  readonly type: number;
  /** What follows the type and the length, with a character for each byte. */
  readonly body: string;
  readonly place: Place;
}

const latin1 = (bytes: Uint8Array, start: number, end: number): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1", start, end);

/** Whether a volume header starts here. */
export const isSeedVolume = (bytes: Uint8Array, at = 0): boolean => VOLUME.test(latin1(bytes, at, at + 16));

/** The record length of the volume that starts here, from its identifier, which an index may precede. */
function recordLengthAt(bytes: Uint8Array, start: number): number | undefined {
  const opening = latin1(bytes, start + RECORD_HEADER, start + RECORD_HEADER + 13);
  const exponent = /^[0 ](?:[0 ][58]|10).{8}([ \d]\d)/.exec(opening)?.[1];
  if (exponent) return Number(exponent) >= 8 && Number(exponent) <= 20 ? 2 ** Number(exponent) : undefined;
  for (let length = SHORTEST_RECORD; length <= 2 ** 16; length *= 2)
    if (/^\d{6}[VAS][ *]/.test(latin1(bytes, start + length, start + length + RECORD_HEADER))) return length;
  return undefined;
}

/** Records that follow each other and are of one type. */
interface Run {
  readonly type: string;
  readonly start: number;
  readonly recordLength: number;
  end: number;
}

/** A run's type is the record's type letter, a space for filler, or "?" for bytes that are not a record. */
function runsOf(bytes: Uint8Array): Run[] {
  const runs: Run[] = [];
  for (let at = 0, recordLength = 0; at < bytes.length; at += recordLength) {
    const opens = isSeedVolume(bytes, at) && runs.at(-1)?.type !== "V"; // Volumes may be concatenated.
    if (opens) recordLength = recordLengthAt(bytes, at) ?? recordLength;
    if (!recordLength) break;
    const header = latin1(bytes, at, at + RECORD_HEADER);
    const type = /^[\d \0]{6}([VASTDRQM])/.exec(header)?.[1] ?? (/^\d{0,6}[\s\0]*$/.test(header) ? " " : "?");
    const end = Math.min(at + recordLength, bytes.length);
    const last = runs.at(-1);
    if (last?.type === type) last.end = end;
    else runs.push({ type, start: at, end, recordLength });
  }
  return runs;
}

/** Whether there are data records among these bytes of a volume. */
export const hasDataRecords = (bytes: Uint8Array): boolean => runsOf(bytes).some(({ type }) => "DRQM".includes(type));

function* blockettesOfRun(bytes: Uint8Array, run: Run, file: string): Generator<Blockette | FormatError> {
  const { recordLength, end } = run;
  const recordOf = (at: number): number => at - ((at - run.start) % recordLength);
  /**
   * Reads text from `from`, skipping the header of each record that it crosses. Returns the text and the next offset.
   */
  const take = (from: number, length: number): [text: string, next: number] => {
    let text = "";
    let at = from;
    while (text.length < length && at < end) {
      at = Math.max(at, recordOf(at) + RECORD_HEADER);
      const stop = Math.min(recordOf(at) + recordLength, at + length - text.length, end);
      text += latin1(bytes, at, stop);
      at = stop;
    }
    return [text, at];
  };
  for (let at = run.start; at < end;) {
    at = Math.max(at, recordOf(at) + RECORD_HEADER);
    const recordEnd = Math.min(recordOf(at) + recordLength, end);
    let filled = at;
    while (filled < recordEnd && bytes[filled]! <= 32) filled++;
    if (filled >= recordEnd) {
      at = Math.max(recordEnd, at);
      continue;
    }
    // Skip padding and line ends, but keep spaces that replace a type's leading zeros.
    if (filled - at > 2 || bytes[at] !== 32) at = filled;
    const place = { file, byteOffset: at };
    const [header, bodyStart] = take(at, BLOCKETTE_HEADER);
    const length = Number(header.slice(3)) - BLOCKETTE_HEADER;
    if (!BLOCKETTE.test(header) || length < 0) {
      yield new FormatError(
        "malformed",
        place,
        `expected a blockette's type and length, found ${JSON.stringify(header)}`,
      );
      at = recordEnd;
      while (at < end && bytes[at + RECORD_HEADER - 1] === 0x2a) at += recordLength;
      continue;
    }
    const [body, next] = take(bodyStart, length);
    const type = Number(header.slice(0, 3));
    yield body.length < length
      ? new FormatError("truncated", place, `blockette ${type} lacks its last ${length - body.length} bytes`)
      : { type, body, place };
    at = next;
  }
}

/**
 * Yields the blockettes of the volume, dictionary and station headers in order, and an error for each unreadable range.
 */
export function* blockettesOf(bytes: Uint8Array, file: string): Generator<Blockette | FormatError> {
  const runs = runsOf(bytes);
  if (!runs.length)
    throw new FormatError("malformed", { file, byteOffset: 0 }, "expected a SEED volume header with a record length");
  let inHeaders = true;
  for (const run of runs) {
    if ("VAS".includes(run.type)) yield* blockettesOfRun(bytes, run, file);
    if (run.type === "?" && inHeaders)
      yield new FormatError("malformed", { file, byteOffset: run.start }, "expected the header of a SEED record");
    if (!"? ".includes(run.type)) inHeaders = "VAS".includes(run.type);
  }
}
