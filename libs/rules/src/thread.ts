// The module that an engine runs tasks with: in each thread of its pool and, for downloads, in its own thread.
import { replyOf, runUnpacked, type Reply, type Task } from "@seisq/build";
import { withArena } from "@seisq/kernels";
import { withS3Places } from "@seisq/store";
import { runTask, type TaskContext } from "./task-table.js";

/** These run only in a thread of the pool, which does nothing else meanwhile, so they get the kernels' memory to themselves. */
const KINDS_WITH_ARENA = [
  "scan",
  "days",
  "grids",
  "correlate",
  "stack",
  "dvv",
  "events",
  "export",
  "export-correlations",
  "survey-dataset",
  "dataset-chunk",
  "verify",
];

export default (task: Task, context?: TaskContext): Promise<Reply> => {
  const run = (): Promise<unknown> =>
    runUnpacked(task, (unpacked) => withS3Places(unpacked.s3Places, () => runTask(unpacked, context)));
  return replyOf(KINDS_WITH_ARENA.includes(task.kind) ? () => withArena(run) : run);
};
