import { FormatError } from "@seisq/core";
import { decodeText, splitLines } from "../text.js";

/** The most that RESP, SACPZ and station text may have, as each is held whole, as lines. */
export const TEXT_LIMIT_BYTES = 2 ** 28;

/** The lines of a text file. Files laid end to end may each have brought a byte-order mark. */
export function textLines(bytes: Uint8Array, file: string): string[] {
  if (bytes.length > TEXT_LIMIT_BYTES)
    throw new FormatError("limit", { file }, `${bytes.length} bytes of text are over the limit of ${TEXT_LIMIT_BYTES}`);
  return splitLines(decodeText(bytes).replaceAll("\ufeff", "").replaceAll("\x1a", ""));
}

/** The lines at the start of a file, for telling formats apart; none if it is binary. */
export function textHead(head: Uint8Array): string[] {
  return decodeText(head.subarray(0, 256)).includes("\0") ? [] : textLines(head, "");
}
