import { epochDigest } from "@seisq/archive";
import { canonicalJson, digestOf } from "@seisq/build";
import {
  changesFields,
  checkEpoch,
  epochAtStation,
  formatTime,
  getOrAdd,
  overlaps,
  quantityOfUnits,
  SECOND_US,
  settledResponse,
  stationOf,
  withBlankLocation,
  type ChannelEpoch,
  type Quantity,
  type Span,
  type StationEpoch,
} from "@seisq/core";

/** A stretch of one channel's time, and what the metadata says of it. */
export interface EpochSpan extends Span {
  /** Of the epoch, under which the archive stores it. Left out where there is none, or several that disagree. */
  readonly digest?: string;
  /** Equal for epochs under which samples mean the same: those with one response and orientation. */
  readonly basis?: string;
  /** Several epochs cover it, and they disagree. */
  readonly isDisputed?: true;
  /** The metadata has only the station, so it states nothing but a position. */
  readonly isOnlyPosition?: true;
  /** What the sensor measures, if the epoch's response says so. */
  readonly measures?: Quantity | undefined;
  /** The epoch in words, or why there is none. */
  readonly words: string;
}

/** By id. It is empty for a job without metadata. */
export type EpochSpans = Readonly<Record<string, readonly EpochSpan[]>>;

const HOUR_END_US = 3599 * SECOND_US;
const MAX_EPOCHS_NAMED = 4;

const startOf = (epoch: ChannelEpoch): number => epoch.startUs ?? -Infinity;
const endOf = (epoch: ChannelEpoch): number => epoch.endUs ?? Infinity;

function describe({ startUs, endUs, response }: ChannelEpoch): string {
  const dates = `${startUs === undefined ? "any time" : formatTime(startUs)} to ${endUs === undefined ? "no end" : formatTime(endUs)}`;
  return response?.sensitivity === undefined ? dates : `${dates} (sensitivity ${response.sensitivity})`;
}

const listed = (epochs: readonly ChannelEpoch[]): string =>
  epochs.slice(0, MAX_EPOCHS_NAMED).map(describe).join("; ") + (epochs.length > MAX_EPOCHS_NAMED ? "; and more" : "");

const bases = new WeakMap<ChannelEpoch, string>();
function basisOf(epoch: ChannelEpoch): string {
  if (!bases.has(epoch)) {
    const stated = [epoch.azimuth, epoch.dip, epochDigest({ id: "", response: epoch.response })];
    // Faults decide what is made of an epoch, so a result is stale if it was made without regard to them.
    const faults = checkEpoch(epoch).filter((fault) => fault.fails ?? changesFields(fault));
    bases.set(epoch, digestOf(canonicalJson([...stated, ...faults.map(({ code }) => code)]), 12));
  }
  return bases.get(epoch)!;
}

/** The parts of some of a channel's spans that lie within a window. */
export function epochSpansWithin(spans: readonly EpochSpan[], window: Span): EpochSpan[] {
  return spans
    .filter((span) => overlaps(span, window))
    .map((span) => ({
      ...span,
      startUs: Math.max(span.startUs, window.startUs),
      endUs: Math.min(span.endUs, window.endUs),
    }));
}

/** The epochs of all channels. */
export class Inventory {
  readonly #epochs = new Map<string, ChannelEpoch[]>();
  /** By NET.STA: the stations that a file lists without channels. */
  readonly #stations = new Map<string, StationEpoch[]>();
  readonly #timelines = new Map<string, EpochSpan[]>();
  readonly #byDigest = new Map<string, ChannelEpoch>();

  constructor(epochs: Iterable<ChannelEpoch> = []) {
    this.add(epochs);
  }

