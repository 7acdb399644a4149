// An extent is what one file holds of one stream within one hour: a range of bytes, and a digest of its content.
// Extents are kept as rows of eight 32-bit words, since a large archive has tens of millions of them.
import { hasPosition, HOUR_US, SECOND_US, SeisqError, type Loc, type Span } from "@seisq/core";
import { checkDaysOfSlowChannel, isSlow } from "@seisq/formats";
import { newWords } from "./words.js";

export const WORDS = 8;
const [STREAM, HOUR, OFFSET_LOW, OFFSET_HIGH, LENGTH, DIGEST_LOW, DIGEST_HIGH, SECONDS] = [0, 1, 2, 3, 4, 5, 6, 7];

/** An hour with more bytes than this is divided, so that a short window costs two such reads at most. */
const MAX_EXTENT_BYTES = 448 * 1024;
const MAX_EXTENTS_PER_FILE = 4_000_000;

/** Rows end to end. A row is named by the index of its first word. */
export type Extents = Uint32Array;

export const streamAt = (rows: Extents, row: number): number => rows[row + STREAM]!;
/** Hours since 1970. */
export const hourAt = (rows: Extents, row: number): number => rows[row + HOUR]! | 0;
export const offsetAt = (rows: Extents, row: number): number =>
  rows[row + OFFSET_LOW]! + rows[row + OFFSET_HIGH]! * 2 ** 32;
export const lengthAt = (rows: Extents, row: number): number => rows[row + LENGTH]!;
export const digestLowAt = (rows: Extents, row: number): number => rows[row + DIGEST_LOW]!;
export const digestHighAt = (rows: Extents, row: number): number => rows[row + DIGEST_HIGH]!;

/** Whole seconds around the extent's samples. */
export function spanAt(rows: Extents, row: number): Span {
  const [hourUs, seconds] = [hourAt(rows, row) * HOUR_US, rows[row + SECONDS]!];
  return { startUs: hourUs + (seconds >>> 16) * SECOND_US, endUs: hourUs + (seconds & 0xffff) * SECOND_US };
}

/** Calls `visit` for each stream and day that has extents. It may be called for one of them several times. */
export function forEachStreamDay(rows: Extents, visit: (stream: number, day: number) => void): void {
  let stream = -1;
  let day = NaN;
  for (let row = 0; row < rows.length; row += WORDS) {
    const ownDay = Math.floor(hourAt(rows, row) / 24);
    if (streamAt(rows, row) === stream && ownDay === day) continue;
    stream = streamAt(rows, row);
    day = ownDay;
    visit(stream, day);
  }
}

/** The rows of some streams that have samples within a span. */
export function selectExtents(rows: Extents, isWanted: readonly boolean[], { startUs, endUs }: Span): Extents {
  const firstHour = Math.floor(startUs / HOUR_US);
  const lastHour = Math.ceil(endUs / HOUR_US) - 1;
  const chosen: number[] = [];
  for (let row = 0; row < rows.length; row += WORDS) {
    const hour = hourAt(rows, row);
    if (hour < firstHour || hour > lastHour || !isWanted[streamAt(rows, row)]) continue;
    const own = hour === firstHour || hour === lastHour ? spanAt(rows, row) : undefined;
    if (!own || (own.startUs < endUs && own.endUs > startUs)) chosen.push(row);
  }
  if (chosen.length * WORDS === rows.length) return rows;
  const selected = newWords(chosen.length * WORDS);
  for (let word = 0; word < selected.length; word++) selected[word] = rows[chosen[word >> 3]! + (word & 7)]!;
  return selected;
}

/** The rows of some selections from one file together, each once. */
export function uniteExtents(selections: readonly Extents[]): Extents {
  const rows = new Map<string, Extents>();
  for (const extents of selections) {
    for (let row = 0; row < extents.length; row += WORDS) {
      const words = extents.subarray(row, row + WORDS);
      rows.set(words.join(), words);
    }
  }
  const united = new Uint32Array(rows.size * WORDS);
  [...rows.values()].forEach((words, index) => united.set(words, index * WORDS));
  return united;
}

