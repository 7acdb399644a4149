// Runs a rule: its partitions are planned a few at a time, while the work of those before them is being built.
import { forEachConcurrently } from "@seisq/core";
import type { Dispatcher } from "../tasks/dispatcher.js";
import { WorkQueue, type Builder, type Work } from "../tasks/work-queue.js";

/** Each plan in hand holds a partition in memory. */
const MAX_PLANS_AT_ONCE = 32;

export interface TemporaryData<Partition> {
  /** No more partitions than this are between the start of their plan and the end of their work. */
  readonly partitionsAtOnce: number;
  /** Is called when all work of a partition has ended. */
  remove(partition: Partition): Promise<void>;
}

/** One kind of result, and how it is kept up to date. */
export interface Rule<Partition, Params, Result> extends Builder<Params, Result> {
  /** Bounded pieces of the job that can be planned apart, in the order in which to build them. */
  partitions(): Iterable<Partition> | AsyncIterable<Partition>;
  /** Finds a partition's work with `planTargets`, in this process or in a task. */
  plan(partition: Partition): Promise<Work<Params>[]>;
  /** For a rule whose plans store temporary data, which their work reads. */
  readonly temporaryData?: TemporaryData<Partition>;
}

/** Builds some work at once and waits for it. A rule's `plan` does so for the results that its other work reads. */
export async function buildNow<Params, Result>(
  builder: Builder<Params, Result>,
  dispatcher: Dispatcher,
  work: readonly Work<Params>[],
): Promise<void> {
  const queue = new WorkQueue(dispatcher, builder);
  await queue.add(work);
  await queue.drain();
}

/** With `isDry`, the partitions are planned and nothing is built. An error that a rule lets through ends the run. */
export async function runRule<Partition, Params, Result>(
  rule: Rule<Partition, Params, Result>,
  dispatcher: Dispatcher,
  { isDry = false } = {},
): Promise<void> {
  const queue = new WorkQueue(dispatcher, rule);
  const plansAtOnce = (): number => Math.min(MAX_PLANS_AT_ONCE, dispatcher.runner.threads + 3);
  let previous: Promise<void> = Promise.resolve();

  /** Plans may end in any order, but their work joins the queue in the order of the partitions. */
  async function planAndEnqueue(partition: Partition): Promise<void> {
    dispatcher.signal.throwIfAborted();
    const planned = rule.plan(partition);
    const enqueued = Promise.all([planned, previous]).then(([work]) => (isDry ? undefined : queue.add(work)));
    previous = enqueued;
    enqueued.catch(() => undefined); // The partition that an error belongs to throws it.
    // A plan without work holds no memory, so it makes room for the next one at once.
    if ((await planned).length > 0) await enqueued;
  }

  async function planAndBuild(partition: Partition): Promise<void> {
    dispatcher.signal.throwIfAborted();
    const work = await rule.plan(partition);
    if (!isDry) await buildNow(rule, dispatcher, work);
    await rule.temporaryData?.remove(partition);
  }

  try {
    if (rule.temporaryData)
      await forEachConcurrently(rule.partitions(), rule.temporaryData.partitionsAtOnce, planAndBuild);
    else await forEachConcurrently(rule.partitions(), plansAtOnce, planAndEnqueue);
    await queue.drain();
  } catch (error) {
    dispatcher.end(error);
    await queue.drain().catch(() => undefined); // The first error is the one to report.
    throw error;
  }
}
