import { spanOfPlain, type DayRange } from "@seisq/archive";
import { daysOf, daySpan, type ChannelTraits, type Span } from "@seisq/core";
import { epochSpansWithin, InputIndex, type EpochSpan, type EpochSpans } from "@seisq/sources";
import { DownloadStatus } from "../shards/download-status.js";
import { ratesIn, traitsFrom, type Traits } from "../shards/units.js";
import { isOutsideEpochs } from "./due-days.js";
import { elapsedDays, expectedDays } from "./expected-days.js";
import type { ChannelInfo, PlanDaysTask, StationDays } from "./partition.js";

/** What the source has of one station within a partition. */
export class StationSource {
  readonly station: string;
  readonly span: Span;
  readonly index: InputIndex;
  /** With an `fdsn` source. */
  readonly downloads: DownloadStatus | undefined;
  readonly #channels: ReadonlyMap<string, ChannelInfo>;
  readonly #jobDays: DayRange;

  constructor(task: PlanDaysTask, { station, span, channels, inputs }: StationDays) {
    this.station = station;
    this.span = spanOfPlain(span);
    this.index = new InputIndex(task.config.roots, inputs);
    this.#channels = new Map(channels.map((channel) => [channel.id, channel]));
    this.#jobDays = daysOf(spanOfPlain(task.jobSpan));
    const statuses = channels.flatMap(({ id, download }) => (download ? [[id, download] as const] : []));
    const { downloadMarginDays } = task;
    this.downloads = downloadMarginDays === undefined ? undefined : new DownloadStatus(statuses, downloadMarginDays);
  }

  ids(hasDueDays = false): string[] {
    return [...this.#channels.values()].flatMap(({ id, isUnseen }) => (isUnseen && !hasDueDays ? [] : id));
  }

  /** Whether the metadata says that a channel was not running on a day, and the source has nothing of it either. */
  isClosed(id: string, day: number): boolean {
    return isOutsideEpochs(this.#channels.get(id)?.due, day) && !this.index.has(id, day);
  }

  /** Whether the job has samples of a channel on a day. A raw tree may hold more than the job asks the centres for. */
  hasSamples(id: string, day: number): boolean {
    return this.index.has(id, day) && (this.downloads?.offers(id, daySpan(day)) ?? true);
  }

  /** The days of the partition on which any of some channels has samples, or should have. */
  expectedDays(ids: readonly string[], hasDueDays = false): Set<number> {
    const days = daysOf(this.span);
    const { downloads } = this;
    if (ids.length === 0) return new Set();
    if (downloads)
      return new Set(elapsedDays(days).filter((day) => ids.some((id) => downloads.offers(id, daySpan(day)))));
    const ownDays = ids.flatMap((id) => [...this.index.days(id)]).filter((day) => day >= days[0] && day < days[1]);
    const channels = ids.flatMap((id) => this.#channels.get(id) ?? []);
    const dues = hasDueDays ? channels.flatMap(({ due }) => due ?? []) : [];
    const haveEpochs = ids.length === dues.filter(({ epochDays }) => epochDays).length;
    const expected = haveEpochs ? new Set(ownDays) : expectedDays(channels, new Set(ownDays), days, this.#jobDays);
    for (const [first, end] of dues.flatMap((due) => due.days))
      for (let day = Math.max(first, days[0]); day < Math.min(end, days[1]); day++) expected.add(day);
    return expected;
  }

  /** The metadata of some channels within a span around their samples. */
  epochs(ids: readonly string[], span: Span): EpochSpans {
    const spans: Record<string, EpochSpan[]> = {};
    for (const id of ids) {
      const epochs = this.#channels.get(id)?.epochs;
      if (epochs) spans[id] = epochSpansWithin(epochs, span);
    }
    return spans;
  }

  /** A channel's traits on a day. On a day without samples, they are those that it has in the whole source. */
  traits(id: string, day: number): ChannelTraits {
    const usual = this.#channels.get(id)?.traits ?? traitsFrom(id, []);
    if (!this.index.has(id, day)) return usual;
    const span = daySpan(day);
    const ratesHz = ratesIn(this.index.roots, this.index.inputs([id], span), id);
    return traitsFrom(id, ratesHz, [...(this.epochs([id], span)[id] ?? []), usual]);
  }

  traitsOf(ids: readonly string[], day: number): Traits {
    return Object.fromEntries(ids.map((id) => [id, this.traits(id, day)]));
  }
}
