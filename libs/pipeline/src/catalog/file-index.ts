import type { Finding } from "@seisq/core";
import { openStore, type ObjectInfo, type Store } from "@seisq/store";
import type { Reading } from "../job/job.js";
import { lengthAt, WORDS, type Extents, type Stream } from "./extents.js";

/** The store of one entry of a source, and how its files are read. */
export interface Root extends Reading {
  readonly location: string;
  /** It is a seisq archive. */
  readonly archive?: boolean;
  /** Objects whose names tell their channel and day are taken at their word. */
  readonly listed?: boolean;
  readonly anonymous?: boolean;
  readonly region?: string;
}

export const storeOf = ({ location, anonymous, region }: Root): Store =>
  openStore(location, anonymous ? { anonymous, region } : {});

/**
 * How a file's samples are got at: miniSEED by ranges of bytes, an archive's file by blocks, and any other by reading
 * it whole. A listed one is miniSEED that was never scanned. A foreign file holds no waveforms, and an unreadable one should.
 */
export type Access = "records" | "archive" | "whole" | "listed" | "foreign" | "unreadable";

/** What a source file held when it had this size and stamp. */
export interface FileIndex extends ObjectInfo {
  readonly access: Access;
  /** With their ids as the file has them, before any renaming. */
  readonly streams: readonly Stream[];
  readonly extents: Extents;
  /** The damage that was found, or why it is unreadable. */
  readonly findings?: readonly Finding[];
  /** The channels of which it has only text or other records that are no time series. */
  readonly skippedIds?: readonly string[];
}

/** A {@link FileIndex} as JSON. */
export interface PlainIndex extends Omit<FileIndex, "extents"> {
  readonly extents: string;
}

export function toPlain<I extends FileIndex>(index: I): Omit<I, "extents"> & PlainIndex {
  const { buffer, byteOffset, byteLength } = index.extents;
  return { ...index, extents: Buffer.from(buffer, byteOffset, byteLength).toString("base64") };
}

export function fromPlain<P extends PlainIndex>(plain: P): Omit<P, "extents"> & FileIndex {
  return { ...plain, extents: new Uint32Array(new Uint8Array(Buffer.from(plain.extents, "base64")).buffer) };
}

/** The part of a file that a task needs. */
export interface Input extends FileIndex {
  /** The number of its entry in the source. Later entries win. */
  readonly root: number;
}

export type PlainInput = Omit<Input, "extents"> & PlainIndex;

/** About how much must be read for these inputs. */
export function bytesOf(inputs: readonly Input[]): number {
  let bytes = 0;
  for (const { access, size, extents } of inputs) {
    if (access === "listed") bytes += size * Math.min(1, Math.max(0, extents.length / WORDS - 1) / 24);
    else if (access !== "records") bytes += size;
    else for (let row = 0; row < extents.length; row += WORDS) bytes += lengthAt(extents, row);
  }
  return Math.round(bytes);
}
