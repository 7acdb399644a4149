// In an output with the table `quality`, the metadata says on which days a channel is due. A due day without samples is absent.
import { today, type DayRange } from "@seisq/archive";
import { daysOf, groupBy, idFilter, stationOf, uniteSpans, withBlankLocation, type Span } from "@seisq/core";
import type { Job } from "@seisq/job";
import type { Inventory, SourceIndex } from "@seisq/sources";
import { MAX_HOLE_DAYS } from "./expected-days.js";

/** When one channel should have samples. */
export interface Due {
  /** Within the job's whole days. */
  readonly days: readonly DayRange[];
  /** The days that its epochs reach into. Undefined if it has none; it is then due for as long as the source goes on. */
  readonly epochDays?: readonly (readonly [first: number | null, end: number | null])[] | undefined;
}

/** The days of a source, without those that a hole of over a year parts from the latest, which are wrong dates. */
function daysOfSource(index: SourceIndex, end: number): DayRange {
  const all = new Set<number>();
  for (const station of index.stations())
    for (const { days } of index.channelsOf(station).values())
      for (const day of days.days()) if (day < end) all.add(day);
  const days = [...all].sort((a, b) => a - b);
  const first = days.findLast((day, at) => at === 0 || day - days[at - 1]! > MAX_HOLE_DAYS);
  return first === undefined ? [end, end] : [first, days.at(-1)! + 1];
}

const finiteOrNull = (day: number): number | null => (Number.isFinite(day) ? day : null);

export class DueDays {
  readonly #index: SourceIndex;
  readonly #inventory: Inventory | undefined;
  /** A job without a start begins where its source does. */
  readonly #days: DayRange;
  readonly #sourceEnd: number;
  /** By station: the job's channels that only the metadata has. */
  readonly #unseenIds: Map<string, string[]>;

  constructor(job: Job, index: SourceIndex, inventory: Inventory | undefined) {
    const [jobFirst, jobEnd] = daysOf(job.span);
    const end = Math.min(jobEnd, today());
    const [sourceFirst, sourceEnd] = daysOfSource(index, today());
    this.#index = index;
    this.#inventory = inventory;
    this.#days = [Number.isFinite(jobFirst) ? jobFirst : sourceFirst, end];
    this.#sourceEnd = Math.min(sourceEnd, end);
    const seen = new Set(index.ids().map(withBlankLocation));
    const passesJob = idFilter(job);
    const unseen = (inventory?.ids() ?? []).filter((id) => !seen.has(id) && passesJob(id));
    this.#unseenIds = groupBy(unseen, stationOf);
  }

  unseenIdsOf(station: string): string[] {
    return this.#unseenIds.get(station) ?? [];
  }

  /** The stations that have a channel which is due on some day, and of which the source has nothing. */
  stations(): string[] {
    return [...this.#unseenIds].flatMap(([station, ids]) =>
      ids.some((id) => this.of(id).days.length > 0) ? station : [],
    );
  }

  /** Undefined if the metadata has no epoch of the channel itself. A log, which has no rate, is never due. */
  #spansOfEpochs(id: string): Span[] | undefined {
    const epochs = this.#inventory?.ownEpochsOf(id)?.filter(({ rateHz }) => rateHz !== 0);
    return epochs && uniteSpans(epochs.map(({ startUs = -Infinity, endUs = Infinity }) => ({ startUs, endUs })));
  }

  of(id: string): Due {
    const [first, end] = this.#days;
    const within = (ranges: readonly DayRange[]): DayRange[] =>
      ranges
        .map(([from, to]): DayRange => [Math.max(from, first), Math.min(to, end)])
        .filter(([from, to]) => from < to);
    const epochDays = this.#spansOfEpochs(id)?.map(daysOf);
    if (epochDays)
      return {
        days: within(epochDays),
        epochDays: epochDays.map(([from, to]) => [finiteOrNull(from), finiteOrNull(to)]),
      };
    const last =
      this.#index
        .channelsOf(stationOf(id))
        .get(id)
        ?.days.days()
        .findLast((day) => day < end) ?? -Infinity;
    return { days: this.#sourceEnd - last > MAX_HOLE_DAYS ? [] : within([[last + 1, this.#sourceEnd]]) };
  }
}

/** Whether a channel has epochs, and none of them reaches into a day. */
export const isOutsideEpochs = (due: Due | undefined, day: number): boolean =>
  due?.epochDays?.every(([first, end]) => day < (first ?? -Infinity) || day >= (end ?? Infinity)) ?? false;
