const ENTRY_BYTES = 1024;

/** Keeps what was used most recently, within a budget of memory. Values may grow while they are in use. */
export class Recent<Value extends { readonly byteLength: number }> {
  readonly #entries = new Map<string, { value: Value; bytes: number }>();
  readonly #budgetBytes: number;
  #heldBytes = 0;

  constructor(budgetBytes: number) {
    this.#budgetBytes = budgetBytes;
  }

  /** Calls `task` with the value for a key, which is made if it is not held. The last one used is always kept. */
  use<Result>(key: string, make: () => Value, task: (value: Value) => Result): Result {
    const value = this.#entries.get(key)?.value ?? make();
    const result = task(value);
    this.#forget(key);
    const bytes = value.byteLength + ENTRY_BYTES;
    for (const oldest of this.#entries.keys()) {
      if (this.#heldBytes + bytes <= this.#budgetBytes) break;
      this.#forget(oldest);
    }
    this.#entries.set(key, { value, bytes });
    this.#heldBytes += bytes;
    return result;
  }

  #forget(key: string): void {
    this.#heldBytes -= this.#entries.get(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }
}
