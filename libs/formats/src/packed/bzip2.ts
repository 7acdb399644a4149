import { FormatError, messageOf, SeisqError, type Report } from "@seisq/core";
import { createRequire } from "node:module";
import { findingAt } from "../support/traces.js";
import { tooLarge } from "./limits.js";

interface SeekBzip {
  decode(
    input: { readByte(): number; read(into: Uint8Array, at: number, count: number): number; eof(): boolean },
    output: { writeByte(byte: number): void },
    multistream: boolean,
  ): void;
}

const CHUNK_BYTES = 2 ** 20;

/** "BZh", the block size, and the mark of the first block. */
export const isBzip2 = (head: Uint8Array): boolean =>
  /^BZh[1-9]1AY&SY/.test(String.fromCharCode(...head.subarray(0, 10)));

/** Decompresses a bzip2 file of up to `limitBytes`. Of one that ends early, the whole blocks are returned. */
export function bunzipLimited(bytes: Uint8Array, file: string, report: Report, limitBytes: number): Uint8Array {
  const chunks: Uint8Array[] = [];
  let length = 0;
  let position = 0;
  const readByte = (): number => {
    if (position < bytes.length) return bytes[position++]!;
    throw new FormatError("truncated", { file, byteOffset: position }, "the bzip2 stream ends early");
  };
  const read = (into: Uint8Array, at: number, count: number): number => {
    for (let index = 0; index < count; index++) into[at + index] = readByte();
    return count;
  };
  let chunk = new Uint8Array(0);
  const writeByte = (byte: number): void => {
    if (length >= limitBytes) throw tooLarge(file, limitBytes);
    if (length % CHUNK_BYTES === 0) chunks.push((chunk = new Uint8Array(CHUNK_BYTES)));
    chunk[length++ % CHUNK_BYTES] = byte;
  };
  try {
    const library = createRequire(import.meta.url)("seek-bzip") as SeekBzip;
    library.decode({ readByte, read, eof: () => position >= bytes.length }, { writeByte }, true);
  } catch (cause) {
    if (!(cause instanceof SeisqError))
      throw new FormatError(
        "malformed",
        { file, byteOffset: position },
        `the bzip2 stream is damaged (${messageOf(cause)})`,
        { cause },
      );
    if (cause.code !== "truncated" || length === 0) throw cause;
    report(
      findingAt(
        "damaged",
        { file, byteOffset: position },
        `the bzip2 stream ends early, after ${length} unpacked bytes`,
      ),
    );
  }
  return Buffer.concat(chunks, length);
}
