// The module that an engine runs tasks with: in each thread of its pool and, for downloads, in its own thread.
import { replyOf, type Reply, type Task } from "@seisq/build";
import { runTask, type TaskContext } from "./task-table.js";

export default (task: Task, context?: TaskContext): Promise<Reply> => replyOf(() => runTask(task, context));
