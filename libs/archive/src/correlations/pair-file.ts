// A file of correlations is a native SeisData with a channel for each pair of two blocks. A day's file is also the account
// of its pairs: one that has no correlation has a channel without samples, which says why.
import { commitFile, digestOf, type Succession } from "@seisq/build";
import {
  compareText,
  DAY_US,
  FormatError,
  GeoLoc,
  getOrAdd,
  SECOND_US,
  SeisChannel,
  SeisData,
  uniteSpans,
  VERSION,
  type Misc,
  type Span,
} from "@seisq/core";
import { allocateBytes, encodeSeis, type SeisHeader, type SeisHeaderChannel } from "@seisq/formats";
import { mustGet, nameIn } from "@seisq/store";
import type { ShardRow } from "../account/account-rows.js";
import { BLANK_CHECKSUM, CHECKSUM_KEY, checksumFault, seal } from "../layout/checksum.js";
import { dayKey, layoutOf, type DayFile } from "../layout/day-keys.js";
import { correlationDataset } from "../layout/names.js";
import { recordProvenance, spansOfPairs, type PairCounts, type Provenance } from "../layout/provenance.js";
import type { Archive } from "../stored/archive.js";

const PAIR_KEY = "seisq.pair";
const SAMPLE_BYTES = Float32Array.BYTES_PER_ELEMENT;
/** Pairs that lie no farther apart in a file are fetched together. */
const NEAR_BYTES = 256 * 1024;

/** Latitude and longitude in degrees, and elevation in metres. */
export type Position = readonly [latitude: number, longitude: number, elevationM: number];

/** Where two sensors are. */
export interface PairPath {
  readonly first: Position;
  readonly second: Position;
  /** On the WGS 84 ellipsoid. */
  readonly distanceKm: number;
  /** In degrees: at the first sensor towards the second, and at the second towards the first. */
  readonly azimuth: number;
  readonly backAzimuth: number;
}

/** What a pair's correlation, or its stack, is made of. */
export interface PairContent {
  /** Identifies the values. */
  readonly digest: string;
  /** Of the steps and the method. */
  readonly methodDigest: string;
  readonly rateHz: number;
  readonly windows: number;
  /** How many days have windows, and the last of them. */
  readonly days: number;
  readonly lastDay: number;
  /** Of a stack: the days that it leaves out, because they were made with another method or at another rate. */
  readonly daysLeftOut?: number | undefined;
  /** Of a day: by id, the starts and ends of the source's stretches that can hold a window, in microseconds from midnight. */
  readonly covered?: Readonly<Record<string, readonly number[]>>;
}

export interface PairEntry {
  readonly first: string;
  readonly second: string;
  readonly state: keyof PairCounts;
  readonly reason: string;
  /** Of the inputs that led to this. A failure without one was temporary. */
  readonly fingerprint?: string | undefined;
  readonly path?: PairPath | undefined;
  /** Undefined if it has no samples. One that is orphaned or has failed may keep those of an earlier run. */
  readonly content?: PairContent | undefined;
}

export interface PairWithSamples {
  readonly entry: PairEntry;
  readonly samples?: Float32Array | undefined;
}

export const nameOfPair = ({ first, second }: Pick<PairEntry, "first" | "second">): string => `${first}_${second}`;

export const comparePairs = (a: Pick<PairEntry, "first" | "second">, b: typeof a): number =>
  compareText(a.first, b.first) || compareText(a.second, b.second);

/** By id, the stretches of the source that a day's correlation was made from. */
export const coveredSpansOf = ({ covered = {}, lastDay }: PairContent): Record<string, Span[]> =>
  Object.fromEntries(
    Object.entries(covered).map(([id, us]) => [id, spansOfPairs(us.map((each) => each + lastDay * DAY_US))]),
  );

