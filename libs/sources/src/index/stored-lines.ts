// An object of the source index is a header line with a checksum, followed by lines of text.
import { VERSION } from "@seisq/core";
import type { Store } from "@seisq/store";
import { crc32 } from "node:zlib";

/** Raised when a scan of the same bytes finds something else, so that every file is scanned again. */
const SCAN_REVISION = 5;

interface Header {
  readonly version: string;
  readonly revision: number;
  readonly crc32: number;
}

export interface StoredLines {
  readonly lines: readonly string[];
  /** Gives a file's line as this version of seisq may use it. */
  readonly updated: (line: string) => string;
}

const NO_LINES: StoredLines = { lines: [], updated: (line) => line };

/** A line that no longer counts as the file's index, but still says what the file once held. */
function withoutStamp(line: string): string {
  return line.split("\t").with(2, "").join("\t");
}

/** An object that is missing or damaged has no lines. */
export async function readLines(store: Store, key: string): Promise<StoredLines> {
  const stored = (await store.get(key))?.bytes;
  if (!stored) return NO_LINES;
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const bodyAt = bytes.indexOf("\n") + 1;
  let header: Header;
  try {
    header = JSON.parse(bytes.toString("utf8", 0, bodyAt)) as Header;
  } catch {
    return NO_LINES;
  }
  if (bodyAt === bytes.length || header.crc32 !== crc32(bytes.subarray(bodyAt))) return NO_LINES;
  const lines = bytes.toString("utf8", bodyAt).split("\n");
  if (header.revision !== SCAN_REVISION) return { lines, updated: withoutStamp };
  if (header.version === VERSION) return { ...NO_LINES, lines };
  // Another version of seisq may know more formats, so its files without waveforms are scanned again.
  return { lines, updated: (line) => (line.endsWith("\t") ? withoutStamp(line) : line) };
}

export async function writeLines(store: Store, key: string, lines: readonly string[]): Promise<void> {
  const body = Buffer.from(lines.join("\n"));
  const header: Header = { version: VERSION, revision: SCAN_REVISION, crc32: crc32(body) };
  await store.put(key, [Buffer.from(`${JSON.stringify(header)}\n`), body], { isCache: true });
}
