// The rule for days, on the side of the run. It decides which partitions are ready, and workers plan and build them.
//
// A shard's samples may lie in any file, so as a rule nothing is planned before the whole source is indexed. There are
// three exceptions, in which building early can lose nothing. A new day is built by the task that first reads its file;
// see head-start.ts. A station that is new to the archive is built once the files that are named after it are scanned.
// And the days of a download are built once they and their margins are in.
import { compareStations } from "@seisq/archive";
import { buildNow, produced, runRule, type Builder, type Rule, type Work } from "@seisq/build";
import {
  daysOf,
  getOrAdd,
  groupsByWeight,
  messageOf,
  stationMatcher,
  stationOf,
  subtractSpans,
  type Span,
} from "@seisq/core";
import { hasDueDays } from "@seisq/job";
import { SourceIndex, type SourceDescription } from "@seisq/sources";
import { setTimeout as sleep } from "node:timers/promises";
import type { Downloads, FinishedDays } from "../download/downloads.js";
import type { RunInputs } from "../inputs/run-inputs.js";
import type { DatasetRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";
import { ShardBuilder, type ShardKind } from "../run/shard-rule.js";
import { SourceFiles } from "../run/source-files.js";
import { withMissingReason } from "../shards/download-status.js";
import { filterWarnings, stepWarnings } from "../shards/step-warnings.js";
import { Units } from "../shards/units.js";
import type { TargetOutcomes } from "../stages/chain.js";
import {
  byStationAndYear,
  DayPartitions,
  listStoredStations,
  type Piece,
  type StoredStations,
} from "./day-partitions.js";
import type { DayPlan } from "./day-planner.js";
import type { DayWork } from "./day-task.js";
import { DueDays } from "./due-days.js";
import { HeadStart } from "./head-start.js";
import { idsNamedBy } from "./partition.js";
import { planDaysTask, type ReadyPartition } from "./plan-request.js";
import type { TidyResult, TidyTask } from "./tidy-task.js";

/** Stations are built early only after so many files, or so many seconds, of scanning. A small source is soon known whole. */
const EARLY_AFTER_FILES = 2000;
const EARLY_AFTER_SECONDS = 10;
/** Finished downloads are looked for after a pause that grows with the run's age, between these bounds. */
const LEAST_PAUSE_MS = 200;
const MOST_PAUSE_MS = 60_000;
const TIDY_SECONDS_PER_CHANNEL = 0.02;

const DAYS: ShardKind<DayWork> = {
  taskKind: "days",
  subjectOf: ({ id }) => id,
  epochsOf: ({ epochs }) => [epochs],
  async record(recorder, { shards }, outcomes) {
    for (const [index, shard] of shards.entries())
      await recorder.finishBuilt(shard, withMissingReason(outcomes[index]!, shard.missing));
  },
};

/** A rule that builds some days itself, because it needs their samples too. */
export interface DependentRule {
  /** Takes what was planned of a partition, and gives back the work that is to be built at once. */
  takeOver(plan: DayPlan): Work<DayWork>[];
  /** Runs once all partitions are planned. */
  run(builder: ShardBuilder<DayWork>): Promise<void>;
}

type Emit = (partition: ReadyPartition) => Promise<void>;

export class DayRule extends ShardBuilder<DayWork> implements Rule<ReadyPartition, DayWork, TargetOutcomes> {
  readonly #run: Run;
  readonly #inputs: RunInputs;
  readonly #dependent: DependentRule | undefined;
  /** By station: the days that were planned before the source was known whole. */
  readonly #plannedEarly = new Map<string, Span[]>();
  #stored: StoredStations = [];
  #headStart: HeadStart | undefined;

  constructor(run: Run, inputs: RunInputs, dependent?: DependentRule) {
    super(run, DAYS, inputs);
    this.#dependent = dependent;
    this.#run = run;
    this.#inputs = inputs;
  }

  partitions(): AsyncIterable<ReadyPartition> {
    return produced(async (emit) => {
      const { dispatcher } = this.#run;
      this.#stored = await dispatcher.retrying(() => listStoredStations(this.#run));
      const index = new SourceIndex(this.#inputs.roots, byStationAndYear(this.#run.job.span));
      try {
        await this.#download(emit);
        await this.#indexSource(index, emit);
        await this.#emitTheRest(index, emit);
      } finally {
        index.close();
      }
    });
  }

  async plan(partition: ReadyPartition): Promise<Work<DayWork>[]> {
    const run = this.#run;
    const marginDays = this.#inputs.downloads?.marginDays;
    const plan = await this.takePlan<DayPlan>((config) =>
      run.dispatcher.run(planDaysTask(run, config, partition, marginDays)),
    );
    this.#headStart?.uncount(plan.work);
    return this.#dependent?.takeOver(plan) ?? plan.work;
  }

  get #mayBuildEarly(): boolean {
    return !this.#run.isDry && !this.#run.flags.prune;
  }

  /** Of a download, the centres say which channels are due. */
  get #hasDueDays(): boolean {
    return !this.#inputs.downloads && this.#run.job.outputs.some(hasDueDays);
  }

  #partitionsOf(index: SourceIndex, due?: DueDays): DayPartitions {
    return new DayPartitions(this.#run.job, index, this.#stored, this.#inputs.inventory, this.#inputs.downloads, due);
  }

  async #emitPieces(
    pieces: readonly Piece[],
    partitions: DayPartitions,
    source: SourceDescription,
    emit: Emit,
  ): Promise<void> {
    const newestFirst = pieces.toSorted(
      (a, b) => b.year - a.year || b.days[0] - a.days[0] || compareStations(a.station, b.station),
    );
    for (const group of groupsByWeight(newestFirst, 1, ({ weight }) => weight))
      await emit({ stations: group.map((piece) => partitions.withInputs(piece)), source });
  }

  /** Has the job's days downloaded, and meanwhile emits those that are in. */
  async #download(emit: Emit): Promise<void> {
    const { downloads, files } = this.#inputs;
    if (!downloads) return;
    const run = this.#run;
    downloads.wantDays();
    const finished = new AbortController();
    const fetching = downloads.fetch().finally(() => finished.abort());
    fetching.catch(() => undefined); // Its error is thrown below.
    for (const startMs = performance.now(); this.#mayBuildEarly && !finished.signal.aborted;) {
      const pauseMs = Math.min(MOST_PAUSE_MS, LEAST_PAUSE_MS + (performance.now() - startMs) / 20);
      await sleep(pauseMs, undefined, { signal: finished.signal }).catch(() => undefined);
      for (const ready of downloads.takeFinishedDays()) await this.#emitDownloaded(downloads, ready, emit);
    }
    await fetching;
    await files.listRawTree(downloads.raw, downloads.ids(), run.job.span);
  }

  async #emitDownloaded(downloads: Downloads, { stations, span }: FinishedDays, emit: Emit): Promise<void> {
    const files = new SourceFiles(this.#run);
    const index = new SourceIndex(this.#inputs.roots, byStationAndYear(span));
    try {
      await files.listRawTree(
        downloads.raw,
        stations.flatMap((station) => downloads.idsOf(station)),
        span,
      );
      await files.index(index, { meter: this.#inputs.scanMeter, isPreview: true });
      const partitions = this.#partitionsOf(index);
      for (const station of stations) getOrAdd(this.#plannedEarly, station, () => []).push(span);
      const pieces = stations.flatMap((station) => partitions.piecesOf(station, daysOf(span)));
      await this.#emitPieces(pieces, partitions, await files.describe(index, downloads.centres), emit);
    } finally {
      files.close();
      index.close();
    }
  }

  /** Indexes the listed files, and meanwhile emits the stations that are new to the archives. */
  async #indexSource(index: SourceIndex, emit: Emit): Promise<void> {
    const { job, log } = this.#run;
    const { files, downloads, scanMeter } = this.#inputs;
    const partitions = this.#partitionsOf(index);
    const isWanted = stationMatcher(job.channels);
    const startMs = performance.now();
    const scannedBefore = log.files.scanned;
    let ready: Piece[] = [];
    let readyWeight = 0;

    const headStart = HeadStart.suits(this.#run, this.#inputs)
      ? new HeadStart(this.#run, this.#inputs, this, this.#stored)
      : undefined;
    const onStation = async (station: string): Promise<void> => {
      if (headStart?.stations.has(station)) return;
      if (index.hasLateFiles || !isWanted(station) || this.#stored.some((stations) => stations.has(station))) return;
      const scanned = log.files.scanned - scannedBefore;
      const isLongScan =
        scanned >= EARLY_AFTER_FILES || (scanned > 0 && performance.now() - startMs > 1000 * EARLY_AFTER_SECONDS);
      if (!isLongScan) return;
      for (const piece of partitions.piecesOf(station)) {
        ready.push(piece);
        readyWeight += piece.weight;
      }
      index.seal(station);
      if (readyWeight < 1) return;
      const pieces = ready;
      ready = [];
      readyWeight = 0;
      for (const piece of pieces) this.#plannedEarly.set(piece.station, [job.span]);
      await this.#emitPieces(pieces, partitions, await files.describe(index), emit);
    };
    // After a `rename`, a file's name no longer tells its station.
    const namesTellStations = !downloads && files.roots.every(({ rename }) => !rename);
    await files.index(index, {
      meter: scanMeter,
      // Due days depend on the days of the whole source.
      onStation: this.#mayBuildEarly && namesTellStations && !this.#hasDueDays ? onStation : undefined,
      readFirst: headStart?.readFirst,
    });
    this.#run.needsAnotherPass ||= index.hasLateFiles;
    if (!headStart?.stations.size) return;
    await headStart.end();
    this.#headStart = headStart;
    this.#stored = await this.#run.dispatcher.retrying(() => listStoredStations(this.#run));
  }

  /** Emits all that was not planned early, once the source is known whole. */
  async #emitTheRest(index: SourceIndex, emit: Emit): Promise<void> {
    const { job, log } = this.#run;
    const { downloads, files, roots, inventory } = this.#inputs;
    const due = this.#hasDueDays ? new DueDays(job, index, inventory) : undefined;
    const partitions = this.#partitionsOf(index, due);
    const { datasets } = this.#run.taskConfig(roots);
    const ids = downloads?.ids() ?? index.ids();
    const known = { ids, traitsOf: (id: string) => partitions.traitsOf(id), isNarrowed: !!job.isNarrowedToChannels };
    for (const dataset of datasets.filter(({ table }) => table === undefined))
      for (const warning of [...filterWarnings(dataset, known), ...stepWarnings(dataset, known, true)])
        log.say(warning);

    const inSource = [...ids, ...datasets.flatMap(idsNamedBy)].map(stationOf);
    const stations = new Set([
      ...inSource,
      ...(due?.stations() ?? []),
      ...this.#stored.flatMap((stored) => [...stored.keys()]),
    ]);
    const pieces = [...stations].filter(stationMatcher(job.channels)).flatMap((station) => {
      const spans = subtractSpans([job.span], this.#plannedEarly.get(station) ?? []);
      return spans.flatMap((span) => partitions.piecesOf(station, daysOf(span)));
    });
    await this.#emitPieces(pieces, partitions, await files.describe(index, downloads?.centres), emit);
  }
}

/** Lists a dataset again, and clears away the files that newer ones have superseded. */
async function tidyDays(run: Run, dataset: DatasetRun): Promise<void> {
  const { dispatcher, job, log } = run;
  const config = dataset.configFor(job);
  const builder: Builder<string, TidyResult> = {
    build(ids, submit) {
      const task: TidyTask = {
        kind: "tidy",
        stage: "read",
        location: config.location,
        table: config.table,
        span: job.span,
        ids,
      };
      return submit(task);
    },
    finish: (_id, messages) => messages.forEach(([message, level]) => log.say(message, level)),
    fail: (_id, error) => log.say(messageOf(error), "error"),
  };
  const ids = await dispatcher.retrying(() => dataset.output.archive.dataset(config.table).ids());
  const work = ids
    .filter(new Units(config).mayBeWanted)
    .map((id) => ({ params: id, seconds: TIDY_SECONDS_PER_CHANNEL }));
  await buildNow(builder, dispatcher, work);
}

/** Brings the days of all outputs up to date. */
export async function buildDays(run: Run, inputs: RunInputs, dependent?: DependentRule): Promise<void> {
  const rule = new DayRule(run, inputs, dependent);
  await runRule(rule, run.dispatcher, run);
  await dependent?.run(rule);
  // The tasks of an earlier run, which may have been killed, can have committed files of any shard meanwhile.
  for (const dataset of run.datasets)
    if (dataset.output.hasChanged && dataset.configFor(run.job).storesFiles) await tidyDays(run, dataset);
}
