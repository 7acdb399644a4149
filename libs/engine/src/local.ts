import { localBudgets, type Engine, type Task } from "@seisq/pipeline";
import type { Piscina } from "piscina";
import { TaskPool, type PoolOptions } from "./pool.js";

/** Runs tasks in a pool of threads in this process. */
export class LocalEngine implements Engine {
  readonly budgets = localBudgets;
  readonly threads: number;
  readonly capacity: number;
  readonly #pool: TaskPool;

  constructor(options: PoolOptions = {}, started?: Piscina) {
    this.#pool = new TaskPool(options, localBudgets, started);
    this.threads = this.#pool.threads;
    this.capacity = 2 * this.threads;
  }

  submit(task: Task): Promise<unknown> {
    return this.#pool.run(task);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
