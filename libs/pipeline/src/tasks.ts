// The kinds of task. This file is all that a thread loads of the pipeline at first.
import type { ScanResult, ScanTask } from "./catalog/scan-task.js";
import type { DownloadResult, DownloadTask } from "./download/download-task.js";
import type { EventTask, EventsResult } from "./events/event-task.js";
import type { ShardTask, ShardsResult } from "./stages/shard-task.js";

/** The stages in their order, which are also the names of the cluster's queues. */
export const STAGES = ["download", "read", "merge", "filter", "write"] as const;
export type Stage = (typeof STAGES)[number];

/** Small JSON. Running one twice is harmless. `stage` is the first stage that it runs. */
export type Task = ScanTask | ShardTask | EventTask | DownloadTask;

export interface Results {
  scan: ScanResult;
  shards: ShardsResult;
  events: EventsResult;
  download: DownloadResult;
}

/** Whether a task names a file of the user's to be run as code. */
export const runsUserCode = (task: Task): boolean =>
  "order" in task &&
  (Object.keys(task.order.modules).length > 0 || task.order.steps.some(({ name }) => name === "module"));