  add(epochs: Iterable<ChannelEpoch>): void {
    for (const epoch of epochs) {
      if (!this.#epochs.has(epoch.id)) this.#epochs.set(epoch.id, []);
      this.#epochs.get(epoch.id)!.push(epoch);
      this.#timelines.delete(epoch.id);
    }
  }

  addStations(stations: Iterable<StationEpoch>): void {
    for (const station of stations) getOrAdd(this.#stations, station.id, () => []).push(station);
    this.#timelines.clear();
  }

  /** The channels that have epochs of their own. */
  ids(): string[] {
    return [...this.#epochs.keys()].sort();
  }

  /** Undefined if the metadata does not have the channel itself. */
  ownEpochsOf(id: string): readonly ChannelEpoch[] | undefined {
    return this.#epochs.get(id) ?? this.#epochs.get(withBlankLocation(id))?.map((epoch) => ({ ...epoch, id }));
  }

  /** A channel without epochs of its own has the position of its station, if a file lists that by itself. */
  epochsOf(id: string): readonly ChannelEpoch[] {
    return (
      this.ownEpochsOf(id) ?? this.#stations.get(stationOf(id))?.map((station) => epochAtStation(id, station)) ?? []
    );
  }

  /** The epoch of a span that this inventory gave. */
  epoch(digest: string): ChannelEpoch {
    return this.#byDigest.get(digest)!;
  }

  /** Spans that lie end to end and fill the window. */
  spans(id: string, window: Span): EpochSpan[] {
    if (!this.#timelines.has(id)) this.#timelines.set(id, this.#timeline(id));
    return epochSpansWithin(this.#timelines.get(id)!, window);
  }

  #timeline(id: string): EpochSpan[] {
    const epochs = this.epochsOf(id).toSorted((a, b) => startOf(a) - startOf(b) || 0);
    const starts = new Set(epochs.map(startOf));
    // By custom an epoch ends at 23:59:59 when the next begins at midnight, and means that last second too.
    const reach = (epoch: ChannelEpoch): number => {
      const nextSecondUs = (Math.floor(endOf(epoch) / SECOND_US) + 1) * SECOND_US;
      const endsAnHour = (nextSecondUs - SECOND_US - HOUR_END_US) % (3600 * SECOND_US) === 0;
      return endsAnHour && starts.has(nextSecondUs) && !starts.has(endOf(epoch)) ? nextSecondUs : endOf(epoch);
    };
    const edges = [...new Set([-Infinity, Infinity, ...starts, ...epochs.map(reach)])].sort((a, b) => a - b);
    const timeline: EpochSpan[] = [];
    const level = epochs.length > 0 && !this.ownEpochsOf(id) ? { isOnlyPosition: true as const } : {};
    edges.slice(1).forEach((endUs, index) => {
      const startUs = edges[index]!;
      const covering = epochs.filter((epoch) => startOf(epoch) <= startUs && reach(epoch) >= endUs);
      const span = { startUs, endUs, ...level, ...this.#epochAmong(covering, epochs) };
      const last = timeline.at(-1);
      if (last && span.digest !== undefined && last.digest === span.digest)
        timeline[timeline.length - 1] = { ...last, endUs };
      else timeline.push(span);
    });
    return timeline;
  }

  #epochAmong(covering: readonly ChannelEpoch[], all: readonly ChannelEpoch[]): Omit<EpochSpan, keyof Span> {
    if (all.length === 0) return { words: "the metadata does not have this channel" };
    if (covering.length === 0) return { words: `no epoch covers it; the metadata has ${listed(all)}` };
    // A list of stations without responses does not contradict the file that has them.
    const withStages = covering.filter(({ response }) => response?.stages.length);
    const rivals = withStages.length > 0 ? withStages : covering;
    if (new Set(rivals.map(basisOf)).size > 1)
      return { isDisputed: true, words: `epochs that disagree cover it: ${listed(rivals)}` };
    const epoch = rivals.reduce((best, other) => (epochDigest(other) < epochDigest(best) ? other : best));
    this.#byDigest.set(epochDigest(epoch), epoch);
    const response = epoch.response && settledResponse(epoch.response);
    const { inputUnits = response?.stages[0]?.inputUnits } = response ?? {};
    const measures = quantityOfUnits(inputUnits);
    return { digest: epochDigest(epoch), basis: basisOf(epoch), measures, words: describe(epoch) };
  }
}
