// A table has a file for each channel and day. It is gzipped JSON, so it has a checksum and any language can read it.
import { FormatError, messageOf } from "@seisq/core";
import { gunzipSync, gzipSync } from "node:zlib";
import type { Provenance } from "../layout/provenance.js";

export interface TableFile<Content = unknown> {
  readonly provenance: Provenance;
  readonly content: Content;
}

/** A day of any table is far smaller than this. */
const MAX_TABLE_FILE_BYTES = 2 ** 28;

export const encodeTableFile = (file: TableFile): Uint8Array => gzipSync(JSON.stringify(file), { level: 1 });

export function decodeTableFile<Content>(bytes: Uint8Array, name: string): TableFile<Content> {
  try {
    const text = gunzipSync(bytes, { maxOutputLength: MAX_TABLE_FILE_BYTES }).toString();
    const file = JSON.parse(text) as Partial<TableFile<Content>>;
    if (typeof file.provenance?.fingerprint !== "string") throw new Error("it does not say what made it");
    return file as TableFile<Content>;
  } catch (cause) {
    throw new FormatError("malformed", { file: name }, `${messageOf(cause)}; see seisq verify --repair`, { cause });
  }
}
