// Events that follow each other closely are cut from the same hours of the same files. This keeps those bytes, with the
// list of their records, from one target of a task to the next.
import type { RecordIndex } from "@seisq/formats";
import { copyInto, keepBytes } from "@seisq/kernels";
import type { ByteRange } from "../scan/byte-ranges.js";

/** A longer range is not kept. This is more than two extents, which is what a short window reads at most. */
const MAX_RANGE_BYTES = 2 ** 20;
const MAX_KEPT_BYTES = 64 * 2 ** 20;

/** Some bytes of a file, and the records in them. Neither may be changed. */
export interface ScannedRange {
  /** Where the bytes begin in their file. */
  readonly start: number;
  readonly bytes: Uint8Array;
  readonly records: RecordIndex;
}

interface Kept extends ScannedRange {
  readonly size: number;
  free(): void;
}

/** It keeps one range of each file. A file is named with its stamp. */
export class ScannedRanges {
  readonly #kept = new Map<string, Kept>();
  #keptBytes = 0;
  /** By file: the range that the present target has read, and the one that the target before it has. */
  #read = new Map<string, ByteRange>();
  #readBefore: Map<string, ByteRange> | undefined;

  /** The result may have more of the file than was asked for. */
  get(file: string, range: ByteRange): ScannedRange | undefined {
    this.#read.set(file, range);
    const kept = this.#kept.get(file);
    return kept && kept.start <= range.start && range.end <= kept.start + kept.bytes.length ? kept : undefined;
  }

  /**
   * Keeps a copy of a range, unless the target before read elsewhere: events that are far apart then cost no copies. A
   * range with damage is not kept, because a read reports only the damage within its own bytes.
   */
  offer(file: string, { start, bytes, records }: ScannedRange): void {
    const before = this.#readBefore?.get(file);
    const isNear = !this.#readBefore || (before && before.start <= start + bytes.length && start <= before.end);
    if (!isNear || bytes.length > MAX_RANGE_BYTES || records.findings.length > 0) return;
    this.#free(file);
    const size = records.bytes.length + bytes.length;
    if (this.#keptBytes + size > MAX_KEPT_BYTES) return;
    const block = keepBytes(size);
    const copy = block.bytes.subarray(records.bytes.length);
    copyInto(copy, bytes);
    records.moveTo(block.bytes.subarray(0, records.bytes.length));
    this.#kept.set(file, { start, bytes: copy, records, size, free: () => block.free() });
    this.#keptBytes += size;
  }

  #free(file: string): void {
    const kept = this.#kept.get(file);
    kept?.free();
    this.#kept.delete(file);
    this.#keptBytes -= kept?.size ?? 0;
  }

  /** A task calls this after each target. It frees the ranges of the files that this target did not read. */
  endTarget(): void {
    for (const file of this.#kept.keys()) if (!this.#read.has(file)) this.#free(file);
    this.#readBefore = this.#read;
    this.#read = new Map();
  }

  /** A task must call it before it ends, even if it fails. */
  close(): void {
    for (const file of this.#kept.keys()) this.#free(file);
  }
}
