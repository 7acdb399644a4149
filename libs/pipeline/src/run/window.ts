/** Runs pieces of work side by side, but only so many, so that a run of any size holds little at a time. */
export class Window {
  readonly #size: () => number;
  readonly #running = new Set<Promise<void>>();
  readonly #waiting: (() => void)[] = [];
  #failure: { error: unknown } | undefined;

  constructor(size: () => number) {
    this.#size = size;
  }

  /** Resolves once the work has begun. Throws what earlier work threw. */
  async start(work: () => Promise<void>): Promise<void> {
    while (!this.#failure && this.#running.size >= this.#size())
      await new Promise<void>((wake) => this.#waiting.push(wake));
    if (this.#failure) throw this.#failure.error;
    const running = work()
      .catch((error: unknown) => void (this.#failure ??= { error }))
      .then(() => {
        this.#running.delete(running);
        for (const wake of this.#waiting.splice(0)) wake();
      });
    this.#running.add(running);
  }

  /** Waits for all that has begun so far. */
  async drain(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure.error;
  }
}
