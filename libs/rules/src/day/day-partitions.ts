// Divides a day job into partitions: each station by year, and a year with very many files into shorter pieces.
import { today, type DayRange } from "@seisq/archive";
import {
  ALL_TIME,
  DAY_US,
  daysOf,
  firstDayOfYear,
  getOrAdd,
  groupBy,
  overlaps,
  spanOfYear,
  stationMatcher,
  stationOf,
  widened,
  yearOfDay,
  type ChannelTraits,
  type Span,
} from "@seisq/core";
import type { Job } from "@seisq/job";
import {
  summaryOfInputLine,
  type InputPartition,
  type Inventory,
  type Partitioning,
  type SourceIndex,
} from "@seisq/sources";
import { MAX_MARGIN_US } from "@seisq/steps";
import type { Downloads } from "../download/downloads.js";
import type { Run } from "../run/run.js";
import { traitsFrom } from "../shards/units.js";
import type { DueDays } from "./due-days.js";
import type { ChannelInfo, StationDays, StoredStation } from "./partition.js";

/** A partition needs the source this far beyond its own days, for their margins. */
const REACH_US = MAX_MARGIN_US + DAY_US;
/** A partition takes stations until their lines of the source index are this long, or they have this many days. */
const PARTITION_BYTES = 1_000_000;
const PARTITION_DAYS = 1000;
/** What a station counts as, at least, since each costs a listing. */
const LEAST_STATION_DAYS = 2;
/** What a station counts as that only the archive has, whose size is not known before it is listed. */
const STORED_STATION_DAYS = 100;

const nameOfYear = (station: string, year: number): string => `${year} ${station}`;
const spanOfDays = (first: number, end: number): Span => ({ startUs: first * DAY_US, endUs: end * DAY_US });

/** Sorts the source by station and year. A file near the turn of a year goes to both. */
export function byStationAndYear(jobSpan: Span): Partitioning {
  const needed = widened(jobSpan, REACH_US);
  const reachDays = REACH_US / DAY_US;
  const reaches = new Map<number, Span>();
  const reachOfYear = (year: number): Span => widened(spanOfYear(year), REACH_US);
  return {
    partitionsOf(station, first, end) {
      const partitions: InputPartition[] = [];
      if (!overlaps(spanOfDays(first, end), needed)) return partitions;
      const lastYear = yearOfDay(end - 1 + reachDays);
      for (let year = yearOfDay(first - reachDays); year <= lastYear; year++)
        partitions.push({ name: nameOfYear(station, year), reach: getOrAdd(reaches, year, () => reachOfYear(year)) });
      return partitions;
    },
  };
}

/** One station within some days, before its inputs are fetched. */
export interface Piece {
  readonly station: string;
  readonly days: DayRange;
  /** The year whose lines of the source index it needs. */
  readonly year: number;
  /** Its share of a partition, which takes pieces until they weigh 1 together. */
  readonly weight: number;
  /** Its year has other pieces, so only some of the lines are its own. */
  readonly isPartOfYear: boolean;
}

/** What the archives have, by dataset and then by station. */
export type StoredStations = readonly ReadonlyMap<string, StoredStation>[];

export async function listStoredStations(run: Run): Promise<StoredStations> {
  const { channels, span } = run.job;
  const all: Map<string, StoredStation>[] = [];
  for (const { output, table } of run.datasets) {
    const dataset = output.archive.dataset(table);
    const reader = run.isDry ? await dataset.account.open() : dataset.account.openPartitioned();
    const years = await reader.stations({ channels, span });
    const ids = groupBy(await dataset.ids(), stationOf);
    const stations = new Set([...years.keys(), ...[...ids.keys()].filter(stationMatcher(channels))]);
    all.push(
      new Map(
        [...stations].map((station) => [
          station,
          { ids: ids.get(station) ?? [], accountYears: years.get(station) ?? [] },
        ]),
      ),
    );
  }
  return all;
}

const NOT_STORED: StoredStation = { ids: [], accountYears: [] };

export class DayPartitions {
  readonly #index: SourceIndex;
  readonly #jobDays: DayRange;
  readonly #stored: StoredStations;
  readonly #inventory: Inventory | undefined;
  readonly #downloads: Downloads | undefined;
  readonly #due: DueDays | undefined;

  constructor(
    job: Job,
    index: SourceIndex,
    stored: StoredStations,
    inventory: Inventory | undefined,
    downloads: Downloads | undefined,
    due?: DueDays,
  ) {
    this.#index = index;
    this.#jobDays = daysOf(job.span);
    this.#stored = stored;
    this.#inventory = inventory;
    this.#downloads = downloads;
    this.#due = due;
  }

