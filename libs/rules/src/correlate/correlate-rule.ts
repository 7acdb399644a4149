// The rule that correlates. A partition is one day, or several days of a small network. Its plan first has the spectra of
// each channel made, once. Its work is then each pair of blocks that has stale pairs, and at its end the spectra are removed.
import { RETIRED_PAIRS, type NewRow } from "@seisq/archive";
import {
  buildNow,
  noChanges,
  noCounts,
  storedPartOf,
  successionOf,
  type ProgressMeter,
  type Rule,
  type Submit,
  type Work,
} from "@seisq/build";
import {
  clipSpans,
  compareText,
  forEachConcurrently,
  formatDay,
  groupsByWeight,
  isStoreFault,
  spanOfYear,
  yearOfDay,
} from "@seisq/core";
import type { DayWork } from "../day/day-task.js";
import type { RunInputs } from "../inputs/run-inputs.js";
import type { Run } from "../run/run.js";
import type { ShardBuilder } from "../run/shard-rule.js";
import { failureOfPiece, type PieceFailure, type PieceResult } from "../shards/pieces.js";
import type { CorrelateTask, PairsResult, PairsWork } from "./correlate-task.js";
import { costsOf } from "../shards/correlation-costs.js";
import { signalsToRead, SpectraBuilder } from "./spectra-builder.js";
import { DryRun } from "./dry-run.js";
import type { PairPlanner, StaleFile, StoredDays } from "./pair-planner.js";
import type { PlannedDays } from "./planned-days.js";
import type { Signal } from "./signals.js";

/** A partition takes days until it has this many channel-days for each thread. */
const CHANNEL_DAYS_PER_THREAD = 16;
/** The spectra of only so many partitions are stored at a time. One is correlated while those of the next are made. */
const PARTITIONS_AT_ONCE = 2;
const REMOVALS_AT_ONCE = 16;

interface Days {
  readonly days: readonly number[];
  /** By planner. */
  readonly stored: readonly StoredDays[];
  readonly spectra: SpectraBuilder;
}

/** A piece of work, with what the run itself needs to know of it. */
interface Piece {
  readonly file: StaleFile;
  readonly work: PairsWork;
  /** The signals were read as they were planned, so the file will be up to date with `file.checkedWith`. */
  readonly isAsPlanned: boolean;
}

export class CorrelateRule implements Rule<Days, Piece, PieceResult<PairsResult>> {
  readonly dryRun: DryRun;
  readonly temporaryData = {
    partitionsAtOnce: PARTITIONS_AT_ONCE,
    remove: ({ spectra }: Days): Promise<void> => this.#removeSpectra(spectra.keys),
  };
  readonly #run: Run;
  readonly #planners: readonly PairPlanner[];
  readonly #planned: PlannedDays;
  readonly #dayBuilder: ShardBuilder<DayWork>;
  readonly #meter: ProgressMeter;

  constructor(
    run: Run,
    inputs: RunInputs,
    planners: readonly PairPlanner[],
    planned: PlannedDays,
    dayBuilder: ShardBuilder<DayWork>,
  ) {
    this.dryRun = new DryRun(run, inputs.roots);
    this.#run = run;
    this.#planners = planners;
    this.#planned = planned;
    this.#dayBuilder = dayBuilder;
    this.#meter = run.log.meter("correlating", "pairs");
  }

