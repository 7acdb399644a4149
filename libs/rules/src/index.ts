// The rules: download, day, event, correlate, stack, dv/v, export and verify. Each loads on first use, so that a command starts quickly.
import type { Archive, PairBlocks } from "@seisq/archive";
import type { Check, ClusterDoctor, Task, TaskRunner } from "@seisq/build";
import type { Job } from "@seisq/job";
import { withS3Places } from "@seisq/store";
import type { ExportOptions, ExportResult } from "./export/export-config.js";
import { runnerFor } from "./run/command-runner.js";
import type { PlanSummary } from "./run/plan-summary.js";
import type { RunSummary } from "./run/run-summary.js";
import type { Engine, RunSettings } from "./run/run.js";
import type { Verification, VerifyOptions } from "./verify/verify-rule.js";

export type { ExportOptions, ExportResult, PlanSummary, RunSummary, Verification };
export type { PlanReason } from "./run/plan-summary.js";
export type { RunListeners } from "./run/run-summary.js";
export type { Engine, RunFlags, RunSettings } from "./run/run.js";

interface Cancellable {
  readonly signal?: AbortSignal | undefined;
}

/** Brings a job's outputs up to date. */
export async function runOn(engine: Engine, job: Job, settings?: RunSettings): Promise<RunSummary> {
  const passes = await import("./passes/run-job.js");
  return withS3Places(job.s3Places, () => passes.runOn(engine, job, settings));
}

/** Says what a run would do, and writes nothing. */
export async function planOn(engine: Engine, job: Job, settings?: RunSettings): Promise<PlanSummary> {
  const passes = await import("./passes/run-job.js");
  return withS3Places(job.s3Places, () => passes.planOn(engine, job, settings));
}

/** Tries all that a job needs, and changes no data. `onCheck` is told each result as it comes. */
export async function diagnose(
  job: Job,
  cluster: ClusterDoctor | undefined,
  onCheck: (check: Check) => void,
): Promise<void> {
  const doctor = await import("./doctor/doctor.js");
  return withS3Places(job.s3Places, () => doctor.diagnose(job, cluster, onCheck));
}

/** Writes an archive's samples in another format. */
export async function exportOn(
  engine: TaskRunner,
  archive: Archive,
  options: ExportOptions & Cancellable,
): Promise<ExportResult> {
  const runner = runnerFor(engine, `export of ${archive.store.location}`, options.signal);
  return (await import("./export/export-archive.js")).exportWith(runner, archive, options);
}

/** Brings an archive's stacks and changes of velocity in line with its days of correlations, after some were removed. */
export async function restackOn(
  engine: TaskRunner,
  archive: Archive,
  blocks: PairBlocks,
  onFailure: (message: string) => void,
): Promise<void> {
  const runner = runnerFor(engine, `stacks of ${archive.store.location}`);
  return (await import("./stack/stack-output.js")).restackWith(runner, archive, blocks, onFailure);
}

/** Reads every file of an archive, and checks it against its key, its checksum and the account. */
export async function verifyOn(
  engine: TaskRunner,
  archive: Archive,
  options: VerifyOptions & Cancellable,
): Promise<Verification> {
  const runner = runnerFor(engine, `verification of ${archive.store.location}`, options.signal);
  return (await import("./verify/verify-rule.js")).verifyWith(runner, archive, options);
}

/** Runs one task in this thread. Engines do not call this, but load `thread.ts`. */
export async function runTask(task: Task): Promise<unknown> {
  return (await import("./task-table.js")).runTask(task);
}
