import { localBudgets, type Engine, type Task } from "@seisq/pipeline";
import { TaskPool, type PoolOptions } from "./pool.js";

/** Runs tasks in a pool of threads in this process. */
export class LocalEngine implements Engine {
  readonly budgets = localBudgets;
  readonly threads: number;
  readonly capacity: number;
  readonly #pool: TaskPool;

  constructor(options: PoolOptions = {}) {
    this.#pool = new TaskPool(options, localBudgets);
    this.threads = this.#pool.threads;
    this.capacity = 2 * this.threads;
  }

  /** Lets the threads load while the job is being read. */
  warmUp(): this {
    this.#pool.start();
    return this;
  }

  submit(task: Task): Promise<unknown> {
    return this.#pool.run(task);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
