/** Runs pieces of work side by side, up to a limit, so that a run of any size holds little in memory at a time. */
export class ConcurrencyLimit {
  readonly #limit: () => number;
  readonly #running = new Set<Promise<void>>();
  readonly #waiting: (() => void)[] = [];
  #load = 0;
  #failure: { error: unknown } | undefined;

  /** `limit` is the total weight at which no more work is started. It may change over time. */
  constructor(limit: () => number) {
    this.#limit = limit;
  }

  /** Waits for room, and resolves once the work has begun. It throws what earlier work threw. */
  async start(work: () => Promise<void>, weight = 1): Promise<void> {
    while (!this.#failure && this.#load >= this.#limit()) await new Promise<void>((wake) => this.#waiting.push(wake));
    if (this.#failure) throw this.#failure.error;
    this.#load += weight;
    const running = work()
      .catch((error: unknown) => void (this.#failure ??= { error }))
      .then(() => {
        this.#load -= weight;
        this.#running.delete(running);
        for (const wake of this.#waiting.splice(0)) wake();
      });
    this.#running.add(running);
  }

  /** Waits for all work that has begun so far, and throws the first error of any. */
  async drain(): Promise<void> {
    await Promise.all(this.#running);
    if (this.#failure) throw this.#failure.error;
  }
}

/** Does some work for each item, on up to `atOnce` of them at a time. It never ends while work is still running. */
export async function forEachConcurrently<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  atOnce: number | (() => number),
  work: (item: Item) => Promise<void>,
): Promise<void> {
  const limit = new ConcurrencyLimit(typeof atOnce === "number" ? () => atOnce : atOnce);
  try {
    for await (const item of items) await limit.start(() => work(item));
  } finally {
    await limit.drain();
  }
}
