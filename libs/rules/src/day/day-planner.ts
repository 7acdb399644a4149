// Plans a partition of a day job. A target is one day of a channel, or of a sensor, in all of the job's datasets.
import { PSD, type AccountReader, type Archive } from "@seisq/archive";
import {
  decide,
  isKept,
  isStored,
  planTargets,
  type KeepReason,
  type Level,
  type Planner,
  type StaleOutput,
  type Work,
} from "@seisq/build";
import { forEachConcurrently, groupBy, sensorOf } from "@seisq/core";
import { Ownership } from "@seisq/sources";
import { isS3 } from "@seisq/store";
import { setImmediate as nextTurn } from "node:timers/promises";
import { causeOf } from "../shards/fingerprint.js";
import { emptyPlan, plannedShard, recorderFor, workOf, type ShardPlan } from "../shards/planned.js";
import { archiveOf, type DatasetConfig } from "../shards/task-config.js";
import { Units, type Unit } from "../shards/units.js";
import { awaitedChannelDay, channelDayOf, type ChannelDay } from "./channel-days.js";
import { DatasetDays, type DatasetContext, type DayOutput } from "./dataset-days.js";
import type { DayShard, DayWork } from "./day-task.js";
import type { PlanDaysTask } from "./partition.js";
import { StationSource } from "./station-source.js";

const S3_STATIONS_AT_ONCE = 8;

export interface DayPlan extends ShardPlan<DayWork> {
  /** Every day of every channel in the datasets that are correlated, whether it is stale or not. */
  readonly channelDays: ChannelDay[];
}

/** A unit of one dataset, with the days on which it should have samples and all days that need a look. */
interface DatasetUnit {
  readonly owner: DatasetDays;
  readonly unit: Unit;
  readonly expected: ReadonlySet<number>;
  readonly all: ReadonlySet<number>;
}

/** Groups the units that read the same channels. If any dataset joins a sensor's components, all of them go together. */
function groupsOf(units: readonly DatasetUnit[]): DatasetUnit[][] {
  const names = new Set(units.map(({ unit }) => unit.name));
  const nameOf = ({ unit }: DatasetUnit): string =>
    names.has(`${sensorOf(unit.name)}?`) ? `${sensorOf(unit.name)}?` : unit.name;
  return [...groupBy(units, nameOf).values()];
}

class StationPlanner implements Planner<DayOutput, DayWork> {
  readonly #task: PlanDaysTask;
  readonly #source: StationSource;
  readonly #datasets: readonly DatasetDays[];
  readonly #plan: DayPlan;

  constructor(task: PlanDaysTask, source: StationSource, datasets: readonly DatasetDays[], plan: DayPlan) {
    this.#task = task;
    this.#source = source;
    this.#datasets = datasets;
    this.#plan = plan;
  }

