import { TaskCrash, valueOf, type Reply, type Task } from "@seisq/build";
import type { Budgets } from "@seisq/clients";
import { formatDuration, messageOf, SeisqError } from "@seisq/core";
import { setMaxListeners } from "node:events";
import type { Piscina } from "piscina";
import { defaultThreads } from "./resources.js";
import { runInThisThread, startThreads } from "./threads.js";
import { limitHeapGrowth, optimizeOnlyHotCode } from "./v8-flags.js";

const DEFAULT_TIMEOUT_SECONDS = 1800;

export interface PoolOptions {
  /** By default what the cores and the memory allow. */
  readonly threads?: number | undefined;
  /** A task that computes for longer than this is aborted, and its thread is replaced. Half an hour by default. */
  readonly taskTimeoutSeconds?: number | undefined;
  /** The process runs nothing but seisq, so the pool may set V8's flags. */
  readonly ownsProcess?: boolean | undefined;
}

/** Runs tasks in this process: those that compute in threads, and downloads, which only wait, outside them. */
export class TaskPool {
  readonly threads: number;
  readonly #timeoutSeconds: number;
  readonly #budgets: Budgets;
  readonly #closing = new AbortController();
  readonly #waiting: (() => void)[] = [];
  #free: number;
  /** The compiler's flags are set when the first task has ended, since the threads have started by then. */
  #mustSetFlags: boolean;
  #piscina: Piscina | undefined;

  constructor(
    { threads = defaultThreads(), taskTimeoutSeconds = DEFAULT_TIMEOUT_SECONDS, ownsProcess = false }: PoolOptions,
    budgets: Budgets,
    started?: Piscina,
  ) {
    this.#piscina = started;
    this.threads = this.#free = threads;
    this.#timeoutSeconds = taskTimeoutSeconds;
    this.#budgets = budgets;
    this.#mustSetFlags = ownsProcess;
    if (ownsProcess) limitHeapGrowth();
    setMaxListeners(0, this.#closing.signal);
  }

  get hasFreeThread(): boolean {
    return this.#free > 0;
  }

  /** Starts the threads, which otherwise start with the first task. */
  start(): Piscina {
    return (this.#piscina ??= startThreads(this.threads));
  }

  async run(task: Task, signal?: AbortSignal): Promise<unknown> {
    const closing = this.#closing.signal;
    if (task.stage === "download") {
      const context = { budgets: this.#budgets, signal: signal ? AbortSignal.any([signal, closing]) : closing };
      return valueOf(await runInThisThread(task, context));
    }
    // Tasks wait here and not in Piscina, so that their time counts from when they have a thread.
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((wake) => this.#waiting.push(wake));
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), this.#timeoutSeconds * 1000);
    let reply: Reply;
    try {
      closing.throwIfAborted();
      reply = (await this.start().run(task, { signal: timeout.signal })) as Reply;
    } catch (cause) {
      if (closing.aborted) throw new SeisqError("cancelled", "the pool was closed", { cause });
      throw new TaskCrash(
        timeout.signal.aborted
          ? `it did not end within ${formatDuration(this.#timeoutSeconds)}`
          : `it crashed its thread: ${messageOf(cause)}`,
        { cause },
      );
    } finally {
      clearTimeout(timer);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
    if (this.#mustSetFlags && task.isMostlyKernels) {
      optimizeOnlyHotCode();
      this.#mustSetFlags = false;
    }
    return valueOf(reply);
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await this.#piscina?.destroy();
  }
}
