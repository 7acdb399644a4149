// Holds the bytes that a task's targets read, from before the first that needs them until after the last. Requests to S3
// are then under way while the thread computes, and a file that several days need is fetched once.
import { getOrAdd } from "@seisq/core";
import { keepBytes } from "@seisq/kernels";
import { isS3, type GetOptions, type Got, type Readable } from "@seisq/store";
import { setImmediate as nextTurn } from "node:timers/promises";
import { byteRangesOf, type ByteRange } from "../scan/byte-ranges.js";
import { bytesOf, storeOf, type Input, type Root } from "../scan/file-index.js";

/** A longer range of a file is not held, and is read in parts when it is needed. */
const MAX_PIECE_BYTES = 24 * 2 ** 20;
/** What so many of the next targets need is fetched ahead, while no more than this is held. */
const TARGETS_AHEAD = 2;
const MAX_HELD_BYTES = 64 * 2 ** 20;
/** Small pieces are fetched further ahead, up to these limits. */
const SMALL_PIECES_BYTES = 8 * 2 ** 20;
const MAX_PIECES = 32;

/** A range of a file, with the numbers of the first and the last target that read within it. */
interface Piece {
  readonly root: number;
  readonly key: string;
  start: number;
  end: number;
  readonly first: number;
  last: number;
  /** Set once the fetch has begun. It gives undefined if it has failed. */
  got?: Promise<Got | undefined>;
  free?: () => void;
}

const nameOf = (root: number, key: string): string => `${root} ${key}`;

/**
 * The ranges of an input that are worth holding. In a folder that is only a new file, from when it is indexed until its
 * own day. Reading a margin again from there costs less than the memory to hold its file.
 */
function rangesToHold(root: Root, input: Input): ByteRange[] {
  const { access, size, extents } = input;
  const isRemote = isS3(root.location);
  if (access === "records") return isRemote ? byteRangesOf([extents]) : [];
  const isOwnDay = 2 * bytesOf([input]) > size;
  const isReadWhole = access === "unscanned" ? isRemote || isOwnDay : access === "listed" && isRemote && isOwnDay;
  return isReadWhole ? [{ start: 0, end: size }] : [];
}

export class ReadAhead {
  readonly #roots: readonly Root[];
  readonly #byFile = new Map<string, Piece[]>();
  /** The pieces on S3 that are yet to be fetched, in the order in which they are needed. */
  #waiting: Piece[] = [];
  readonly #held = new Set<Piece>();
  readonly #largestBytes: number;
  #target = 0;

  /** `targets` has the inputs of each target, in the order in which the targets are built. */
  constructor(roots: readonly Root[], targets: readonly (readonly Input[])[]) {
    this.#roots = roots;
    for (const [target, inputs] of targets.entries()) for (const input of inputs) this.#add(target, input);
    this.#largestBytes = [...this.#byFile.values()]
      .flat()
      .reduce((most, { start, end }) => Math.max(most, end - start), 0);
  }

  #add(target: number, input: Input): void {
    const { root, key } = input;
    const ranges = rangesToHold(this.#roots[root]!, input).filter(({ start, end }) => end - start <= MAX_PIECE_BYTES);
    if (ranges.length === 0 && input.access !== "listed") return;
    const pieces = getOrAdd(this.#byFile, nameOf(root, key), () => []);
    const recent = (): Piece[] => pieces.filter(({ last }) => last >= target - 1);
    // Of a listed object of a neighbouring day, one end is read.
    if (ranges.length === 0) for (const piece of recent()) piece.last = target;
    for (const { start, end } of ranges) {
      const touched = recent().find(
        (piece) =>
          start <= piece.end &&
          end >= piece.start &&
          Math.max(end, piece.end) - Math.min(start, piece.start) <= MAX_PIECE_BYTES,
      );
      if (touched) {
        Object.assign(touched, {
          start: Math.min(start, touched.start),
          end: Math.max(end, touched.end),
          last: target,
        });
        continue;
      }
      const piece = { root, key, start, end, first: target, last: target };
      pieces.push(piece);
      if (isS3(this.#roots[root]!.location)) this.#waiting.push(piece);
    }
  }

  #fetch(piece: Piece): Promise<Got | undefined> {
    if (piece.got) return piece.got;
    const { root, key, start, end } = piece;
    // Large pieces take blocks of one size, so that each fits where an earlier one was.
    const kept = keepBytes(2 * (end - start) > this.#largestBytes ? this.#largestBytes : end - start);
    piece.free = () => kept.free();
    this.#held.add(piece);
    const options = { offset: start, length: end - start, into: (length: number) => kept.bytes.subarray(0, length) };
    // A read that finds nothing here asks the store itself, and so meets the error where it can be reported.
    return (piece.got = storeOf(this.#roots[root]!)
      .get(key, options)
      .catch(() => undefined));
  }

  #hasRoomFor({ start, end, first }: Piece, target: number): boolean {
    const bytes = [...this.#held].reduce((sum, piece) => sum + piece.end - piece.start, end - start);
    const limit = first <= target + TARGETS_AHEAD ? MAX_HELD_BYTES : SMALL_PIECES_BYTES;
    return bytes <= limit && this.#held.size < MAX_PIECES;
  }

  async #free(piece: Piece): Promise<void> {
    await piece.got;
    piece.free!();
    this.#held.delete(piece);
    const name = nameOf(piece.root, piece.key);
    this.#byFile.set(
      name,
      this.#byFile.get(name)!.filter((other) => other !== piece),
    );
  }

  /** Frees a folder's file that no later target needs, so that the next day's file can take its place. */
  async doneWith({ root, key }: Input): Promise<void> {
    if (isS3(this.#roots[root]!.location)) return; // The present target may read it again, which would cost a request.
    for (const piece of this.#byFile.get(nameOf(root, key)) ?? [])
      if (piece.last <= this.#target && this.#held.has(piece)) await this.#free(piece);
  }

  /** Frees what only the targets before this one needed, and begins to fetch what the next ones need. */
  async advanceTo(target: number): Promise<void> {
    this.#target = target;
    for (const piece of this.#held) if (piece.last < target) await this.#free(piece);
    this.#waiting = this.#waiting.filter(({ got, last }) => !got && last >= target);
    for (const piece of this.#waiting) {
      if (!this.#hasRoomFor(piece, target)) break;
      void this.#fetch(piece);
    }
    // Requests are sent, and their answers taken in, only while the thread does not compute.
    if (this.#waiting.length > 0) await nextTurn();
  }

  /** A task must call it before it ends, even if it fails. */
  close(): Promise<void> {
    return this.advanceTo(Infinity);
  }

  async #get(root: number, key: string, options: GetOptions = {}): Promise<Got | undefined> {
    const { offset = 0, length = Infinity } = options;
    for (const piece of this.#byFile.get(nameOf(root, key)) ?? []) {
      if (offset < piece.start || offset >= piece.end) continue;
      const got = await this.#fetch(piece);
      const end = got && Math.min(offset + length, got.size);
      if (got && end! <= piece.start + got.bytes.length)
        return { ...got, bytes: got.bytes.subarray(offset - piece.start, end! - piece.start) };
    }
    return storeOf(this.#roots[root]!).get(key, options);
  }

  /** The store of a root, but with the bytes that are held. Those must not be changed. */
  storeOf(root: number): Readable {
    return { location: storeOf(this.#roots[root]!).location, get: (key, options) => this.#get(root, key, options) };
  }
}