/** A copy of some rows in which the streams have new numbers. */
export function renumberStreams(rows: Extents, newNumbers: ReadonlyMap<number, number>): Extents {
  const copy = rows.slice();
  for (let row = 0; row < copy.length; row += WORDS) copy[row + STREAM] = newNumbers.get(copy[row + STREAM]!)!;
  return copy;
}

/** A channel at one rate, with its latitude and longitude if the file states them. */
export type Stream = readonly [id: string, rateHz: number, ...place: number[]];

/** Undefined for a position that is not set. */
export const placeOf = (loc: Loc | undefined): [lat: number, lon: number] | undefined =>
  hasPosition(loc) ? [loc.lat, loc.lon] : undefined;

interface OpenExtent {
  readonly stream: number;
  readonly hour: number;
  readonly offset: number;
  end: number;
  low: number;
  high: number;
  firstUs: number;
  lastUs: number;
}

/** Gathers pieces, in the order in which they lie in a file. A digest is the sum of its pieces' hashes, in any order. */
export class ExtentBuilder {
  readonly streams: Stream[] = [];
  readonly #numbers = new Map<string, number>();
  readonly #all: OpenExtent[] = [];
  readonly #byHour: Map<number, OpenExtent>[] = [];
  readonly #latest: (OpenExtent | undefined)[] = [];
  readonly #daysOfSlowStreams = new Map<number, Set<number>>();

  stream(id: string, rateHz: number, loc?: Loc): number {
    const name = `${rateHz} ${id}`;
    if (!this.#numbers.has(name)) {
      this.#numbers.set(name, this.streams.push([id, rateHz, ...(placeOf(loc) ?? [])]) - 1);
      this.#byHour.push(new Map());
    }
    return this.#numbers.get(name)!;
  }

  /** Adds samples from `firstUs` to `lastUs` to every hour that they reach into. */
  add(
    stream: number,
    firstUs: number,
    lastUs: number,
    offset: number,
    length: number,
    low: number,
    high: number,
  ): void {
    for (let hour = Math.floor(firstUs / HOUR_US); hour * HOUR_US <= lastUs; hour++) {
      let extent = this.#latest[stream];
      if (extent?.hour !== hour) extent = this.#byHour[stream]!.get(hour);
      if (!extent || offset + length - extent.offset > MAX_EXTENT_BYTES) {
        extent = { stream, hour, offset, end: 0, low: 0, high: 0, firstUs, lastUs };
        this.#byHour[stream]!.set(hour, extent);
        this.#countDay(stream, Math.floor(hour / 24));
        if (this.#all.push(extent) > MAX_EXTENTS_PER_FILE)
          throw new SeisqError("limit", `it holds over ${MAX_EXTENTS_PER_FILE} channel-hours; divide it`);
      }
      this.#latest[stream] = extent;
      extent.end = offset + length;
      extent.low = (extent.low + low) | 0;
      extent.high = (extent.high + high) | 0;
      if (firstUs < extent.firstUs) extent.firstUs = firstUs;
      if (lastUs > extent.lastUs) extent.lastUs = lastUs;
    }
  }

  #countDay(stream: number, day: number): void {
    const [id, fs] = this.streams[stream]!;
    if (!isSlow(fs)) return;
    const days = (this.#daysOfSlowStreams.get(stream) ?? new Set<number>()).add(day);
    this.#daysOfSlowStreams.set(stream, days);
    checkDaysOfSlowChannel({ id, fs }, days.size);
  }

  finish(): Extents {
    const rows = new Uint32Array(this.#all.length * WORDS);
    this.#all.forEach(({ stream, hour, offset, end, low, high, firstUs, lastUs }, index) => {
      const second = (timeUs: number): number =>
        Math.min(3599, Math.max(0, Math.floor((timeUs - hour * HOUR_US) / SECOND_US)));
      rows.set(
        [
          stream,
          hour,
          offset % 2 ** 32,
          Math.floor(offset / 2 ** 32),
          end - offset,
          low,
          high,
          (second(firstUs) << 16) | (second(lastUs) + 1),
        ],
        index * WORDS,
      );
    });
    return rows;
  }
}
