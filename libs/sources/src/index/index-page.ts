// The source index is a cache under catalog/ in the output, and deleting it costs only a new scan. It is divided into
// pages, each of which is one object: a header line with a checksum, and then a line for each file.
import { canonicalJson, digestOf } from "@seisq/build";
import { VERSION } from "@seisq/core";
import type { Store } from "@seisq/store";
import { crc32 } from "node:zlib";
import type { Root } from "../scan/file-index.js";
import { summaryOfLine } from "./index-lines.js";

const FOLDER = "catalog/";
const SUFFIX = ".idx";
/** Raised when a scan of the same bytes finds something else, so that every file is scanned again. */
const SCAN_REVISION = 5;

interface Header {
  readonly version: string;
  readonly revision: number;
  readonly crc32: number;
}

/** The folder of a root's pages. Its name is a digest of all that decides what a scan finds. */
export const pagesPrefixOf = ({ location, format, options, archive }: Root): string =>
  `${FOLDER}${digestOf(canonicalJson([location, format, options ?? {}, archive]), 16)}/`;

export const pageKey = (prefix: string, page: string): string => prefix + page + SUFFIX;

const keyFieldOf = (line: string): string => line.slice(0, line.indexOf("\t"));

/** A line that no longer counts as the file's index, but still says what the file once held. */
function withoutStamp(line: string): string {
  return line.split("\t").with(2, "").join("\t");
}

function linesOf(stored: Uint8Array): string[] {
  const bytes = Buffer.from(stored.buffer, stored.byteOffset, stored.length);
  const bodyAt = bytes.indexOf("\n") + 1;
  let header: Header;
  try {
    header = JSON.parse(bytes.toString("utf8", 0, bodyAt)) as Header;
  } catch {
    return [];
  }
  if (bodyAt === bytes.length || header.crc32 !== crc32(bytes.subarray(bodyAt))) return [];
  const lines = bytes.toString("utf8", bodyAt).split("\n");
  if (header.revision !== SCAN_REVISION) return lines.map(withoutStamp);
  // Another version of seisq may know more formats, so its files without waveforms are scanned again.
  return header.version === VERSION ? lines : lines.map((line) => (line.endsWith("\t") ? withoutStamp(line) : line));
}

/** The indexes of some files. Two runs may write one page at once, and what the loser had added is scanned again. */
export class IndexPage {
  readonly #store: Store;
  readonly #key: string;
  /** By the key field. */
  readonly #lines = new Map<string, string>();
  #hasChanged = false;

  private constructor(store: Store, key: string) {
    this.#store = store;
    this.#key = key;
  }

  static async load(store: Store, key: string): Promise<IndexPage> {
    const page = new IndexPage(store, key);
    const got = await store.get(key);
    for (const line of got ? linesOf(got.bytes) : []) page.#lines.set(keyFieldOf(line), line);
    return page;
  }

  get fileCount(): number {
    return this.#lines.size;
  }

  /** A file's line, if the file has the size and stamp that it had when it was scanned. */
  lineIfUnchanged(identity: string): string | undefined {
    const line = this.#lines.get(keyFieldOf(identity));
    return line?.startsWith(identity) ? line : undefined;
  }

  /** Whether a file held waveforms, or should have, when it was last scanned. */
  heldWaveforms(key: string): boolean {
    const line = this.#lines.get(JSON.stringify(key));
    const summary = line === undefined ? undefined : summaryOfLine(line);
    return !!summary && (summary.dayRanges.length > 0 || summary.access === "unreadable");
  }

  set(line: string): void {
    this.#lines.set(keyFieldOf(line), line);
    this.#hasChanged = true;
  }

  /** Forgets all files but these. */
  keepOnly(identities: readonly string[]): void {
    const kept = new Set(identities.map(keyFieldOf));
    for (const key of this.#lines.keys()) {
      if (kept.has(key)) continue;
      this.#lines.delete(key);
      this.#hasChanged = true;
    }
  }

  async saveIfChanged(): Promise<void> {
    if (!this.#hasChanged) return;
    const body = Buffer.from([...this.#lines.values()].join("\n"));
    const header: Header = { version: VERSION, revision: SCAN_REVISION, crc32: crc32(body) };
    await this.#store.put(this.#key, [Buffer.from(`${JSON.stringify(header)}\n`), body], { isCache: true });
  }
}

/** Deletes the pages under a prefix that are not in use, and the undivided index of archive format 1. */
export async function removeUnusedPages(store: Store, prefix: string, isUsed: (key: string) => boolean): Promise<void> {
  const unused = await store.keys(prefix, { sweep: true, isWanted: (key) => !isUsed(key) });
  for (const key of [...unused, ...(await store.keys(FOLDER, { depth: 1 }))]) await store.delete(key);
}
