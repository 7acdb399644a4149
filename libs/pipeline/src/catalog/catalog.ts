// The catalog is a cache of file indexes, in batches under catalog/ in the output. A batch is the length of a JSON
// header, its CRC-32, the header, and then the extents of the files that it lists. Deleting it costs only a new scan.
import { Batches, canonicalJson, digestOf } from "@seisq/archive";
import { VERSION } from "@seisq/core";
import type { ObjectInfo, Store } from "@seisq/store";
import { crc32 } from "node:zlib";
import type { Access, FileIndex, Root } from "./file-index.js";

const FILES_PER_BATCH = 20_000;
const SAVE_AFTER_MS = 5000;
const TOLERATED_SPARE_BATCHES = 12;
const PREFIX_BYTES = 8;
/** Raised when a scan of the same bytes finds something else, so that every file is scanned again. */
const SCAN_REVISION = 2;

type Row = [
  root: number,
  key: string,
  size: number,
  stamp: string,
  access: Access,
  streams: number,
  words: number,
  remarks?: Pick<FileIndex, "findings" | "skippedIds">,
];
interface Header {
  readonly roots: string[];
  readonly streams: FileIndex["streams"][];
  readonly rows: Row[];
  readonly version: string;
  readonly revision?: number;
}
type Entry = readonly [root: string, file: FileIndex];

/** All that decides what a scan finds. */
const nameOf = ({ location, format, options, archive }: Root): string =>
  digestOf(canonicalJson([location, format, options ?? {}, archive]), 16);

function encode(entries: readonly Entry[]): Uint8Array[] {
  const [roots, streams] = [new Map<string, number>(), new Map<string, number>()];
  const numbered = (table: Map<string, number>, text: string): number =>
    table.get(text) ?? table.set(text, table.size).size - 1;
  const extents = new Uint32Array(entries.reduce((sum, [, file]) => sum + file.extents.length, 0));
  let words = 0;
  const rows = entries.map(([root, file]): Row => {
    extents.set(file.extents, words);
    words += file.extents.length;
    const row: Row = [
      numbered(roots, root),
      file.key,
      file.size,
      file.stamp,
      file.access,
      numbered(streams, JSON.stringify(file.streams)),
      file.extents.length,
    ];
    const { findings, skippedIds } = file;
    if (findings || skippedIds) row.push({ findings, skippedIds });
    return row;
  });
  const header: Header = {
    version: VERSION,
    revision: SCAN_REVISION,
    roots: [...roots.keys()],
    streams: [...streams.keys()].map((text) => JSON.parse(text) as FileIndex["streams"]),
    rows,
  };
  const json = Buffer.from(JSON.stringify(header));
  const body = Buffer.concat([json, Buffer.from("   ").subarray(0, -json.length & 3), new Uint8Array(extents.buffer)]);
  return [new Uint8Array(Uint32Array.of(body.length - extents.byteLength, crc32(body)).buffer), body];
}

function* decode(bytes: Buffer): Generator<Entry> {
  if (bytes.length <= PREFIX_BYTES || bytes.readUInt32LE(4) !== crc32(bytes.subarray(PREFIX_BYTES))) return;
  const end = PREFIX_BYTES + bytes.readUInt32LE(0);
  const { version, revision, roots, streams, rows } = JSON.parse(bytes.toString("utf8", PREFIX_BYTES, end)) as Header;
  const rest = (bytes.byteOffset + end) % 4 === 0 ? bytes.subarray(end) : new Uint8Array(bytes.subarray(end));
  const extents = new Uint32Array(rest.buffer, rest.byteOffset, rest.length / 4);
  let at = 0;
  for (const [root, key, size, stamp, access, stream, words, remarks] of rows) {
    // Another version of seisq may know more formats. What an outdated index says is still known of the file's past.
    const isUsable = revision === SCAN_REVISION && (version === VERSION || words > 0);
    const file = {
      key,
      size,
      stamp: isUsable ? stamp : "",
      access,
      streams: streams[stream]!,
      extents: extents.subarray(at, (at += words)),
      findings: remarks?.findings,
      skippedIds: remarks?.skippedIds,
    };
    yield [roots[root]!, file];
  }
}

