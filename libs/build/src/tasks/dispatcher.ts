import { messageOf, SeisqError } from "@seisq/core";
import { currentS3Places } from "@seisq/store";
import { setTimeout as sleep } from "node:timers/promises";
import { TaskCrash, type Task, type TaskRunner } from "./runner.js";

const TEMPORARY_FAULT_TRIES = 6;
const FIRST_PAUSE_MS = 200;
const CRASH_TRIES = 2;
const MAX_STORAGE_FAILURES_IN_A_ROW = 50;

/** Hands tasks to a task runner, tries them again where that can help, and knows when the run must end. */
export class Dispatcher {
  readonly runner: TaskRunner;
  readonly #ending = new AbortController();
  readonly signal = this.#ending.signal;
  readonly #rejecters = new Set<(reason: unknown) => void>();
  readonly #firstPauseMs: number;
  readonly #s3Places = currentS3Places();
  #storageFailures = 0;

  constructor(runner: TaskRunner, signal?: AbortSignal, firstPauseMs = FIRST_PAUSE_MS) {
    this.runner = runner;
    this.#firstPauseMs = firstPauseMs;
    for (const cause of [signal, runner.signal]) {
      if (!cause) continue;
      const end = (): void =>
        this.end(
          cause.reason instanceof SeisqError ? cause.reason : new SeisqError("cancelled", "the run was cancelled"),
        );
      if (cause.aborted) end();
      else cause.addEventListener("abort", end, { once: true, signal: this.signal });
    }
  }

  /** Makes every task, begun or not, fail with this reason. */
  end(reason: unknown): void {
    this.#ending.abort(reason);
    for (const reject of this.#rejecters) reject(this.signal.reason);
  }

  /** Whether an error is the reason for which the whole run ends. */
  isFatal(error: unknown): boolean {
    return this.signal.aborted && error === this.signal.reason;
  }

  #submit(task: Task): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      this.#rejecters.add(reject);
      void this.runner
        .submit(this.#s3Places ? { ...task, s3Places: this.#s3Places } : task)
        .then(resolve, reject)
        .finally(() => this.#rejecters.delete(reject));
    });
  }

  /** Does some work again, after growing pauses, when it fails with an error that is marked as retryable. */
  async retrying<T>(work: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await work();
      } catch (error) {
        this.signal.throwIfAborted();
        if (!(error instanceof SeisqError && error.retryable) || tries >= TEMPORARY_FAULT_TRIES) throw error;
        await sleep(this.#firstPauseMs * 2 ** (tries - 1) * (0.5 + Math.random()));
      }
    }
  }

  /** Runs a task to its result. It throws once the task has crashed `crashTries` times. */
  run<Result>(task: Task, crashTries = CRASH_TRIES): Promise<Result> {
    let crashes = 0;
    return this.retrying(async () => {
      for (;;) {
        try {
          return (await this.#submit(task)) as Result;
        } catch (error) {
          if (!(error instanceof TaskCrash) || ++crashes >= crashTries) throw error;
        }
      }
    });
  }

  /** Is told how each write went, and ends the run when many fail in a row, as on a full disk. */
  watchStorage(fault: unknown): void {
    this.#storageFailures = fault === undefined ? 0 : this.#storageFailures + 1;
    if (this.#storageFailures < MAX_STORAGE_FAILURES_IN_A_ROW) return;
    const message = `stopped after ${this.#storageFailures} shards in a row failed in storage`;
    this.end(new SeisqError("storage", `${message}; the last: ${messageOf(fault)}`));
  }
}
