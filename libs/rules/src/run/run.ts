import { Dispatcher, sumOfCounts, type AccessCheck, type Policy, type TaskRunner } from "@seisq/build";
import type { Budgets } from "@seisq/clients";
import { groupBy } from "@seisq/core";
import type { Job } from "@seisq/job";
import type { Root } from "@seisq/sources";
import type { Store } from "@seisq/store";
import type { PieceFailure } from "../shards/pieces.js";
import type { TaskConfig } from "../shards/task-config.js";
import { newRunId } from "./command-runner.js";
import { OutputRun, type DatasetRun } from "./output-run.js";
import { TodoList } from "./plan-summary.js";
import { RunLog } from "./run-log.js";
import {
  PassCounts,
  type CorrelationSummary,
  type RunListeners,
  type RunSummary,
  type TableSummary,
} from "./run-summary.js";

/** Runs a job's tasks, and keeps all of them within each data centre's budget of connections. */
export type Engine = TaskRunner & { readonly budgets: Budgets };

/** What `seisq run` takes as flags. */
export interface RunFlags {
  /** Run each stage as a task of its own, with data handed over through the store. */
  readonly staged?: boolean;
  /** Remove or rebuild the shards whose source has vanished or shrunk. */
  readonly prune?: boolean;
  /** Allow other steps than those that the archive was made with. */
  readonly replaceRecipe?: boolean;
  /** Try empty results and final failures again. */
  readonly retry?: boolean;
  /** Make up-to-date results anew too. */
  readonly redo?: boolean;
  /** Ask no centre: use the raw tree and the StationXML beside it. */
  readonly offline?: boolean;
  /** Ask now about all that the centres did not have. */
  readonly recheck?: boolean;
  /** Download the job's days again, in place of what the raw tree holds. */
  readonly refetch?: boolean;
}

export interface RunSettings extends RunFlags, RunListeners {
  /** Ends the run, with the error "cancelled". What was committed stays. */
  readonly signal?: AbortSignal;
}

/** What all parts of one run share. */
export class Run {
  readonly id = newRunId();
  readonly job: Job;
  readonly engine: Engine;
  flags: RunFlags;
  /** Nothing may be written. */
  readonly isDry: boolean;
  readonly dispatcher: Dispatcher;
  readonly log: RunLog;
  readonly outputs: readonly OutputRun[];
  /** The shards of a job that only downloads, which are the files of its raw tree. */
  readonly rawCounts = new PassCounts();
  readonly todo = new TodoList();
  /** Something could not be read, so what seems gone may not be. */
  sourceInDoubt = false;
  metadataInDoubt = false;
  /** The present pass has left some shards unfinished, for a reason that the next pass will not have. */
  needsAnotherPass = false;
  readonly #needs: AccessCheck[] = [];
  readonly #startMs = performance.now();

  constructor(job: Job, engine: Engine, settings: RunSettings, isDry: boolean) {
    this.job = job;
    this.engine = engine;
    this.flags = settings;
    this.isDry = isDry;
    this.dispatcher = new Dispatcher(engine, settings.signal);
    this.outputs = job.outputs.map((output) => new OutputRun(output, isDry));
    const listeners: RunListeners = {
      onMessage(message, level) {
        if (level === "error") engine.showError?.(message);
        settings.onMessage?.(message, level);
      },
      onProgress(progress) {
        engine.show?.(progress);
        settings.onProgress?.(progress);
      },
    };
    const countFailed = (): number =>
      this.outputs.reduce((sum, { datasets }) => sum + datasets[0]!.counts.counts.failed, this.rawCounts.counts.failed);
    this.log = new RunLog(listeners, countFailed);
  }

  /** The store that keeps the source index and the other caches: that of the first output. */
  get cacheStore(): Store {
    return this.outputs[0]!.archive.store;
  }

  get datasets(): DatasetRun[] {
    return this.outputs.flatMap(({ datasets }) => datasets);
  }

  /** The datasets, and the correlations, which have an account too but are no results of a single channel. */
  get accounts(): DatasetRun[] {
    return [...this.datasets, ...this.outputs.map(({ correlations }) => correlations)];
  }

  get prunes(): boolean {
    return !!this.flags.prune && !this.sourceInDoubt && !this.metadataInDoubt;
  }

  get policy(): Policy {
    return { redo: this.flags.redo, retry: this.flags.retry, prune: this.prunes };
  }