export class Catalog {
  readonly #batches: Batches;
  readonly #readOnly: boolean;
  readonly #roots = new Map<string, Map<string, FileIndex>>();
  readonly #names = new WeakMap<Root, string>();
  #keys: string[] = [];
  #storedCount = 0;
  #unsaved: Entry[] = [];
  #savedMs = Date.now();

  private constructor(output: Store, readOnly: boolean) {
    this.#batches = new Batches(output, "catalog/", ".idx");
    this.#readOnly = readOnly;
  }

  static async load(output: Store, readOnly: boolean): Promise<Catalog> {
    const catalog = new Catalog(output, readOnly);
    for await (const { key, bytes } of catalog.#batches.each()) {
      catalog.#keys.push(key);
      for (const [root, file] of decode(bytes)) {
        catalog.#files(root).set(file.key, file);
        catalog.#storedCount++;
      }
    }
    return catalog;
  }

  #files(name: string): Map<string, FileIndex> {
    if (!this.#roots.has(name)) this.#roots.set(name, new Map());
    return this.#roots.get(name)!;
  }

  #name(root: Root): string {
    if (!this.#names.has(root)) this.#names.set(root, nameOf(root));
    return this.#names.get(root)!;
  }

  /** A file's index, if the file is as it was. */
  get(root: Root, { key, size, stamp }: ObjectInfo): FileIndex | undefined {
    const file = this.#files(this.#name(root)).get(key);
    return file?.size === size && file.stamp === stamp ? file : undefined;
  }

  /** Whether a file held waveforms, or should have, when it was last scanned. */
  heldWaveforms(root: Root, key: string): boolean {
    const file = this.#files(this.#name(root)).get(key);
    return !!file && (file.extents.length > 0 || file.access === "unreadable");
  }

  async add(root: Root, files: readonly FileIndex[]): Promise<void> {
    for (const file of files) {
      this.#files(this.#name(root)).set(file.key, file);
      this.#unsaved.push([this.#name(root), file]);
    }
    if (this.#unsaved.length >= FILES_PER_BATCH || Date.now() - this.#savedMs > SAVE_AFTER_MS) await this.#save();
  }

  /** Forgets files that are gone. */
  forget(root: Root, isGone: (key: string) => boolean): void {
    const files = this.#files(this.#name(root));
    for (const key of files.keys()) if (isGone(key)) files.delete(key);
  }

  async #save(): Promise<void> {
    const entries = this.#unsaved.splice(0);
    this.#savedMs = Date.now();
    if (this.#readOnly || entries.length === 0) return;
    this.#storedCount += entries.length;
    const key = await this.#batches.add(encode(entries));
    this.#keys.push(key);
  }

  /** Stores what is new, and writes everything afresh once the batches are many or hold much that is outdated. */
  async save(): Promise<void> {
    await this.#save();
    const count = [...this.#roots.values()].reduce((sum, files) => sum + files.size, 0);
    const isTidy =
      this.#keys.length <= (2 * count) / FILES_PER_BATCH + TOLERATED_SPARE_BATCHES &&
      this.#storedCount <= 1.5 * count + 100;
    if (this.#readOnly || isTidy) return;
    const entries = [...this.#roots].flatMap(([root, files]) => [...files.values()].map((file): Entry => [root, file]));
    const old = this.#keys;
    [this.#keys, this.#storedCount] = [[], count];
    for (let first = 0; first < Math.max(1, count); first += FILES_PER_BATCH) {
      const isLast = first + FILES_PER_BATCH >= count;
      this.#keys.push(
        await this.#batches.add(encode(entries.slice(first, first + FILES_PER_BATCH)), isLast ? old : []),
      );
    }
  }
}
