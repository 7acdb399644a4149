import { SeisqError } from "@seisq/core";
import { cancellation, LONGEST_TIMER_MS } from "./waiting.js";

/** Releases a connection slot. Calling it again does nothing. */
export type Release = () => void | Promise<void>;

/** A connection and rate limit that all users of one data centre share. */
export interface Budget {
  /** Waits until one more request may start. Rejects if the signal fires first. */
  acquire(signal?: AbortSignal): Promise<Release>;
  /** Delays all new requests for this long. Overlapping pauses do not add up. */
  slowDown(ms: number): Promise<void>;
}

/** The limits of a {@link Budget}. */
export interface BudgetLimits {
  /** The maximum number of concurrent requests. */
  readonly connections: number;
  /** Requests are started at even intervals to keep to this rate. Unlimited if omitted. */
  readonly requestsPerSecond?: number;
}

/** A budget within one thread. Slots are granted in the order they were asked for. */
export class LocalBudget implements Budget {
  readonly #spacingMs: number;
  readonly #waiting = new Set<() => void>();
  #free: number;
  #notBeforeMs = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor({ connections, requestsPerSecond = Infinity }: BudgetLimits) {
    if (!Number.isInteger(connections) || connections < 1)
      throw new SeisqError("bad-argument", `connections must be a whole number from 1, not ${connections}`);
    if (!(requestsPerSecond > 0))
      throw new SeisqError("bad-argument", `requests per second must be above 0, not ${requestsPerSecond}`);
    this.#free = connections;
    this.#spacingMs = 1000 / requestsPerSecond;
  }

  acquire(signal?: AbortSignal): Promise<Release> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) return reject(cancellation(signal));
      const leave = (): void => {
        this.#waiting.delete(grant);
        this.#advance();
        reject(cancellation(signal!));
      };
      const grant = (): void => {
        signal?.removeEventListener("abort", leave);
        let held = true;
        resolve(() => {
          if (held) this.#free++;
          held = false;
          this.#advance();
        });
      };
      signal?.addEventListener("abort", leave, { once: true });
      this.#waiting.add(grant);
      this.#advance();
    });
  }

  slowDown(ms: number): Promise<void> {
    this.#notBeforeMs = Math.max(this.#notBeforeMs, performance.now() + ms);
    return Promise.resolve();
  }

  #advance(): void {
    clearTimeout(this.#timer);
    for (const grant of this.#waiting) {
      if (this.#free === 0) return;
      const nowMs = performance.now();
      if (nowMs < this.#notBeforeMs) {
        this.#timer = setTimeout(() => this.#advance(), Math.min(this.#notBeforeMs - nowMs + 1, LONGEST_TIMER_MS));
        return;
      }
      this.#notBeforeMs = nowMs + this.#spacingMs;
      this.#free--;
      this.#waiting.delete(grant);
      grant();
    }
  }
}