  #idsOf(station: string): string[] {
    return this.#downloads?.idsOf(station) ?? [...this.#index.channelsOf(station).keys()];
  }

  /** The days of the job on which a channel has samples, in order. */
  #daysOfChannel(id: string): number[] {
    const [first, end] = this.#jobDays;
    const days = this.#index.channelsOf(stationOf(id)).get(id)?.days.days() ?? [];
    return days.filter((day) => day >= first && day < end);
  }

  /** The years that get a piece of their own: those with samples and, if the job has a start and an end, all of its. */
  #yearsOf(days: readonly number[], [first, end]: DayRange, hasChannels: boolean): number[] {
    const years = new Set([...new Set(days)].filter((day) => day >= first && day < end).map(yearOfDay));
    const lastYear = yearOfDay(Math.min(end - 1, today()));
    if (hasChannels && Number.isFinite(first) && Number.isFinite(end))
      for (let year = yearOfDay(first); year <= lastYear; year++) years.add(year);
    return years.size > 0 ? [...years].sort((a, b) => a - b) : [yearOfDay(Number.isFinite(first) ? first : 0)];
  }

  /** Pieces that together cover a station on the given days. */
  piecesOf(station: string, within: DayRange = this.#jobDays): Piece[] {
    const ids = this.#idsOf(station);
    const allDays = ids.flatMap((id) => this.#daysOfChannel(id));
    const years = this.#yearsOf(allDays, within, ids.length > 0);
    return years.flatMap((year, index) => {
      const first = index === 0 ? within[0] : firstDayOfYear(year);
      const end = index === years.length - 1 ? within[1] : firstDayOfYear(years[index + 1]!);
      const yearEnd = Math.min(end, firstDayOfYear(year + 1));
      const ownDays = allDays.filter((day) => day >= first && day < yearEnd).sort((a, b) => a - b);
      const isBounded = Number.isFinite(within[0]) && Number.isFinite(within[1]);
      const shardCount = isBounded ? ids.length * (yearEnd - first) : ownDays.length;
      const dayWeight =
        (ids.length === 0 ? STORED_STATION_DAYS : Math.max(LEAST_STATION_DAYS, shardCount)) / PARTITION_DAYS;
      const weight = Math.max(dayWeight, this.#index.sizeOf(nameOfYear(station, year)) / PARTITION_BYTES);
      return splitAmong(ownDays, [first, end], Math.round(weight / 2)).map((days, _, all) => ({
        station,
        days,
        year,
        weight: weight / all.length,
        isPartOfYear: all.length > 1,
      }));
    });
  }

  #channelInfo(id: string, [first, end]: DayRange): ChannelInfo {
    const days = this.#daysOfChannel(id);
    const own = days.filter((day) => day >= first && day < end);
    const reach = own.length > 0 ? widened(spanOfDays(own[0]!, own.at(-1)! + 1), REACH_US) : undefined;
    return {
      id,
      traits: this.traitsOf(id),
      dayBefore: days.findLast((day) => day < first),
      dayAfter: days.find((day) => day >= end),
      epochs: reach && this.#inventory?.spans(id, reach),
      download: this.#downloads?.statusOf(id, widened(spanOfDays(first, end), REACH_US)),
      due: this.#due?.of(id),
    };
  }

  #unseenChannelInfo(id: string): ChannelInfo {
    const ratesHz = this.#inventory!.epochsOf(id).flatMap(({ rateHz }) => rateHz ?? []);
    const traits = traitsFrom(id, [...new Set(ratesHz)], this.#inventory!.spans(id, ALL_TIME));
    return { id, traits, due: this.#due!.of(id), isUnseen: true };
  }

  /** A channel's traits in the source as a whole. */
  traitsOf(id: string): ChannelTraits {
    const ratesHz = this.#downloads?.ratesOf(id) ?? this.#index.rates(id);
    return traitsFrom(id, ratesHz, this.#inventory?.spans(id, ALL_TIME));
  }

  /** All that a planner needs of a piece. */
  withInputs({ station, days, year, isPartOfYear }: Piece): StationDays {
    const span = spanOfDays(...days);
    const isNear = (line: string): boolean => {
      const { dayRanges, findings } = summaryOfInputLine(line);
      return !!findings || overlaps(spanOfDays(dayRanges[0]!, dayRanges.at(-1)!), widened(span, REACH_US));
    };
    const lines = this.#index.linesOf(nameOfYear(station, year));
    return {
      station,
      span,
      channels: [
        ...this.#idsOf(station).map((id) => this.#channelInfo(id, days)),
        ...(this.#due?.unseenIdsOf(station) ?? []).map((id) => this.#unseenChannelInfo(id)),
      ],
      inputs: isPartOfYear ? lines.filter(isNear) : lines,
      stored: this.#stored.map((stations) => stations.get(station) ?? NOT_STORED),
    };
  }
}

/** Cuts a range of days into up to `count` parts, each of which has about as many of the given, sorted days. */
function splitAmong(days: readonly number[], [first, end]: DayRange, count: number): DayRange[] {
  const cuts = new Set<number>();
  for (let part = 1; part < count && days.length > 0; part++) cuts.add(days[Math.floor((part * days.length) / count)]!);
  const starts = [first, ...[...cuts].filter((day) => day > days[0]!)];
  return starts.map((start, index) => [start, starts[index + 1] ?? end]);
}