/** A file of correlations, whose samples are fetched on demand. */
export class PairFile {
  readonly key: string;
  /** By the pair's name. */
  readonly entries = new Map<string, PairEntry>();
  readonly #archive: Archive;
  readonly #slots = new Map<PairEntry, SeisHeaderChannel>();

  private constructor(archive: Archive, key: string, header: SeisHeader) {
    this.key = key;
    this.#archive = archive;
    for (const slot of header.channels) {
      const text = slot.channel.misc.get(PAIR_KEY);
      if (typeof text !== "string") continue;
      const entry = JSON.parse(text) as PairEntry;
      this.entries.set(nameOfPair(entry), entry);
      this.#slots.set(entry, slot);
    }
  }

  static async open(archive: Archive, key: string): Promise<PairFile> {
    const { header } = await archive.header(key);
    try {
      return new PairFile(archive, key, header);
    } catch (cause) {
      throw PairFile.#damage(archive, key, "the description of a pair is damaged", cause);
    }
  }

  static #damage({ store }: Archive, key: string, fault: string, cause?: unknown): FormatError {
    return new FormatError("malformed", { file: nameIn(store, key) }, `${fault}; see seisq verify --repair`, { cause });
  }

  /** The number of samples of one of this file's entries. */
  lengthOf(entry: PairEntry): number {
    return this.#slots.get(entry)!.sampleCount;
  }

  /** The samples of an entry within some bytes that begin at an offset of the file. */
  #samplesIn(bytes: Uint8Array, offset: number, entry: PairEntry): Float32Array {
    const { byteOffset, sampleCount } = this.#slots.get(entry)!;
    if (byteOffset - offset + SAMPLE_BYTES * sampleCount > bytes.length)
      throw PairFile.#damage(this.#archive, this.key, "it is cut short");
    return new Float32Array(bytes.buffer, bytes.byteOffset + byteOffset - offset, sampleCount);
  }

  /** Reads the whole file and checks it, so that damage is never carried into another. The samples come from `allocate`. */
  async load(): Promise<(entry: PairEntry) => Float32Array> {
    const [firstSlot] = this.#slots.values();
    const shift = (SAMPLE_BYTES - ((firstSlot?.byteOffset ?? 0) % SAMPLE_BYTES)) % SAMPLE_BYTES;
    const into = (size: number): Uint8Array => allocateBytes(size + shift).subarray(shift);
    const { bytes } = await mustGet(this.#archive.store, this.key, { into });
    const fault = checksumFault(bytes);
    if (fault) throw PairFile.#damage(this.#archive, this.key, fault);
    return (entry) => this.#samplesIn(bytes, 0, entry);
  }

  /** Fetches only the samples of some entries, which are in the file's order. They come from `allocate`. */
  async read(entries: readonly PairEntry[]): Promise<Float32Array[]> {
    const ranges: { offset: number; end: number; entries: PairEntry[] }[] = [];
    for (const entry of entries) {
      const { byteOffset, byteLength } = this.#slots.get(entry)!;
      if (byteOffset - (ranges.at(-1)?.end ?? -Infinity) > NEAR_BYTES)
        ranges.push({ offset: byteOffset, end: 0, entries: [] });
      ranges.at(-1)!.end = byteOffset + byteLength;
      ranges.at(-1)!.entries.push(entry);
    }
    const all: Float32Array[] = [];
    for (const { offset, end, entries: own } of ranges) {
      const { bytes } = await mustGet(this.#archive.store, this.key, {
        offset,
        length: end - offset,
        into: allocateBytes,
      });
      for (const entry of own) all.push(this.#samplesIn(bytes, offset, entry));
    }
    return all;
  }
}

