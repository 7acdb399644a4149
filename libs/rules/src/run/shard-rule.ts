// What the rules for days and for events share on the side of the run: taking in plans, and having targets built.
import { failureOf, noChanges, type Builder, type ProgressMeter, type Submit } from "@seisq/build";
import { SeisqError } from "@seisq/core";
import type { EpochSpans, Inventory, Root } from "@seisq/sources";
import {
  recorderFor,
  type Cause,
  type PlannedShard,
  type ShardOutcome,
  type ShardPlan,
  type ShardRecorder,
  type TargetWork,
} from "../shards/planned.js";
import type { TaskConfig } from "../shards/task-config.js";
import type { ChainResult, ChainTask, TargetOutcomes } from "../stages/chain.js";
import type { DatasetRun } from "./output-run.js";
import type { Run } from "./run.js";

const MAX_RESTARTS = 5;

/** What the builds of days and events have in common. */
export interface ShardBuild {
  readonly shards: readonly PlannedShard[];
}

type BuildOf<Params extends TargetWork<ShardBuild>> = Params["builds"][number];

/** What differs between days and events. */
export interface ShardKind<Params extends TargetWork<ShardBuild>> {
  readonly taskKind: "days" | "events";
  /** What a shard is called in the reasons of a plan. */
  subjectOf(shard: PlannedShard): string;
  epochsOf(build: BuildOf<Params>): readonly EpochSpans[];
  record(recorder: ShardRecorder, build: BuildOf<Params>, outcomes: readonly ShardOutcome[]): Promise<void>;
}

/** What a rule for days or events works from. */
export interface ShardInputs {
  readonly roots: readonly Root[];
  /** Undefined for a job without metadata. */
  readonly inventory: Inventory | undefined;
  /** The job's source in words. */
  sourceDescription(): string;
  readonly meter: ProgressMeter;
}

export class ShardBuilder<Params extends TargetWork<ShardBuild>> implements Builder<Params, TargetOutcomes> {
  readonly maxPiecesPerTask: number | undefined;
  readonly hasUnknownCost: boolean;
  readonly #run: Run;
  readonly #kind: ShardKind<Params>;
  readonly #inputs: ShardInputs;
  readonly #datasets: readonly DatasetRun[];

  constructor(run: Run, kind: ShardKind<Params>, inputs: ShardInputs) {
    this.#run = run;
    this.#kind = kind;
    this.#inputs = inputs;
    this.#datasets = run.datasets;
    this.maxPiecesPerTask = run.flags.staged ? 1 : undefined;
    this.hasUnknownCost = run.job.outputs.some(({ modules }) => Object.keys(modules).length > 0);
  }

