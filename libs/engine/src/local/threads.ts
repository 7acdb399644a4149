// This imports little, so that threads can begin to load before the main one has.
import type { Reply, Task } from "@seisq/build";
import type { Budgets } from "@seisq/clients";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { Piscina } from "piscina";

/** The package maps this name to the module that runs tasks, so that this library need not know the rules. */
const TASK_MODULE = "#thread";
/** V8 would take 48 MB. With less, each thread is 10 to 30 MB smaller, and only very small shards take 4% longer. */
const YOUNG_GENERATION_MB = 6;
const load = createRequire(import.meta.url);

/** Runs a task that needs no thread of its own, such as one that only waits. */
export function runInThisThread(task: Task, context: { budgets: Budgets; signal?: AbortSignal }): Promise<Reply> {
  return (load(TASK_MODULE) as (...args: Parameters<typeof runInThisThread>) => Promise<Reply>)(task, context);
}

export function startThreads(count: number): Piscina {
  const filename = pathToFileURL(load.resolve(TASK_MODULE)).href;
  const piscina = new Piscina({
    filename,
    minThreads: count,
    maxThreads: count,
    atomics: "disabled",
    recordTiming: false,
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  return piscina.on("error", () => {}); // A thread that dies between tasks is replaced, and no task is affected.
}
