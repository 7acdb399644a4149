// What the files of a source hold, sorted into the partitions that a rule plans by. Only a summary of each channel stays
// in memory. The files' lines wait in a spool until their partition is planned.
import { Spool } from "@seisq/build";
import { ALL_TIME, daysOf, getOrAdd, stationOf, type Span } from "@seisq/core";
import { forEachStreamDay, renumberStreams, selectExtents } from "../scan/extents.js";
import { renamed, type Input, type Root } from "../scan/file-index.js";
import { damagedSpansOf } from "./damaged-spans.js";
import { DaySet } from "./day-set.js";
import { inputLine, inputOfLine, lineOfFile, type FileSummary } from "./index-lines.js";

/** A part of the source that is planned as one. */
export interface InputPartition {
  readonly name: string;
  /** The time of which it needs the files' extents. */
  readonly reach: Span;
}

/** How a rule divides the source. */
export interface Partitioning {
  /** The partitions that need a station's samples of the days from `first` up to, but not including, `end`. */
  partitionsOf(station: string, first: number, end: number): readonly InputPartition[];
}

/** What the whole source has of one channel. */
export interface ChannelSummary {
  /** The rates of an object that was not scanned are guesses, of which the usual one is here. */
  readonly ratesHz: Set<number>;
  readonly days: DaySet;
}

/** A file of one channel that spans no more days than this goes into its partitions whole, without being decoded. */
const MAX_DAYS_UNDIVIDED = 40;

export class SourceIndex {
  /** In the order of the source's entries. */
  readonly roots: readonly Root[];
  /** The numbers of the roots that have a file with samples. */
  readonly rootsWithSamples = new Set<number>();
  readonly #partitioning: Partitioning;
  readonly #spool = new Spool();
  readonly #stations = new Map<string, Map<string, ChannelSummary>>();
  /** The stations whose planning has begun. */
  readonly #sealed = new Set<string>();
  /** A file has turned up for a station whose planning had begun. */
  hasLateFiles = false;

  constructor(roots: readonly Root[], partitioning: Partitioning) {
    this.roots = roots;
    this.#partitioning = partitioning;
  }

  /** Takes the line of a file under the given root. */
  add(root: number, line: string, summary: FileSummary): void {
    const { streams, dayRanges, findings } = summary;
    if (dayRanges.length === 0) return;
    this.rootsWithSamples.add(root);
    const id = renamed(this.roots[root]!, streams[0]![0]);
    const first = dayRanges[0]!;
    const end = dayRanges.at(-1)!;
    const isOneChannel = streams.every(([other]) => other === streams[0]![0]);
    if (!isOneChannel || findings || end - first > MAX_DAYS_UNDIVIDED)
      return this.#divide(inputOfLine(inputLine(root, line)));

    const { ratesHz, days } = this.#summaryToExtend(id);
    for (const [, rateHz] of summary.access === "listed" ? streams.slice(-1) : streams) ratesHz.add(rateHz);
    for (let range = 0; range < dayRanges.length; range += 2)
      for (let day = dayRanges[range]!; day < dayRanges[range + 1]!; day++) days.add(day);
    for (const { name } of this.#partitioning.partitionsOf(stationOf(id), first, end))
      this.#spool.add(name, inputLine(root, line));
  }

  #summaryToExtend(id: string): ChannelSummary {
    const station = stationOf(id);
    this.hasLateFiles ||= this.#sealed.has(station);
    const channels = getOrAdd(this.#stations, station, () => new Map<string, ChannelSummary>());
    return getOrAdd(channels, id, () => ({ ratesHz: new Set<number>(), days: new DaySet() }));
  }

  /** Gives each partition only its own part of a file that holds several channels, many days, or damage. */
  #divide(file: Input): void {
    const root = this.roots[file.root]!;
    const ids = file.streams.map(([id]) => renamed(root, id));
    const parts = new Map<string, { reach: Span; streams: Set<number> }>();
    const assign = (stream: number, first: number, end: number): void => {
      for (const { name, reach } of this.#partitioning.partitionsOf(stationOf(ids[stream]!), first, end))
        getOrAdd(parts, name, () => ({ reach, streams: new Set<number>() })).streams.add(stream);
    };
    forEachStreamDay(file.extents, (stream, day) => {
      const { ratesHz, days } = this.#summaryToExtend(ids[stream]!);
      ratesHz.add(file.streams[stream]![1]);
      days.add(day);
      assign(stream, day, day + 1);
    });
    for (const span of damagedSpansOf(file)) {
      const stream = file.streams.findIndex(([id]) => id === span.id);
      assign(Math.max(0, stream), ...daysOf(span));
    }
    for (const [name, { reach, streams }] of parts) {
      // Where damage lies in time is judged by the records around it, so a damaged file keeps all of its hours.
      const part = withStreams(file, [...streams], file.findings ? ALL_TIME : reach);
      this.#spool.add(name, inputLine(file.root, lineOfFile(part)));
    }
  }

  stations(): string[] {
    return [...this.#stations.keys()];
  }

  /** By id. */
  channelsOf(station: string): ReadonlyMap<string, ChannelSummary> {
    return this.#stations.get(station) ?? new Map<string, ChannelSummary>();
  }

  ids(): string[] {
    return [...this.#stations.values()].flatMap((channels) => [...channels.keys()]).sort();
  }

  rates(id: string): number[] {
    return [...(this.channelsOf(stationOf(id)).get(id)?.ratesHz ?? [])];
  }

  /** Notes that a station is being planned, although the source is not yet known whole. */
  seal(station: string): void {
    this.#sealed.add(station);
  }

  /** The lines of a partition, from which an {@link InputIndex} is made. */
  linesOf(partition: string): string[] {
    return this.#spool.read(partition);
  }

  /** The length of those lines together. */
  sizeOf(partition: string): number {
    return this.#spool.sizeOf(partition);
  }

  close(): void {
    this.#spool.close();
  }
}

/** The part of a file that holds some of its streams within a span. */
function withStreams(file: Input, streams: readonly number[], span: Span): Input {
  const newNumbers = new Map(streams.toSorted((a, b) => a - b).map((stream, index) => [stream, index]));
  const isWanted = file.streams.map((_, stream) => newNumbers.has(stream));
  return {
    ...file,
    streams: file.streams.filter((_, stream) => isWanted[stream]),
    extents: renumberStreams(selectExtents(file.extents, isWanted, span), newNumbers),
  };
}
