import { FormatError } from "@seisq/core";
import { decodeText, splitLines } from "../common/text.js";

/** The size limit for RESP, SACPZ and station text, which are read into memory whole. */
export const TEXT_LIMIT_BYTES = 2 ** 28;

/** Splits a text file into lines. Every byte-order mark is removed, because concatenated files may each have one. */
export function textLines(bytes: Uint8Array, file: string): string[] {
  if (bytes.length > TEXT_LIMIT_BYTES)
    throw new FormatError("limit", { file }, `${bytes.length} bytes of text are over the limit of ${TEXT_LIMIT_BYTES}`);
  return splitLines(decodeText(bytes).replaceAll("\ufeff", "").replaceAll("\x1a", ""));
}

/** The first lines of a file, for format detection. Returns none if the file is binary. */
export function textHead(head: Uint8Array): string[] {
  return decodeText(head.subarray(0, 256)).includes("\0") ? [] : textLines(head, "");
}
