// Every kind of task, and the function that runs it. Each loads on first use, so a thread loads only what it needs.
import type { Task } from "@seisq/build";
import type { Budgets } from "@seisq/clients";
import { SeisqError } from "@seisq/core";
import { runScan } from "@seisq/sources";

/** What the process that runs a task gives it. */
export interface TaskContext {
  /** By default those of this process alone. */
  readonly budgets?: Budgets;
  readonly signal?: AbortSignal | undefined;
}

/** A handler's own type says which fields its kind of task has. */
type Handler = (task: never, context: TaskContext) => Promise<unknown>;

const HANDLERS: Readonly<Record<string, () => Promise<Handler>>> = {
  download: async () => (await import("./download/download-task.js")).runDownload,
  scan: () => Promise.resolve(runScan),
  "plan-days": async () => (await import("./day/day-planner.js")).planDays,
  days: async () => (await import("./day/day-task.js")).runDayTask,
  "load-functions": async () => (await import("./stages/user-code.js")).loadFunctions,
  tidy: async () => (await import("./day/tidy-task.js")).runTidyTask,
  grids: async () => (await import("./correlate/grid-task.js")).runGridTask,
  correlate: async () => (await import("./correlate/correlate-task.js")).runCorrelateTask,
  stack: async () => (await import("./stack/stack-task.js")).runStackTask,
  dvv: async () => (await import("./stack/dvv-task.js")).runDvvTask,
  events: async () => (await import("./event/event-task.js")).runEventTask,
  "plan-export": async () => (await import("./export/folder-planner.js")).planExport,
  export: async () => (await import("./export/export-task.js")).runExportTask,
  "export-correlations": async () => (await import("./export/correlation-task.js")).runCorrelationExport,
  "survey-dataset": async () => (await import("./export/dataset-tasks.js")).surveyDataset,
  "dataset-chunk": async () => (await import("./export/dataset-tasks.js")).writeDatasetChunk,
  doctor: async () => (await import("./doctor/worker-checks.js")).runDoctorTask,
  "plan-verify": async () => (await import("./verify/verify-tasks.js")).planVerify,
  verify: async () => (await import("./verify/verify-tasks.js")).runVerifyTask,
};

export async function runTask(task: Task, context: TaskContext = {}): Promise<unknown> {
  if (!Object.hasOwn(HANDLERS, task.kind))
    throw new SeisqError("unsupported", `there is no kind of task "${task.kind}"`);
  const handler = await HANDLERS[task.kind]!();
  return handler(task as never, context);
}
