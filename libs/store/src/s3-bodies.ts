// The bytes of requests and replies.
import { createHash } from "node:crypto";
import { createReadStream, type ReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { setImmediate as nextTurn } from "node:timers/promises";

/** Returns where the copy ends. Unlike `set`, `fill` copies quickly to and from WebAssembly memory at any alignment. */
export function copyBytes(target: Uint8Array, at: number, source: Uint8Array): number {
  if (at + source.length > target.length) throw new RangeError("there are more bytes than were announced");
  if (source.length > 0) Buffer.from(target.buffer, target.byteOffset + at, source.length).fill(source);
  return at + source.length;
}

/** About what a socket's buffer holds. */
const HASHED_BYTES = 4 * 2 ** 20;

/** Other requests send and receive only while the thread does not compute, so a large body is hashed in pieces. */
export async function md5Of(body: Uint8Array): Promise<string> {
  const hash = createHash("md5");
  for (let at = 0; at < body.length; at += HASHED_BYTES) {
    if (at > 0) await nextTurn();
    hash.update(body.subarray(at, at + HASHED_BYTES));
  }
  return hash.digest("base64");
}

const FILE_PIECE_BYTES = 2 ** 20;

export const streamOfFile = (path: string): ReadStream => createReadStream(path, { highWaterMark: FILE_PIECE_BYTES });

export async function digestOfFile(path: string): Promise<{ size: number; md5: string }> {
  const hash = createHash("md5");
  const piece = Buffer.allocUnsafe(FILE_PIECE_BYTES);
  const file = await open(path);
  try {
    for (let size = 0; ;) {
      const { bytesRead } = await file.read(piece, 0, piece.length, size);
      if (bytesRead === 0) return { size, md5: hash.digest("base64") };
      hash.update(piece.subarray(0, bytesRead));
      size += bytesRead;
    }
  } finally {
    await file.close();
  }
}

/** The memory of bodies between these sizes is used again, since the collector is slow to free it. */
const MIN_REUSED_BYTES = 2 ** 20;
const MAX_REUSED_BYTES = 64 * 2 ** 20;
const MAX_SPARE_BODIES = 3;

const spare: ArrayBufferLike[] = [];
const isReused = (byteCount: number): boolean => byteCount >= MIN_REUSED_BYTES && byteCount <= MAX_REUSED_BYTES;

/** Room for a request's body, with arbitrary content. */
export function takeBody(byteCount: number): Buffer {
  if (!isReused(byteCount)) return Buffer.allocUnsafe(byteCount);
  const kept = spare.pop();
  if (kept && kept.byteLength >= byteCount) return Buffer.from(kept, 0, byteCount);
  // The pages beyond the body take no memory until a larger body needs them.
  return Buffer.allocUnsafeSlow(2 * byteCount).subarray(0, byteCount);
}

/** Takes back a body that has been sent. */
export function giveBack(body: Buffer): void {
  if (isReused(body.length) && spare.length < MAX_SPARE_BODIES) spare.push(body.buffer);
}
