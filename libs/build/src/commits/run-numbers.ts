// Runs that write one archive are put in order by numbers, never by clocks. A run takes the next number by creating
// the object runs/NUMBER, which only one can do. Its files and rows carry that number, and the highest one wins.
// Nobody waits for a number, so this is no lock.
import { hasCode } from "@seisq/core";
import type { Store } from "@seisq/store";

const FOLDER = "runs/";
const keyOf = (number: number): string => FOLDER + String(number).padStart(10, "0");

export class RunNumbers {
  readonly #store: Store;

  constructor(store: Store) {
    this.#store = store;
  }

  async #taken(): Promise<number[]> {
    return (await this.#store.keys(FOLDER)).map((key) => Number(key.slice(FOLDER.length))).filter(Number.isSafeInteger);
  }

  /** The highest number that has been taken, or 0. */
  async latest(): Promise<number> {
    return (await this.#taken()).reduce((most, number) => Math.max(most, number), 0);
  }

  /** Takes a number, unless another run has taken it or a higher one. */
  async tryTake(number: number): Promise<boolean> {
    try {
      await this.#store.put(keyOf(number), [], { ifStamp: null });
    } catch (error) {
      if (hasCode(error, "conflict")) return false;
      throw error;
    }
    // A number that was taken and tidied away can be created again, so the higher ones must be looked for.
    const taken = await this.#taken();
    for (const lower of taken.filter((other) => other < number)) await this.#store.delete(keyOf(lower));
    return taken.every((other) => other <= number);
  }

  /** Takes the next number that is free and higher than `above`. */
  async take(above = 0): Promise<number> {
    for (;;) {
      const number = Math.max(above, await this.latest()) + 1;
      if (await this.tryTake(number)) return number;
    }
  }
}
