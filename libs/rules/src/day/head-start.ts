// Builds new days in the tasks that first read their files, so that a new file is not read once to be indexed and again to
// be built. Such a day is planned from the files' names, but the task indexes the files and builds from what they really
// hold. Afterwards it is planned like any other, and is found up to date unless some other file has samples of it too.
import { isWritten, WorkQueue, type Work } from "@seisq/build";
import { daysOf, daySpan, HOUR_US, spanOfYear, stationMatcher, widened, yearOfDay } from "@seisq/core";
import { correlates } from "@seisq/job";
import {
  expectedFiles,
  lineOfFile,
  SourceIndex,
  summaryOfLine,
  type ExpectedFile,
  type NewFiles,
  type PlainIndex,
} from "@seisq/sources";
import type { RunInputs } from "../inputs/run-inputs.js";
import type { Run } from "../run/run.js";
import type { ShardBuilder } from "../run/shard-rule.js";
import { joinsComponents } from "../run/source-files.js";
import type { PlannedShard, ShardPlan } from "../shards/planned.js";
import type { ChainResult, TargetOutcomes } from "../stages/chain.js";
import { byStationAndYear, DayPartitions, type StoredStations } from "./day-partitions.js";
import type { DayWork } from "./day-task.js";
import { planDaysTask } from "./plan-request.js";

/** A head start saves one read of a file but plans its day twice, so small files get none. */
const MIN_FILE_BYTES = 500_000;
/** A stored shard that covers less than this holds only what the file of the day before has after midnight. */
const OVERHANG_COVERAGE = 0.01;

/** What a task has made of a target, with the indexes that it has made of the target's files. */
interface Built {
  readonly outcomes: TargetOutcomes;
  readonly indexes: readonly PlainIndex[];
}

function isNew({ cause, claim, files, rows: [row] }: PlannedShard): boolean {
  if (claim.otherSource !== undefined) return false;
  if (!row) return cause === "new";
  return cause === "data" && files.length > 0 && row.state === "partial" && row.coverage < OVERHANG_COVERAGE;
}

/** Whether a target's margins reach into a year whose files are indexed apart, and so are not known here. */
function reachesOtherYear({ day, builds }: DayWork, years: readonly number[]): boolean {
  const { startUs, endUs } = widened(daySpan(day), HOUR_US + Math.max(...builds.map(({ marginUs }) => marginUs)));
  const year = yearOfDay(day);
  const own = spanOfYear(year);
  return (startUs < own.startUs && years.includes(year - 1)) || (endUs > own.endUs && years.includes(year + 1));
}

export class HeadStart {
  /** The stations of which some days were built. */
  readonly stations = new Set<string>();
  readonly #run: Run;
  readonly #inputs: RunInputs;
  readonly #builder: ShardBuilder<DayWork>;
  readonly #stored: StoredStations;
  readonly #queue: WorkQueue<DayWork, Built>;
  /** Each target that is under way has a function that is told the indexes which came with its result. */
  readonly #waiting = new Map<DayWork, (indexes: readonly PlainIndex[]) => void>();
  /** By dataset: the run's number while it built these days. */
  readonly #numbers: readonly number[];

