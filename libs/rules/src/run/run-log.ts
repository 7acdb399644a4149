import { ProgressMeter, type Level } from "@seisq/build";
import type { RunListeners, RunSummary } from "./run-summary.js";

const MAX_MESSAGES_KEPT = 100;

const noFiles = (scanned: number): RunSummary["files"] => ({
  listed: 0,
  scanned,
  passedOver: 0,
  damaged: 0,
  unreadable: 0,
});

/** Gathers what a run has to say apart from its shards, and passes messages and progress on to its listeners. */
export class RunLog {
  readonly errors: string[] = [];
  readonly warnings: string[] = [];
  files = noFiles(0);
  passedOver = { files: [] as string[], folders: new Set<string>(), channels: new Set<string>() };
  downloads: RunSummary["downloads"];
  exported: RunSummary["exported"];
  alerts: RunSummary["alerts"];
  outdated = 0;
  readonly #listeners: RunListeners;
  readonly #countFailed: () => number;
  #meters: ProgressMeter[] = [];

  constructor(listeners: RunListeners, countFailed: () => number) {
    this.#listeners = listeners;
    this.#countFailed = countFailed;
  }

  /** Forgets what an earlier pass has found. */
  beginPass(): void {
    this.files = noFiles(this.files.scanned);
    this.passedOver = { files: [], folders: new Set(), channels: this.passedOver.channels };
    this.#meters = [];
  }

  say(message: string, level: Level = "warning"): void {
    const kept = level === "error" ? this.errors : this.warnings;
    if (kept.includes(message)) return;
    if (kept.length < MAX_MESSAGES_KEPT) kept.push(message);
    this.#listeners.onMessage?.(message, level);
  }

  /** Phases may overlap. The progress that is shown is that of the earliest one that is unfinished. */
  meter(phase: string, unit: string): ProgressMeter {
    const earlier = [...this.#meters];
    const meter = new ProgressMeter(phase, unit, (progress) => {
      if (earlier.every(({ isFinished }) => isFinished))
        this.#listeners.onProgress?.({ ...progress, failed: this.#countFailed() });
    });
    this.#meters.push(meter);
    return meter;
  }
}
