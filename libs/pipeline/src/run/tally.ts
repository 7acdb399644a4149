import type { Progress } from "../engine.js";

const MAX_MESSAGES_KEPT = 100;

/** What a run did. The counts at the top are of shards: channel-days or, in an event job, events. */
export interface RunSummary {
  /** Written by this run. */
  done: number;
  unchanged: number;
  /** Asked for, but without samples. */
  absent: number;
  failed: number;
  restricted: number;
  /** Kept, although their source has vanished or shrunk. */
  orphaned: number;
  removed: number;
  /** Of those done: written with gaps, or with a part that failed. */
  partial: number;
  /** The source's files. Those passed over hold no waveforms. */
  files: { listed: number; scanned: number; passedOver: number; damaged: number; unreadable: number };
  /** Channel-days that were checked against a centre, and the size of what came. */
  downloads?: { days: number; bytes: number };
  exported?: { written: number; unchanged: number; removed: number; failed: number };
  /** False if any work or input failed. */
  ok: boolean;
  seconds: number;
  /** The first hundred of each. */
  errors: string[];
  warnings: string[];
}

/** How to follow a run. */
export interface RunListeners {
  readonly onProgress?: (progress: Progress) => void;
  readonly onMessage?: (message: string, level: "warning" | "error") => void;
}

/** Counts what a run does, and passes it on. */
export class Tally {
  readonly summary: RunSummary = {
    ...{ done: 0, unchanged: 0, absent: 0, failed: 0, restricted: 0, orphaned: 0, removed: 0, partial: 0 },
    files: { listed: 0, scanned: 0, passedOver: 0, damaged: 0, unreadable: 0 },
    ...{ ok: true, seconds: 0, errors: [], warnings: [] },
  };
  readonly #listeners: RunListeners;
  readonly #startMs = performance.now();

  constructor(listeners: RunListeners) {
    this.#listeners = listeners;
  }

  say(message: string, level: "warning" | "error" = "warning"): void {
    const kept = level === "error" ? this.summary.errors : this.summary.warnings;
    if (level === "error") this.summary.ok = false;
    if (kept.includes(message)) return;
    if (kept.length < MAX_MESSAGES_KEPT) kept.push(message);
    this.#listeners.onMessage?.(message, level);
  }

  /** Gives a function that adds to what is done. */
  phase(phase: string, unit: string, total: number): (count: number) => void {
    const startMs = performance.now();
    let done = 0;
    const advance = (count: number): void => {
      done += count;
      const perSecond = (1000 * done) / Math.max(1, performance.now() - startMs);
      const secondsLeft = done > 0 ? Math.max(0, total - done) / perSecond : undefined;
      this.#listeners.onProgress?.({
        phase,
        unit,
        done,
        total: Math.max(done, total),
        failed: this.summary.failed,
        perSecond,
        secondsLeft,
      });
    };
    if (total > 0) advance(0);
    return advance;
  }

  finish(): RunSummary {
    this.summary.ok &&= this.summary.failed === 0;
    this.summary.seconds = Math.round(performance.now() - this.#startMs) / 1000;
    return this.summary;
  }
}
