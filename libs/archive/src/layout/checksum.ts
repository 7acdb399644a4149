// The native format has no checksum, so an archive's files carry one in the `misc` of their first channel: the CRC-32
// of the whole file, taken with the checksum's own eight digits as zeros.
import { crc32, joinedCrc32 } from "@seisq/formats";

export const CHECKSUM_KEY = "seisq.checksum";
const LABEL = "seisq-crc32:";
const ZEROS = "00000000";

/** What to put under {@link CHECKSUM_KEY} before encoding. */
export const BLANK_CHECKSUM = LABEL + ZEROS;

const bufferOf = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** The string as `misc` stores it, with its type code and length, which no note or name can imitate by accident. */
const MARK = Buffer.from([0x01, BLANK_CHECKSUM.length, 0, ...Buffer.from(LABEL)]);

function digitsAt(bytes: Uint8Array): number {
  const at = bufferOf(bytes).indexOf(MARK);
  return at < 0 ? -1 : at + MARK.length;
}

function digest(parts: readonly Uint8Array[], known?: ReadonlyMap<Uint8Array, number>): string {
  let sum = 0;
  for (const part of parts) {
    const own = known?.get(part);
    sum = own === undefined ? crc32(part, sum) : joinedCrc32(sum, own, part.length);
  }
  return sum.toString(16).padStart(ZEROS.length, "0");
}

/** Fills in the blank checksum of an encoded file. `known` has the CRC-32 of some of its parts. */
export function seal(parts: readonly Uint8Array[], known?: ReadonlyMap<Uint8Array, number>): void {
  const at = digitsAt(parts[0]!);
  if (at < 0) throw new Error("the encoded file has no blank checksum in its first part");
  bufferOf(parts[0]!).write(digest(parts, known), at, "latin1");
}

/** Whether a native file was written with a checksum, as those of an archive are. */
export const hasChecksum = (bytes: Uint8Array): boolean => digitsAt(bytes) >= 0;

/** Why a file fails its checksum, or undefined if it passes. */
export function checksumFault(bytes: Uint8Array): string | undefined {
  const at = digitsAt(bytes);
  if (at < 0) return "it has no checksum";
  const stated = bufferOf(bytes).toString("latin1", at, at + ZEROS.length);
  const found = digest([bytes.subarray(0, at), Buffer.from(ZEROS), bytes.subarray(at + ZEROS.length)]);
  return stated === found ? undefined : `its checksum is ${found}, but it was written with ${JSON.stringify(stated)}`;
}
