import { constants, gunzipSync } from "node:zlib";
import { FormatError, messageOf, type Report } from "@seisq/core";
import { findingAt } from "../support/traces.js";
import { tooLarge, UNPACK_LIMITS } from "./limits.js";

/** Whether a file starts as gzip does. */
export const isGzip = (head: Uint8Array): boolean => head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;

/**
 * Decompresses a gzipped file of up to `limitBytes`. A truncated file throws an error, unless `report` is
 * given; then the readable part is returned.
 */
export function gunzipLimited(
  bytes: Uint8Array,
  file: string,
  report?: Report,
  limitBytes: number = UNPACK_LIMITS.bytes,
): Uint8Array {
  const unpack = (finishFlush: number): Uint8Array => {
    try {
      const unpacked = gunzipSync(bytes, { maxOutputLength: limitBytes, chunkSize: 1 << 18, finishFlush });
      return new Uint8Array(unpacked.buffer, unpacked.byteOffset, unpacked.length);
    } catch (cause) {
      const { code } = cause as NodeJS.ErrnoException;
      if (code === "ERR_BUFFER_TOO_LARGE") throw tooLarge(file, limitBytes, cause);
      if (code !== "Z_BUF_ERROR")
        throw new FormatError("malformed", { file }, `the gzip stream is damaged (${messageOf(cause)})`, { cause });
      const place = { file, byteOffset: bytes.length };
      const held = report && finishFlush === constants.Z_FINISH ? unpack(constants.Z_SYNC_FLUSH) : undefined;
      if (!held?.length) throw new FormatError("truncated", place, "the gzip stream ends early", { cause });
      report?.(findingAt("damaged", place, `the gzip stream ends early, after ${held.length} unpacked bytes`));
      return held;
    }
  };
  return unpack(constants.Z_FINISH);
}