  /** The years that have days to correlate, or correlations that are accounted for. The latest comes first. */
  async #years(): Promise<number[]> {
    const years = [...this.#planned.channelCounts.keys()].map(yearOfDay);
    for (const { output } of this.#planners) {
      const reader = output.archive.dataset(output.correlations.table).account.openPartitioned();
      years.push(...[...(await reader.stations({ span: this.#run.job.span })).values()].flat());
    }
    return [...new Set(years)].sort((a, b) => b - a);
  }

  async *partitions(): AsyncGenerator<Days> {
    const { job, dispatcher } = this.#run;
    const { channelCounts } = this.#planned;
    for (const year of await dispatcher.retrying(() => this.#years())) {
      const [span] = clipSpans([spanOfYear(year)], job.span);
      const stored: StoredDays[] = [];
      for (const planner of this.#planners) stored.push(await dispatcher.retrying(() => planner.storedWithin(span!)));
      const all = new Set([
        ...[...channelCounts.keys()].filter((day) => yearOfDay(day) === year),
        ...stored.flatMap((own) => [...own.keys()]),
      ]);
      const weight = CHANNEL_DAYS_PER_THREAD * dispatcher.runner.threads;
      for (const days of groupsByWeight(
        [...all].sort((a, b) => b - a),
        weight,
        (day) => channelCounts.get(day) ?? 1,
      ))
        yield { days, stored, spectra: new SpectraBuilder(this.#run, this.#dayBuilder) };
    }
  }

  async #staleFilesOn(day: number, stored: readonly StoredDays[]): Promise<StaleFile[]> {
    const { datasets, dispatcher } = this.#run;
    const channelDays = this.#planned.channelDaysOn(day);
    const files: StaleFile[] = [];
    for (const [index, planner] of this.#planners.entries()) {
      const own = channelDays.filter(({ dataset }) => datasets[dataset]!.output === planner.output);
      files.push(...(await dispatcher.retrying(() => planner.planDay(day, own, stored[index]!.get(day)))));
    }
    return files;
  }

  #workOf(file: StaleFile, spectra: SpectraBuilder): Work<Piece> {
    const { planner, id, day, files, dropped, pairs } = file;
    const { methodDigest, settings } = planner.blocks;
    const { method } = settings;
    const planned = [...new Set(pairs.flatMap((pair) => pair.signals))].sort((a, b) => compareText(a.id, b.id));
    const numbers = new Map<Signal, number>(planned.map((signal, number) => [signal, number]));
    const signals = planned.map((signal) => spectra.resultOf(signal));
    const stale = pairs.map(
      ({ first, second, signals: [a, b] }) => [first, second, numbers.get(a)!, numbers.get(b)!] as const,
    );
    const { location } = planner.output.archive.store;
    const work = {
      location,
      method,
      methodDigest,
      id,
      day,
      files,
      generation: planner.output.number,
      signals,
      stale,
      dropped,
    };
    const isAsPlanned = signals.every(({ fingerprint }, number) => fingerprint === planned[number]!.fingerprint);
    const seconds = (pairs.length + 1) * costsOf(method, signals[0]?.rateHz).pairSeconds;
    return { params: { file, work, isAsPlanned }, seconds };
  }

  /** What is left behind here is cleared away at the end of the pass. */
  async #removeSpectra(keys: readonly string[]): Promise<void> {
    await forEachConcurrently(keys, REMOVALS_AT_ONCE, (key) => this.#run.cacheStore.delete(key)).catch(
      (error: unknown) => {
        if (!isStoreFault(error)) throw error;
      },
    );
  }

  async plan({ days, stored, spectra }: Days): Promise<Work<Piece>[]> {
    const files: StaleFile[] = [];
    for (const day of days) {
      const own = await this.#staleFilesOn(day, stored);
      if (this.#run.isDry) {
        await this.dryRun.add(own);
        continue;
      }
      for (const work of this.#planned.workOn(day)) spectra.addShards(work);
      for (const [signal, { seconds }] of signalsToRead(own)) spectra.addSignal(signal, seconds);
      files.push(...own);
    }
    this.#meter.expect(files.reduce((sum, { pairs }) => sum + pairs.length, 0));
    await buildNow(spectra, this.#run.dispatcher, spectra.work());
    return files.map((file) => this.#workOf(file, spectra));
  }

  build(pieces: readonly Piece[], submit: Submit): Promise<PieceResult<PairsResult>[]> {
    const { id: runId, cacheStore } = this.#run;
    const task: CorrelateTask = {
      kind: "correlate",
      stage: "filter",
      runId,
      spectraLocation: cacheStore.location,
      pieces: pieces.map(({ work }) => work),
    };
    return submit(task);
  }

  async #record({ file, isAsPlanned }: Piece, { row, counts, failure, loss }: PairsResult): Promise<void> {
    const { planner, id, day, checkedWith, files } = file;
    const stored: NewRow = row
      ? { ...row, day, checkedWith: isAsPlanned ? checkedWith : undefined }
      : { ...RETIRED_PAIRS, id, day };
    const removals = row ? [] : [successionOf(files, 0).replaces];
    this.#run.dispatcher.watchStorage(undefined);
    if (failure !== undefined) planner.sayOnce(failure, "error");
    if (loss !== undefined) planner.sayOnce(`a correlation of ${formatDay(day)} is kept as it was: ${loss}`, "warning");
    await planner.output.correlations.apply({ counts, messages: [], rows: [[stored]], removals }, this.#run.log);
  }

  async #recordFailure({ file }: Piece, failure: PieceFailure): Promise<void> {
    const { message, isOvertaken } = failure;
    const { planner, id, day, rows, pairs } = file;
    const row: NewRow = { id, day, state: "failed", coverage: 0, reason: message, kept: storedPartOf(rows) };
    this.#run.noteFailure({ ...failure, message: `${planner.blocks.describe(id)} on ${formatDay(day)}: ${message}` });
    const counts = { ...noCounts(), failed: Math.max(1, pairs.length) };
    await planner.output.correlations.apply(
      { ...noChanges(), counts, rows: isOvertaken ? [] : [[row]] },
      this.#run.log,
    );
  }

  async finish(piece: Piece, result: PieceResult<PairsResult>): Promise<void> {
    await ("failure" in result ? this.#recordFailure(piece, result.failure) : this.#record(piece, result.value));
    this.#meter.advance(piece.file.pairs.length);
  }

  fail(piece: Piece, error: unknown): Promise<void> {
    return this.finish(piece, { failure: failureOfPiece(error) });
  }
}
