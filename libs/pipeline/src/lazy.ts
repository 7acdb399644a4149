// A thread needs neither the job file's parser nor the planner, and a run on files needs no client. Each loads on first use.
import type { DownloadContext, DownloadResult, DownloadTask } from "./download/download-task.js";
import type { Budgets, Engine } from "./engine.js";
import type { Job } from "./job/job.js";
import type { PlanSummary } from "./plan/outlook.js";
import type { RunSettings } from "./run/run.js";
import type { RunSummary } from "./run/tally.js";
import { LocalBudget, type Budget } from "@seisq/clients";

/** Reads and checks a job file. */
export const loadJob = async (file: string): Promise<Job> => (await import("./job/load.js")).loadJob(file);

/** Checks a value with the keys of a job file. Its paths are relative to `folder`. */
export const jobOf = async (value: unknown, folder?: string): Promise<Job> =>
  (await import("./job/load.js")).jobOf(value, folder);

/** A JSON Schema of the job file, which the package also has as job.schema.json. */
export const jobJsonSchema = async (): Promise<object> => (await import("./job/json-schema.js")).jobJsonSchema();

export const runOn = async (engine: Engine, job: Job, settings?: RunSettings): Promise<RunSummary> =>
  (await import("./run/run-job.js")).runOn(engine, job, settings);

export const planOn = async (engine: Engine, job: Job, settings?: RunSettings): Promise<PlanSummary> =>
  (await import("./run/run-job.js")).planOn(engine, job, settings);

export const download = async (task: DownloadTask, context: DownloadContext): Promise<DownloadResult> =>
  (await import("./download/download-task.js")).runDownload(task, context);

const budgets = new Map<string, Budget>();

/** Budgets that hold within this process. */
export const localBudgets: Budgets = (centre, limits) => {
  const key = `${centre} ${limits.connections}`;
  return budgets.get(key) ?? budgets.set(key, new LocalBudget(limits)).get(key)!;
};
