import { SeisqError } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import { handOver, takeOver } from "./handoff.js";
import { archiveOf, type Order } from "./order.js";
import type { Outcome } from "./outcome.js";

/** What the tasks that go from `read` to `write` share. */
export interface ChainTask {
  readonly stage: "read" | "merge" | "filter" | "write";
  readonly order: Order;
  /** Run `stage` alone. Such a task has one part. */
  readonly staged?: boolean;
  /** The key of what the stage before has left. */
  readonly handoff?: string | undefined;
}

/** The outcomes of each part, or what a stage has left for the next. With neither, what it was handed is lost. */
export interface ChainResult {
  readonly outcomes?: Outcome[][];
  readonly handoff?: string;
}

/** The stages of one part of a task. */
export interface Chain<Read, Merged, Filtered> {
  read(): Promise<Read>;
  merge(read: Read): Merged;
  filter(merged: Merged): Promise<Filtered>;
  write(filtered: Filtered): Promise<Outcome[]>;
  /** The outcomes if a stage throws. */
  fail(error: unknown): Outcome[];
}

/** Runs a task's parts one after another. A part fails alone; a passing fault is thrown, for the task to be tried again. */
export async function runStages<R, M, F>(task: ChainTask, chains: readonly Chain<R, M, F>[]): Promise<ChainResult> {
  const { store } = archiveOf(task.order);
  const outcomes: Outcome[][] = [];
  for (const chain of chains) {
    const result = await withScope(async (): Promise<Outcome[] | ChainResult> => {
      try {
        if (!task.staged) return await chain.write(await chain.filter(chain.merge(await chain.read())));
        const given = task.handoff === undefined ? undefined : await takeOver(store, task.handoff);
        if (task.stage !== "read" && given === undefined) return {};
        const made: unknown = await chain[task.stage](given as R & M & F);
        const left =
          task.stage === "write" ? (made as Outcome[]) : { handoff: await handOver(store, task.order.runId, made) };
        if (task.handoff !== undefined) await store.delete(task.handoff);
        return left;
      } catch (error) {
        if (error instanceof SeisqError && error.retryable) throw error;
        return chain.fail(error);
      }
    });
    if (!Array.isArray(result)) return result;
    outcomes.push(result);
  }
  return { outcomes };
}
