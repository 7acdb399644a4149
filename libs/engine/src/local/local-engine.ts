import { valueOf, type Task, type TaskRunner } from "@seisq/build";
import { localBudgets } from "@seisq/clients";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Piscina } from "piscina";
import { TaskPool, type PoolOptions } from "./pool.js";
import { runInThisThread } from "./threads.js";

/** Runs tasks in a pool of threads in this process. */
export class LocalEngine implements TaskRunner {
  readonly budgets = localBudgets;
  readonly threads: number;
  readonly capacity: number;
  readonly #pool: TaskPool;
  #isPlanning = false;

  constructor(options: PoolOptions = {}, started?: Piscina) {
    this.#pool = new TaskPool(options, localBudgets, started);
    this.threads = this.#pool.threads;
    this.capacity = 2 * this.threads;
  }

  /** The run's own thread is mostly idle, so it takes one planning task at a time when no thread of the pool is free. */
  async submit(task: Task): Promise<unknown> {
    if (!task.isPlanning || this.#isPlanning || this.#pool.hasFreeThread) return this.#pool.run(task);
    this.#isPlanning = true;
    try {
      await nextTurn(); // The tasks that are submitted along with this one reach the pool first.
      return valueOf(await runInThisThread(task, { budgets: this.budgets }));
    } finally {
      this.#isPlanning = false;
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
