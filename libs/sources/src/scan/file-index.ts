import { idRenamer } from "@seisq/archive";
import type { Finding, Span } from "@seisq/core";
import type { ReadOptions } from "@seisq/formats";
import { openStore, type ObjectInfo, type Store } from "@seisq/store";
import { extentsAsText, extentsOfText } from "./extents-text.js";
import { lengthAt, selectExtents, WORDS, type Extents, type Stream } from "./extents.js";

/** How the files of one entry of a source are read. */
export interface Reading {
  readonly format?: string | undefined;
  readonly options?: ReadOptions | undefined;
  readonly rename?: Readonly<Record<string, string>> | undefined;
}

/** The store of one entry of a source, and how its files are read. */
export interface Root extends Reading {
  readonly location: string;
  /** It is a seisq archive. */
  readonly archive?: boolean;
  /** An object whose name tells its channel and day is not scanned. */
  readonly listed?: boolean;
  readonly anonymous?: boolean;
}

const stores = new WeakMap<Root, Store>();

export function storeOf(root: Root): Store {
  const { location, anonymous } = root;
  if (!stores.has(root)) stores.set(root, openStore(location, anonymous ? { anonymous } : {}));
  return stores.get(root)!;
}

const renamers = new WeakMap<Root, (id: string) => string>();

/** What a root's `rename` makes of an id. */
export function renamed(root: Root, id: string): string {
  if (!root.rename) return id;
  if (!renamers.has(root)) renamers.set(root, idRenamer(root.rename));
  return renamers.get(root)!(id);
}

/**
 * How a file is read.
 * - `records`: miniSEED, by ranges of bytes.
 * - `archive`: a file of a seisq archive, by blocks.
 * - `whole`: any other format, all at once.
 * - `listed`: miniSEED that is known by its name alone, and was never scanned.
 * - `unscanned`: miniSEED that is known by its name so far. The task that first reads it indexes it.
 * - `foreign`: not at all, because it holds no waveforms.
 * - `unreadable`: not at all, although it should hold waveforms.
 */
export type Access = "records" | "archive" | "whole" | "listed" | "unscanned" | "foreign" | "unreadable";

/** What a source file held when it had this size and stamp. */
export interface FileIndex extends ObjectInfo {
  readonly access: Access;
  /** With their ids as the file has them, before any renaming. */
  readonly streams: readonly Stream[];
  readonly extents: Extents;
  /** The damage that was found, why it is unreadable, or the known format of a foreign file. */
  readonly findings?: readonly Finding[];
  /** The channels of which it has only text or other records that are no time series. */
  readonly skippedIds?: readonly string[];
}

/** A {@link FileIndex} as JSON. */
export interface PlainIndex extends Omit<FileIndex, "extents"> {
  readonly extents: string;
}

export function toPlain<I extends FileIndex>(index: I): Omit<I, "extents"> & PlainIndex {
  return { ...index, extents: extentsAsText(index.extents) };
}

export function fromPlain<P extends PlainIndex>(plain: P): Omit<P, "extents"> & FileIndex {
  return { ...plain, extents: extentsOfText(plain.extents) };
}

/** The part of a file that a task needs. */
export interface Input extends FileIndex {
  /** The number of its entry in the source. Later entries win. */
  readonly root: number;
}

/** The order in which files are read: by their entries, and then by their names. */
export const compareInputs = (a: Input, b: Input): number => a.root - b.root || (a.key < b.key ? -1 : 1);

export type PlainInput = Omit<Input, "extents"> & PlainIndex;

/** The part of a file that holds some channels within a span. */
export function narrowed<I extends FileIndex>(root: Root, file: I, ids: readonly string[], span: Span): I {
  const isWanted = file.streams.map(([id]) => ids.includes(renamed(root, id)));
  const extents = selectExtents(file.extents, isWanted, span);
  return extents === file.extents ? file : { ...file, extents };
}

/** About how much must be read for these inputs. */
export function bytesOf(inputs: readonly Input[]): number {
  let bytes = 0;
  for (const { access, size, extents } of inputs) {
    if (access === "listed" || access === "unscanned")
      bytes += size * Math.min(1, Math.max(0, extents.length / WORDS - 1) / 24);
    else if (access !== "records") bytes += size;
    else for (let row = 0; row < extents.length; row += WORDS) bytes += lengthAt(extents, row);
  }
  return Math.round(bytes);
}
