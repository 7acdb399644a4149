// A task on its way through a cluster, as JSON text. The worker's main thread only passes a task and its result on, and
// passing text on costs much less than parsing, copying and writing out thousands of small objects.
import type { Task } from "./runner.js";

/** The fields that a worker decides by, and the whole task as text. Its result is text too. */
export interface PackedTask extends Task {
  readonly json: string;
}

export function packTask(task: Task): PackedTask {
  const { kind, stage, runsUserCode = false } = task;
  return { kind, stage, runsUserCode, json: JSON.stringify(task) };
}

/** Runs a task, whether it is packed or not, and gives its result in the same form. */
export async function runUnpacked(task: Task | PackedTask, run: (task: Task) => Promise<unknown>): Promise<unknown> {
  if (!("json" in task)) return run(task);
  // The worker has decided by the outer fields, so the text may not differ from them.
  const { json, ...decidedBy } = task;
  return JSON.stringify(await run({ ...(JSON.parse(json) as Task), ...decidedBy }));
}

/** The result of a packed task. */
export const unpackResult = (text: unknown): unknown => (typeof text === "string" ? JSON.parse(text) : undefined);
