import { SeisqError } from "@seisq/core";
import { setTimeout as sleep } from "node:timers/promises";

/** The longest delay that a timer can hold. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const cancellation = (signal: AbortSignal): SeisqError =>
  new SeisqError("cancelled", "the request was cancelled", { cause: signal.reason });

export function throwIfCancelled(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw cancellation(signal);
}

/** Waits, and throws "cancelled" as soon as the signal fires. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(Math.min(ms, LONGEST_TIMER_MS), undefined, { signal }).catch(() => undefined);
  throwIfCancelled(signal);
}

/**
 * The wait after the nth consecutive failure: exponential, capped, and jittered so that workers do not retry together.
 */
export const backoffMs = (failures: number, firstMs: number, longestMs: number): number =>
  Math.min(longestMs, firstMs * 2 ** (failures - 1)) * (0.5 + Math.random() / 2);

/** Lets one reader wait until an event handler wakes it. */
export class Notifier {
  #wake: (() => void) | undefined;

  readonly notify = (): void => this.#wake?.();

  /** Resolves at the next `notify`, or after `ms`. */
  wait(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(this.notify, Math.min(Math.max(ms, 1), LONGEST_TIMER_MS));
      this.#wake = () => {
        clearTimeout(timer);
        this.#wake = undefined;
        resolve();
      };
    });
  }
}
