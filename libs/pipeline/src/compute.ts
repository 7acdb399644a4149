import { withArena } from "@seisq/kernels";
import { runScan } from "./catalog/scan-task.js";
import type { DownloadTask } from "./download/download-task.js";
import type { Task } from "./tasks.js";

/** Runs a task that computes. The thread must do nothing else meanwhile. */
export function compute(task: Exclude<Task, DownloadTask>): Promise<unknown> {
  return withArena(async (): Promise<unknown> => {
    if (task.kind === "scan") return runScan(task);
    if (task.kind === "events") return (await import("./events/event-task.js")).runEvents(task);
    return (await import("./stages/shard-task.js")).runShards(task);
  });
}
