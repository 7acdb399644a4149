// Days are planned station by station, but correlated day by day. In between they wait here, sorted by day.
import { Spool, type Work } from "@seisq/build";
import { getOrAdd, sensorOf } from "@seisq/core";
import type { ChannelDay } from "../day/channel-days.js";
import type { DayPlan } from "../day/day-planner.js";
import type { DayWork } from "../day/day-task.js";
import type { Run } from "../run/run.js";

/** What a dataset has on any of the job's days. */
export interface DatasetChannels {
  /** By id, the highest rate that it may have. */
  readonly ratesHz: Map<string, number>;
  readonly sensorsWithSamples: Set<string>;
}

export class PlannedDays {
  /** By day, how many channels it has. */
  readonly channelCounts = new Map<number, number>();
  readonly #run: Run;
  readonly #spool = new Spool();
  readonly #channels = new Map<number, DatasetChannels>();

  constructor(run: Run) {
    this.#run = run;
  }

  channelsOf(dataset: number): DatasetChannels {
    return getOrAdd(this.#channels, dataset, () => ({ ratesHz: new Map(), sensorsWithSamples: new Set() }));
  }

  /** Keeps a plan's days of the datasets that are correlated, and their work. It gives the rest of the work back. */
  add({ channelDays, work }: DayPlan): Work<DayWork>[] {
    for (const channelDay of channelDays) {
      const { dataset, id, day, ratesHz, lack } = channelDay;
      const known = this.channelsOf(dataset);
      known.ratesHz.set(id, Math.max(known.ratesHz.get(id) ?? 0, ...ratesHz));
      if (!lack) known.sensorsWithSamples.add(sensorOf(id));
      this.channelCounts.set(day, (this.channelCounts.get(day) ?? 0) + 1);
      this.#spool.add(`channels ${day}`, JSON.stringify(channelDay));
    }
    const { datasets, isDry } = this.#run;
    const isCorrelated = ({ dataset }: DayWork["builds"][number]): boolean =>
      !datasets[dataset]!.table && !!datasets[dataset]!.output.config.correlate;
    const waits = ({ params }: Work<DayWork>): boolean => params.builds.some(isCorrelated);
    for (const piece of isDry ? [] : work.filter(waits))
      this.#spool.add(`work ${piece.params.day}`, JSON.stringify(piece));
    return work.filter((piece) => !waits(piece));
  }

  channelDaysOn(day: number): ChannelDay[] {
    return this.#spool.read(`channels ${day}`).map((line) => JSON.parse(line) as ChannelDay);
  }

  workOn(day: number): Work<DayWork>[] {
    return this.#spool.read(`work ${day}`).map((line) => JSON.parse(line) as Work<DayWork>);
  }

  close(): void {
    this.#spool.close();
  }
}
