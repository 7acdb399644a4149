import type { Progress } from "./runner.js";

/** Counts the work of one phase of a run, whose total grows as more is planned. */
export class ProgressMeter {
  readonly #phase: string;
  readonly #unit: string;
  readonly #show: (progress: Omit<Progress, "failed">) => void;
  #startMs = 0;
  #done = 0;
  #total = 0;

  constructor(phase: string, unit: string, show: (progress: Omit<Progress, "failed">) => void) {
    this.#phase = phase;
    this.#unit = unit;
    this.#show = show;
  }

  get isFinished(): boolean {
    return this.#done >= this.#total;
  }

  expect(count: number): void {
    if (count === 0) return;
    if (this.#total === 0) this.#startMs = performance.now();
    this.#total += count;
    this.advance(0);
  }

  advance(count = 1): void {
    this.#done += count;
    const done = this.#done;
    const total = Math.max(done, this.#total);
    const perSecond = (1000 * done) / Math.max(1, performance.now() - this.#startMs);
    const secondsLeft = done > 0 ? (total - done) / perSecond : undefined;
    this.#show({ phase: this.#phase, unit: this.#unit, done, total, perSecond, secondsLeft });
  }
}
