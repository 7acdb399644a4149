import { getOrAdd } from "@seisq/core";
import { storageError, temporaryName } from "@seisq/store";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const DEFAULT_MEMORY_BYTES = 8_000_000;
/** A chunk on disk begins with the offset and the length of its bucket's previous chunk, as two doubles. */
const LINK_BYTES = 16;
const NEWLINE = 10;
/** In UTF-8, no UTF-16 code unit takes more than this. */
const MAX_BYTES_PER_CHARACTER = 3;

interface Chunk {
  readonly offset: number;
  readonly length: number;
}

interface Bucket {
  /** The starts and ends of its lines that are still in memory. Consecutive lines make one range. */
  ranges: number[];
  size: number;
  lastChunk: Chunk;
}

const NO_CHUNK: Chunk = { offset: 0, length: 0 };

/**
 * Sorts lines of text into named buckets, so that input which comes in any order can be read back one partition at a
 * time. What does not fit in memory goes to a temporary file, which has no name and so vanishes with the process.
 */
export class Spool {
  readonly #buckets = new Map<string, Bucket>();
  readonly #inMemory = new Set<Bucket>();
  /** The lines wait here as bytes, which cost the garbage collector nothing. */
  #memory: Buffer;
  #memoryUsed = 0;
  #file: number | undefined;
  #fileSize = 0;

  constructor(memoryBytes = DEFAULT_MEMORY_BYTES) {
    this.#memory = Buffer.allocUnsafeSlow(memoryBytes);
  }

  /** The line must be valid Unicode, and have no line break. */
  add(name: string, line: string): void {
    const mostBytes = MAX_BYTES_PER_CHARACTER * line.length + 1;
    if (this.#memoryUsed + mostBytes > this.#memory.length) this.#usingFile(() => this.#spill());
    if (mostBytes > this.#memory.length) this.#memory = Buffer.allocUnsafeSlow(mostBytes);
    const start = this.#memoryUsed;
    this.#memoryUsed += this.#memory.write(line, start);
    this.#memory[this.#memoryUsed++] = NEWLINE;

    const bucket = getOrAdd(this.#buckets, name, () => ({ ranges: [], size: 0, lastChunk: NO_CHUNK }));
    const { ranges } = bucket;
    if (ranges.length === 0) this.#inMemory.add(bucket);
    if (ranges.at(-1) === start) ranges[ranges.length - 1] = this.#memoryUsed;
    else ranges.push(start, this.#memoryUsed);
    bucket.size += this.#memoryUsed - start;
  }

  names(): string[] {
    return [...this.#buckets.keys()];
  }

  /** The number of bytes in a bucket. */
  sizeOf(name: string): number {
    return this.#buckets.get(name)?.size ?? 0;
  }

  /** The lines of a bucket, in the order in which they were added. */
  read(name: string): string[] {
    const bucket = this.#buckets.get(name);
    if (!bucket) return [];
    const newestFirst: Buffer[] = [Buffer.concat(this.#partsInMemory(bucket))];
    for (let chunk = bucket.lastChunk; chunk.length > 0;) {
      const bytes = this.#usingFile(() => this.#readChunk(chunk));
      newestFirst.push(bytes.subarray(LINK_BYTES));
      chunk = { offset: bytes.readDoubleLE(0), length: bytes.readDoubleLE(8) };
    }
    return newestFirst
      .reverse()
      .flatMap((bytes) => (bytes.length > 0 ? bytes.toString("utf8", 0, bytes.length - 1).split("\n") : []));
  }

  #partsInMemory({ ranges }: Bucket): Buffer[] {
    const parts: Buffer[] = [];
    for (let index = 0; index < ranges.length; index += 2)
      parts.push(this.#memory.subarray(ranges[index], ranges[index + 1]));
    return parts;
  }

  /** Frees the temporary file. Nothing can be read afterwards. */
  close(): void {
    if (this.#file !== undefined) fs.closeSync(this.#file);
    this.#file = undefined;
    this.#buckets.clear();
    this.#inMemory.clear();
  }

  #usingFile<T>(work: () => T): T {
    try {
      return work();
    } catch (cause) {
      throw storageError("use a temporary file (TMPDIR names another folder) in", tmpdir(), cause);
    }
  }

  #readChunk({ offset, length }: Chunk): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    for (let filled = 0; filled < length;) {
      const count = fs.readSync(this.#file!, bytes, filled, length - filled, offset + filled);
      if (count === 0) throw new Error("it is shorter than what was written");
      filled += count;
    }
    return bytes;
  }

  #spill(): void {
    if (this.#file === undefined) {
      const path = join(tmpdir(), temporaryName());
      this.#file = fs.openSync(path, "wx+", 0o600);
      fs.unlinkSync(path);
    }
    for (const bucket of this.#inMemory) {
      const bytes = Buffer.concat([Buffer.alloc(LINK_BYTES), ...this.#partsInMemory(bucket)]);
      bytes.writeDoubleLE(bucket.lastChunk.offset, 0);
      bytes.writeDoubleLE(bucket.lastChunk.length, 8);
      for (let done = 0; done < bytes.length;)
        done += fs.writeSync(this.#file, bytes, done, bytes.length - done, this.#fileSize + done);
      bucket.lastChunk = { offset: this.#fileSize, length: bytes.length };
      bucket.ranges = [];
      this.#fileSize += bytes.length;
    }
    this.#inMemory.clear();
    this.#memoryUsed = 0;
  }
}