  /** A table's day is not built while a waveform file of archive format 1, which stays as it is, holds its spectra. */
  #withoutSpectraInFiles(outputs: DayOutput[]): DayOutput[] {
    const holders = outputs.filter(({ hasSpectra, state }) => hasSpectra && isKept(decide(state, this.#task.policy)));
    if (holders.length === 0) return outputs;
    const isInFile = ({ owner: { context }, shard }: DayOutput): boolean =>
      context.config.table === PSD &&
      !isStored(shard) &&
      holders.some(({ owner, made }) => owner.context.archive === context.archive && made!.ids.includes(shard.id));
    return outputs.filter((output) => !isInFile(output));
  }

  #outputsOn(day: number, { owner, unit, expected, all }: DatasetUnit): DayOutput[] {
    if (!all.has(day)) return [];
    if (!this.#task.isDry || !this.#source.downloads?.wasAskedNear(unit.ids, day))
      return owner.outputsOf(unit, day, expected.has(day));
    const { config, number } = owner.context;
    for (const id of config.isDropped ? [] : owner.expectedOutputs(unit, day)) {
      this.#plan.awaitingDownloads.push([number, id, day]);
      if (config.correlation) this.#plan.channelDays.push(awaitedChannelDay(owner, this.#source, unit, id, day));
    }
    return [];
  }

  /** The days of a channel follow each other, newest first, so that they share tasks. */
  *targets(): Generator<DayOutput[]> {
    const units = this.#datasets.flatMap((owner) =>
      owner.units().map((unit) => ({ owner, unit, ...owner.daysOf(unit) })),
    );
    for (const group of groupsOf(units)) {
      for (const day of [...new Set(group.flatMap(({ all }) => [...all]))].sort((a, b) => b - a)) {
        const outputs: DayOutput[] = [];
        for (const unit of group) outputs.push(...this.#outputsOn(day, unit));
        yield this.#withoutSpectraInFiles(outputs);
      }
    }
  }

  async #noteForCorrelation(output: DayOutput): Promise<void> {
    const channelDay = await channelDayOf(output, this.#source, this.#task.policy);
    if (channelDay) this.#plan.channelDays.push(channelDay);
  }

  keep(output: DayOutput, reason: KeepReason): Promise<void> | void {
    const { owner } = output;
    if (!owner.context.config.correlation) return owner.keep(output, reason);
    return this.#noteForCorrelation(output).then(() => owner.keep(output, reason));
  }

  async workFor(stale: readonly StaleOutput<DayOutput>[]): Promise<Work<DayWork>[]> {
    const { day } = stale[0]!.output.shard.place;
    const byUnit = groupBy(stale, ({ output }) => output.made!);
    const builds: DayWork["builds"][number][] = [];
    for (const [made, own] of byUnit) {
      const shards: DayShard[] = [];
      for (const { output, reason } of own) {
        const { owner, shard, state } = output;
        const planned = plannedShard(shard, await owner.claimOn(output), causeOf(shard, state, reason));
        shards.push({ ...planned, missing: owner.missingReasonOf(output) });
        if (owner.context.config.correlation) await this.#noteForCorrelation(output);
      }
      builds.push(own[0]!.output.owner.buildOf(made, day, shards));
    }
    return [
      workOf<DayWork>(
        { day, builds },
        [...byUnit.keys()].map(({ inputs }) => inputs),
      ),
    ];
  }
}

/** A dry run leaves an account of archive format 1 as it is. That is one piece, so a thread reads it only once. */
const dryReaders = new WeakMap<Archive, AccountReader>();

async function accountsOf(archive: Archive, { table }: DatasetConfig, isDry: boolean): Promise<AccountReader> {
  if (!isDry || table !== undefined) return archive.dataset(table).account.openPartitioned();
  if (!dryReaders.has(archive)) dryReaders.set(archive, await archive.days.account.open());
  return dryReaders.get(archive)!;
}

export async function planDays(task: PlanDaysTask): Promise<DayPlan> {
  const { isDry, wasAskedToPrune } = task;
  const plan: DayPlan = { ...emptyPlan<DayWork>(task.config.datasets), channelDays: [] };
  const contexts: DatasetContext[] = [];
  for (const [number, config] of task.config.datasets.entries()) {
    const archive = archiveOf(task.config, config);
    const ownership = new Ownership(archive, task.source);
    const recorder = recorderFor(
      archive,
      { sourceDescription: ownership.description, wasAskedToPrune },
      plan.changes[number]!,
    );
    const accounts = await accountsOf(archive, config, isDry);
    contexts.push({ number, config, archive, accounts, units: new Units(config), ownership, recorder, isDry });
  }

  const say = (message: string, level: Level): void => void plan.messages.push([message, level]);
  const workByStation: Work<DayWork>[][] = [];
  // From S3, several stations are fetched side by side. In a folder that would only keep more of them in memory.
  const atOnce = isS3(task.config.datasets[0]!.location) ? S3_STATIONS_AT_ONCE : 1;
  await forEachConcurrently(task.stations.entries(), atOnce, async ([index, station]) => {
    const source = new StationSource(task, station);
    const datasets = contexts.map((context) => new DatasetDays(context, source));
    for (const [number, dataset] of datasets.entries()) {
      const latestRun = await dataset.load(station.stored[number]!, say);
      plan.latestRuns[number] = Math.max(plan.latestRuns[number]!, latestRun);
    }
    workByStation[index] = await planTargets(new StationPlanner(task, source, datasets, plan), task.policy);
    await nextTurn(); // If this is the run's own thread, the pool's threads wait for it to hand them their next tasks.
  });
  plan.work = workByStation.flat();
  return plan;
}