  taskConfig(roots: readonly Root[]): TaskConfig {
    const datasets = this.datasets.map((dataset) => dataset.configFor(this.job));
    return { runId: this.id, roots, datasets, mayWithdraw: !this.metadataInDoubt };
  }

  readError(message: string): void {
    this.sourceInDoubt = true;
    this.log.files.unreadable++;
    this.log.say(message, "error");
  }

  /** A file or folder that was seen and is gone may lie on a disk that was unmounted, so this pass prunes nothing. */
  noteVanished(name: string): void {
    this.sourceInDoubt = true;
    this.log.say(`${name} vanished during the run`);
  }

  /** Tells the engine of the run and of more places that its tasks need. It must be called before the first task. */
  async announce(needs: readonly AccessCheck[]): Promise<void> {
    const isNew = ({ location }: AccessCheck): boolean => !this.#needs.some((known) => known.location === location);
    this.#needs.push(...needs.filter(isNew));
    const { name, s3Places } = this.job;
    await this.engine.begin?.({ id: this.id, job: name, needs: [...this.#needs], s3Places });
  }

  /** Whether a file or row with this number is from a later run, and must be left alone. Another pass then looks again. */
  async isFromLaterRun(output: OutputRun, seen: number): Promise<boolean> {
    if (this.isDry || seen < output.number || (await output.raiseNumberAbove(seen))) return false;
    return (this.needsAnotherPass = true);
  }

  /** Says why a piece of work has failed. If another run has taken a file away from it, the next pass mends that. */
  noteFailure({ message, isOvertaken, isStorageFault }: PieceFailure): void {
    this.needsAnotherPass ||= isOvertaken;
    this.log.say(
      isOvertaken ? `${message}; another run may have just replaced it` : message,
      isOvertaken ? "warning" : "error",
    );
    if (isStorageFault) this.dispatcher.watchStorage(message);
  }

  /** Forgets what an earlier pass has found. */
  beginPass(): void {
    this.sourceInDoubt = false;
    this.metadataInDoubt = false;
    this.needsAnotherPass = false;
    this.log.beginPass();
    this.rawCounts.beginPass();
    for (const output of this.outputs) output.hasChanged = false;
    for (const { counts } of this.accounts) counts.beginPass();
  }

  #correlationSummary(): CorrelationSummary | undefined {
    const all = this.outputs.flatMap(({ config, correlations }) => (config.correlate ? correlations : []));
    if (all.length === 0) return undefined;
    const { restricted, spared, ...counts } = sumOfCounts(all.map((each) => each.counts.total()));
    const sumOf = (name: "stacks" | "dvv"): number => all.reduce((sum, { computed }) => sum + computed[name], 0);
    return { ...counts, stacks: sumOf("stacks"), dvv: sumOf("dvv") };
  }

  #tableSummaries(): Record<string, TableSummary> {
    const tables: Record<string, TableSummary> = {};
    const byName = groupBy(
      this.datasets.filter(({ table, isDropped }) => table && !isDropped),
      ({ table }) => table!,
    );
    for (const [name, datasets] of byName) {
      const { restricted, spared, partial, ...counts } = sumOfCounts(datasets.map((dataset) => dataset.counts.total()));
      tables[name] = counts;
    }
    return tables;
  }

  summary(): RunSummary {
    const { errors, warnings, files, passedOver, downloads, exported, alerts, outdated } = this.log;
    const outputs = this.outputs.map(({ config, datasets }) => ({
      output: config.location,
      ...datasets[0]!.counts.total(),
    }));
    const counts = sumOfCounts([this.rawCounts.total(), ...outputs.map(({ output, ...own }) => own)]);
    const tables = this.#tableSummaries();
    const correlations = this.#correlationSummary();
    const failures = [counts, correlations, ...Object.values(tables)].map((each) => each?.failed ?? 0);
    return {
      ...counts,
      outdated,
      files,
      passedOver: {
        files: passedOver.files.toSorted(),
        folders: [...passedOver.folders].sort(),
        channels: [...passedOver.channels].sort(),
      },
      ...(downloads && { downloads }),
      ...(exported && { exported }),
      ...(Object.keys(tables).length > 0 && { tables }),
      ...(correlations && { correlations }),
      ...(alerts && { alerts }),
      ...(outputs.length > 1 && { outputs }),
      ok: errors.length === 0 && failures.every((failed) => failed === 0),
      seconds: Math.round(performance.now() - this.#startMs) / 1000,
      errors,
      warnings,
    };
  }
}
