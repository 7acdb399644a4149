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
  /** Files anywhere in the archive that were made with other steps than its present ones, and were not redone. */
  outdated: number;
  /** Left as they are, because they were made from the source of another job. */
  spared: number;
  /** Of those done: written with gaps, or with a part that failed. */
  partial: number;
  /** The source's files. Those passed over hold no waveforms. */
  files: { listed: number; scanned: number; passedOver: number; damaged: number; unreadable: number };
  /** All that was left out of the source: files without waveforms, archives and exports, and channels such as logs. */
  passedOver: { files: string[]; folders: string[]; channels: string[] };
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

/** The counts of what a pass finds. Those of what it does go on from one pass to the next. */
function nothingFound(scanned: number) {
  return {
    ...{ unchanged: 0, absent: 0, failed: 0, restricted: 0, orphaned: 0, outdated: 0, spared: 0 },
    files: { listed: 0, scanned, passedOver: 0, damaged: 0, unreadable: 0 },
    passedOver: { files: [], folders: [], channels: [] },
  };
}

/** Counts what a run does, and passes it on. */
export class Tally {
  readonly summary: RunSummary = {
    ...{ done: 0, removed: 0, partial: 0 },
    ...nothingFound(0),
    ...{ ok: true, seconds: 0, errors: [], warnings: [] },
  };
  readonly #skippedChannels = new Set<string>();
  /** What the passes before the present one have done. */
  #earlier = { done: 0, removed: 0 };
  readonly #listeners: RunListeners;
  readonly #startMs = performance.now();

  constructor(listeners: RunListeners) {
    this.#listeners = listeners;
  }

  beginPass(): void {
    this.#earlier = { done: this.summary.done, removed: this.summary.removed };
    Object.assign(this.summary, nothingFound(this.summary.files.scanned));
  }

  /** Names channels that are left out, because they are no time series. */
  passOverChannels(ids: readonly string[]): void {
    for (const id of ids) this.#skippedChannels.add(id);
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
    // A later pass finds unchanged what an earlier one made, and absent what it removed.
    this.summary.unchanged = Math.max(0, this.summary.unchanged - this.#earlier.done);
    this.summary.absent = Math.max(0, this.summary.absent - this.#earlier.removed);
    this.summary.passedOver.files.sort();
    this.summary.passedOver.channels = [...this.#skippedChannels].sort();
    this.summary.ok &&= this.summary.failed === 0;
    this.summary.seconds = Math.round(performance.now() - this.#startMs) / 1000;
    return this.summary;
  }
}