  constructor(run: Run, inputs: RunInputs, builder: ShardBuilder<DayWork>, stored: StoredStations) {
    this.#run = run;
    this.#inputs = inputs;
    this.#builder = builder;
    this.#stored = stored;
    this.#numbers = run.datasets.map(({ output }) => output.number);
    this.#queue = new WorkQueue<DayWork, Built>(run.dispatcher, {
      hasUnknownCost: builder.hasUnknownCost,
      async build(targets, submit) {
        const task = { ...(await builder.taskFor(targets)), isMostlyKernels: true };
        const { outcomes, indexes = [] } = await submit<ChainResult>(task);
        const byKey = new Map(indexes.map((index) => [index.key, index]));
        return targets.map(({ builds }, at) => ({
          outcomes: outcomes![at]!,
          indexes: builds.flatMap(({ inputs }) => inputs.flatMap(({ key }) => byKey.get(key) ?? [])),
        }));
      },
      finish: (target, built) => this.#finish(target, built),
      fail: (target) => this.#finish(target, undefined),
    });
  }

  /**
   * Whether a run may take a head start. It may not if it must know the whole source before it builds, or if its flags
   * would make it build the same shard again afterwards. A job that correlates builds all channels of a day together.
   */
  static suits({ isDry, flags, job }: Run, { downloads, roots }: RunInputs): boolean {
    const hasFlag = flags.prune || flags.redo || flags.retry || flags.staged;
    return (
      !isDry &&
      !hasFlag &&
      !joinsComponents(job.outputs) &&
      !correlates(job) &&
      !downloads &&
      roots.every(({ rename, archive }) => !rename && !archive)
    );
  }

  /** Only what was written is recorded. The other shards are planned and tried again, once the source is known whole. */
  async #finish(target: DayWork, built: Built | undefined): Promise<void> {
    const outcomes = built?.outcomes ?? [];
    for (const { isStorageFault, reason } of outcomes.flat())
      if (isStorageFault) this.#run.dispatcher.watchStorage(reason);
    const isKept = (_: unknown, index: number): boolean => !!outcomes[index]?.every(isWritten);
    const kept = { ...target, builds: target.builds.filter(isKept) };
    this.#inputs.meter.expect(this.#builder.countOf(kept) - this.#builder.countOf(target));
    await this.#builder.finish(kept, outcomes.filter(isKept));
    // They will be found unchanged, and must not be counted twice.
    for (const { dataset, shards } of kept.builds)
      this.#run.datasets[dataset]!.counts.counts.unchanged -= shards.length;
    this.#waiting.get(target)!(built?.indexes ?? []);
    this.#waiting.delete(target);
  }

  /** Plans some days from the given lines of the source index, and changes nothing. */
  async #plan(station: string, days: readonly number[], lines: readonly string[]): Promise<Work<DayWork>[]> {
    const run = this.#run;
    const { roots, inventory, files } = this.#inputs;
    const index = new SourceIndex(roots, byStationAndYear(run.job.span));
    try {
      for (const line of lines) index.add(0, line, summaryOfLine(line));
      const partitions = new DayPartitions(run.job, index, this.#stored, inventory, undefined);
      const source = await files.describe(index);
      const work: Work<DayWork>[] = [];
      for (const piece of partitions.piecesOf(station, [Math.min(...days), Math.max(...days) + 1]).reverse()) {
        const partition = { stations: [partitions.withInputs(piece)], source };
        const task = { ...planDaysTask(run, run.taskConfig(roots), partition), isDry: true };
        const plan = await run.dispatcher.run<ShardPlan<DayWork>>(task);
        if (plan.latestRuns.every((seen, dataset) => seen < this.#numbers[dataset]!)) work.push(...plan.work);
      }
      return work;
    } finally {
      index.close();
    }
  }

  async #build(work: readonly Work<DayWork>[]): Promise<PlainIndex[]> {
    const { signal } = this.#run.dispatcher;
    this.#inputs.meter.expect(work.reduce((sum, { params }) => sum + this.#builder.countOf(params), 0));
    const answers = work.map(
      ({ params }) => new Promise<readonly PlainIndex[]>((answer) => this.#waiting.set(params, answer)),
    );
    await this.#queue.add(work);
    // If the run must end, some targets get no answer, and draining the queue throws why.
    await Promise.race([Promise.all(answers), this.#queue.drain()]);
    signal.throwIfAborted();
    return (await Promise.all(answers)).flat();
  }

  /** Builds the new days that some files are named after, and gives the indexes of the files that were read for them. */
  readonly readFirst = async ({ station, files, knownLines, years }: NewFiles): Promise<PlainIndex[]> => {
    const { job } = this.#run;
    if (!stationMatcher(job.channels)(station) || files.every(({ size }) => size < MIN_FILE_BYTES)) return [];
    const expected = await expectedFiles(this.#inputs.roots[0]!, files);
    const [first, end] = daysOf(job.span);
    const large = expected.filter(({ day, index }) => index.size >= MIN_FILE_BYTES && day >= first && day < end);
    if (large.length === 0) return [];

    const nameOf = ({ id, day }: Pick<ExpectedFile, "id" | "day">): string => `${id} ${day}`;
    const names = new Set(large.map(nameOf));
    const isWorthIt = ({ params }: Work<DayWork>): boolean =>
      !reachesOtherYear(params, years) &&
      params.builds.every(({ shards }) =>
        shards.every((shard) => isNew(shard) && names.has(nameOf({ id: shard.id, day: params.day }))),
      );
    const lines = [...knownLines, ...expected.map(({ index }) => lineOfFile(index))];
    const work = (
      await this.#plan(
        station,
        large.map(({ day }) => day),
        lines,
      )
    ).filter(isWorthIt);
    if (work.length > 0) this.stations.add(station);
    return this.#build(work);
  };

  /** Makes what was built look like the work of an earlier run, which planners then compare with the whole source. */
  async end(): Promise<void> {
    const { dispatcher, datasets, outputs } = this.#run;
    await this.#queue.drain();
    for (const dataset of datasets) await dispatcher.retrying(() => dataset.flushAccount());
    for (const output of outputs) await output.raiseNumberAbove(output.number);
  }

  /** Takes back the counts of the shards that are built once more, because another file has samples of them too. */
  uncount(work: readonly Work<DayWork>[]): void {
    for (const { dataset, shards } of work.flatMap(({ params }) => params.builds)) {
      const { counts } = this.#run.datasets[dataset]!.counts;
      for (const [row] of shards.map(({ rows }) => rows)) {
        if (!row || row.run !== this.#numbers[dataset]) continue;
        counts.unchanged++;
        counts.done--;
        if (row.state === "partial") counts.partial--;
      }
    }
  }
}