/** A correlation as a channel. Lag 0 lies at the midnight that begins its last day, and the position is the second sensor's. */
export function channelOfPair({ entry, samples }: PairWithSamples, id = nameOfPair(entry)): SeisChannel {
  const { first, second, path, content } = entry;
  const misc: Misc = new Map([
    ["first", first],
    ["second", second],
  ]);
  const [lat, lon, el] = path?.second ?? [];
  for (const key of ["distanceKm", "azimuth", "backAzimuth"] as const) if (path) misc.set(key, path[key]);
  const fields = { id, misc, loc: new GeoLoc({ lat, lon, el }) };
  if (!content || !samples) return new SeisChannel(fields);
  misc.set("windows", content.windows);
  const startUs = content.lastDay * DAY_US - Math.round(((samples.length >> 1) * SECOND_US) / content.rateHz);
  return new SeisChannel({ ...fields, fs: content.rateHz, segments: [{ startUs, samples }] });
}

/** Where a file of correlations, or of the table `dvv`, belongs. */
export interface PairFilePlace {
  readonly stack: string;
  /** See `blockPairId`. */
  readonly id: string;
  readonly day: number;
}

export function pairFileAt({ stack, id, day }: PairFilePlace, generation: number, fingerprint: string): DayFile {
  const file = { id, startUs: day * DAY_US, lastUs: day * DAY_US, generation, fingerprint };
  return { ...file, day, key: dayKey(file, layoutOf(correlationDataset(stack))) };
}

/** The row of the account that a day's file of these pairs has. Its fingerprint is that of the file. */
export function rowOfPairs(
  id: string,
  entries: Iterable<PairEntry>,
): ShardRow & { fingerprint: string; pairs: PairCounts } {
  const sorted = [...entries].sort(comparePairs);
  const pairs = { complete: 0, partial: 0, absent: 0, failed: 0, orphaned: 0 };
  for (const { state } of sorted) pairs[state]++;
  const lines = sorted.map(
    (entry) => `${nameOfPair(entry)} ${entry.state} ${entry.fingerprint} ${entry.content?.digest}`,
  );
  const reason = sorted.find(({ state }) => state === "failed")?.reason ?? "";
  return { id, state: "complete", coverage: 1, reason, fingerprint: digestOf(lines.join("\n")), pairs };
}

function coveredByAll(pairs: readonly PairWithSamples[]): Record<string, Span[]> {
  const spans = new Map<string, Span[]>();
  for (const { content } of pairs.map(({ entry }) => entry))
    for (const [id, own] of Object.entries(content ? coveredSpansOf(content) : {}))
      getOrAdd(spans, id, () => []).push(...own);
  return Object.fromEntries([...spans].map(([id, all]) => [id, uniteSpans(all)]));
}

/** What made each pair is said by the pair itself, so a file as a whole states little more than its fingerprint. */
export function provenanceOfPairs(fingerprint: string, covered: Provenance["covered"] = {}): Provenance {
  const outcome = { state: "complete", coverage: 1, reason: "" } as const;
  return { version: VERSION, fingerprint, steps: [], inputs: [], epochs: [], covered, outcome };
}

/** Correlations hardly shrink, so they are not compressed, and a reader can fetch one pair alone. */
export async function commitPairs(
  { store }: Archive,
  place: PairFilePlace,
  pairs: readonly PairWithSamples[],
  fingerprint: string,
  succession: Succession,
): Promise<void> {
  const channels = pairs
    .toSorted((a, b) => comparePairs(a.entry, b.entry))
    .map((pair) => {
      const channel = channelOfPair(pair);
      channel.misc.set(PAIR_KEY, JSON.stringify(pair.entry));
      return channel;
    });
  if (channels.length === 0) channels.push(new SeisChannel({ id: place.id }));
  const { misc } = channels[0]!;
  recordProvenance(misc, provenanceOfPairs(fingerprint, coveredByAll(pairs)));
  misc.set(CHECKSUM_KEY, BLANK_CHECKSUM);
  const parts = encodeSeis([new SeisData(channels)]);
  seal(parts);
  await commitFile(store, pairFileAt(place, succession.generation, fingerprint).key, parts, succession);
}
