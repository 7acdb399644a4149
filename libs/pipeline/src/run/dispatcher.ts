import { messageOf, SeisqError } from "@seisq/core";
import { setTimeout as sleep } from "node:timers/promises";
import { TaskCrash, type Engine } from "../engine.js";
import type { Results, Task } from "../tasks.js";
import { Window } from "./window.js";

const PASSING_FAULT_TRIES = 6;
const FIRST_PAUSE_MS = 200;
const CRASH_TRIES = 2;
const MAX_STORAGE_FAILURES_IN_A_ROW = 50;

/** Hands tasks to an engine, tries them again where that can help, and knows when the run must end. */
export class Dispatcher extends Window {
  readonly #engine: Engine;
  readonly #ending = new AbortController();
  readonly signal = this.#ending.signal;
  readonly #rejecters = new Set<(reason: unknown) => void>();
  #storageFailures = 0;

  constructor(engine: Engine, signal: AbortSignal | undefined) {
    super(() => engine.capacity);
    this.#engine = engine;
    for (const cause of [signal, engine.signal]) {
      const end = (): void =>
        this.end(
          cause!.reason instanceof SeisqError ? cause!.reason : new SeisqError("cancelled", "the run was cancelled"),
        );
      if (cause?.aborted) end();
      else cause?.addEventListener("abort", end, { once: true, signal: this.signal });
    }
  }

  get slots(): number {
    return this.#engine.threads;
  }

  /** Makes every task, begun or not, fail with this. */
  end(reason: unknown): void {
    this.#ending.abort(reason);
    for (const reject of this.#rejecters) reject(this.signal.reason);
  }

  isFatal(error: unknown): boolean {
    return this.signal.aborted && error === this.signal.reason;
  }

  #submit(task: Task): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      this.#rejecters.add(reject);
      void this.#engine
        .submit(task)
        .then(resolve, reject)
        .finally(() => this.#rejecters.delete(reject));
    });
  }

  /** Does some work again, after growing pauses, when it fails with a passing fault. */
  async retrying<T>(work: () => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        return await work();
      } catch (error) {
        this.signal.throwIfAborted();
        if (!(error instanceof SeisqError && error.retryable) || tries >= PASSING_FAULT_TRIES) throw error;
        await sleep(FIRST_PAUSE_MS * 2 ** (tries - 1) * (0.5 + Math.random()));
      }
    }
  }

  /** A task of several parts should have one `crashTries`, since its parts are then tried alone. */
  attempt<T extends Task>(task: T, crashTries = CRASH_TRIES): Promise<Results[T["kind"]]> {
    let crashes = 0;
    return this.retrying(async () => {
      for (;;) {
        try {
          return (await this.#submit(task)) as Results[T["kind"]];
        } catch (error) {
          if (!(error instanceof TaskCrash) || ++crashes >= crashTries) throw error;
        }
      }
    });
  }

  /** Is told how each write went. A disk that is full or a store that is gone would fail a million shards alike. */
  watchStorage(fault: unknown): void {
    this.#storageFailures = fault === undefined ? 0 : this.#storageFailures + 1;
    if (this.#storageFailures < MAX_STORAGE_FAILURES_IN_A_ROW) return;
    this.end(
      new SeisqError(
        "storage",
        `stopped after ${this.#storageFailures} shards in a row failed in storage; the last: ${messageOf(fault)}`,
      ),
    );
  }
}