  /** Whether the run has had to raise its number for what a plan has seen, so that the plan is void. */
  async #hasRaisedNumber(config: TaskConfig, { latestRuns }: ShardPlan<Params>): Promise<boolean> {
    let hasRaised = false;
    for (const [number, { output }] of this.#datasets.entries()) {
      const seen = latestRuns[number]!;
      if (seen < config.datasets[number]!.runNumber) continue;
      if (await output.raiseNumberAbove(seen)) hasRaised = true;
      else this.#run.needsAnotherPass = true; // The later run may be killed before it has finished those shards.
    }
    return hasRaised;
  }

  #noteTodo(dataset: number, id: string, day: number, cause: Cause): void {
    const { output, table } = this.#datasets[dataset]!;
    this.#run.todo.add(
      { id, cause, table, output: this.#run.outputs.length > 1 ? output.config.location : undefined },
      day,
    );
  }

  /** Has a partition planned, makes the changes that need no task, and gives the plan, whose work is yet to do. */
  async takePlan<Plan extends ShardPlan<Params>>(plan: (config: TaskConfig) => Promise<Plan>): Promise<Plan> {
    const run = this.#run;
    const config = run.taskConfig(this.#inputs.roots);
    const planned = await plan(config);
    for (const [message, level] of planned.messages) run.log.say(message, level);
    if (await this.#hasRaisedNumber(config, planned)) return this.takePlan(plan);

    for (const [number, changes] of planned.changes.entries()) await this.#datasets[number]!.apply(changes, run.log);
    for (const [dataset, id, day] of planned.awaitingDownloads) this.#noteTodo(dataset, id, day, "download");
    if (!run.isDry) this.#inputs.meter.expect(planned.work.reduce((sum, { params }) => sum + this.countOf(params), 0));
    for (const { params } of run.isDry ? planned.work : []) {
      run.todo.bytes += params.bytes;
      for (const { dataset, shards } of params.builds)
        for (const shard of shards) this.#noteTodo(dataset, this.#kind.subjectOf(shard), shard.place.day, shard.cause);
    }
    return planned;
  }

  countOf({ builds }: Params): number {
    return builds.reduce((sum, { shards }) => sum + shards.length, 0);
  }

  /** Tasks name epochs by their digests, so these must be in the archive first. */
  async #storeEpochs(targets: readonly Params[]): Promise<void> {
    const { inventory } = this.#inputs;
    const digests = this.#datasets.map(() => new Set<string>());
    for (const build of inventory ? targets.flatMap(({ builds }) => builds) : []) {
      for (const byId of this.#kind.epochsOf(build))
        for (const id in byId) for (const { digest } of byId[id]!) if (digest) digests[build.dataset]!.add(digest);
    }
    for (const [dataset, { output }] of this.#datasets.entries())
      for (const digest of digests[dataset]!) await output.archive.epochs.put(inventory!.epoch(digest));
  }

  /** Makes the task that builds some targets, and stores what it needs. */
  async taskFor(targets: readonly Params[]): Promise<ChainTask<Params>> {
    const run = this.#run;
    await run.dispatcher.retrying(() => this.#storeEpochs(targets));
    const config = run.taskConfig(this.#inputs.roots);
    return { kind: this.#kind.taskKind, stage: "read", runsUserCode: this.hasUnknownCost, config, targets };
  }

  /** Takes targets from `read` to `write`: in one task or, if the run is staged, in one for each stage. */
  async build(targets: readonly Params[], submit: Submit): Promise<TargetOutcomes[]> {
    const task = await this.taskFor(targets);
    if (!this.#run.flags.staged) return (await submit<ChainResult>(task)).outcomes!;
    for (let restarts = 0; restarts < MAX_RESTARTS; restarts++) {
      let handoff: string | undefined;
      for (const stage of ["read", "merge", "filter", "write"] as const) {
        const staged: ChainTask<Params> = { ...task, stage, staged: true, handoff };
        const result = await submit<ChainResult>(staged);
        if (result.outcomes) return result.outcomes;
        handoff = result.handoff;
        if (handoff === undefined) break;
      }
    }
    throw new SeisqError("storage", "the data that one stage handed to the next was lost each time");
  }

  async finish(target: Params, outcomes: TargetOutcomes): Promise<void> {
    const run = this.#run;
    const source = { sourceDescription: this.#inputs.sourceDescription(), wasAskedToPrune: !!run.flags.prune };
    for (const [index, build] of target.builds.entries()) {
      const dataset = this.#datasets[build.dataset]!;
      const own = outcomes[index]!;
      for (const { isStorageFault, reason } of own.slice(0, build.shards.length))
        run.dispatcher.watchStorage(isStorageFault ? reason : undefined);
      const recorder = recorderFor(dataset.output.archive, source, noChanges());
      await this.#kind.record(recorder, build, own);
      await dataset.apply(recorder.changes, run.log);
    }
    this.#inputs.meter.advance(this.countOf(target));
  }

  fail(target: Params, error: unknown): Promise<void> {
    const failures = target.builds.map(({ shards, fingerprint }) =>
      shards.map(({ id }) => failureOf(id, fingerprint, error)),
    );
    return this.finish(target, failures);
  }
}
