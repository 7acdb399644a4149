const ENTRY_BYTES = 1024;

/** A least-recently-used cache with a limit in bytes. Values may grow while they are in use. */
export class LruCache<Value extends { readonly byteLength: number }> {
  readonly #entries = new Map<string, { value: Value; bytes: number }>();
  readonly #budgetBytes: number;
  #heldBytes = 0;

  constructor(budgetBytes: number) {
    this.#budgetBytes = budgetBytes;
  }

  /**
   * Calls `task` with the value for a key, creating the value if it is not cached. The latest value is kept even if it
   * exceeds the limit.
   */
  use<Result>(key: string, make: () => Value, task: (value: Value) => Result): Result {
    const value = this.#entries.get(key)?.value ?? make();
    const result = task(value);
    this.#evict(key);
    const bytes = value.byteLength + ENTRY_BYTES;
    for (const oldest of this.#entries.keys()) {
      if (this.#heldBytes + bytes <= this.#budgetBytes) break;
      this.#evict(oldest);
    }
    this.#entries.set(key, { value, bytes });
    this.#heldBytes += bytes;
    return result;
  }

  #evict(key: string): void {
    this.#heldBytes -= this.#entries.get(key)?.bytes ?? 0;
    this.#entries.delete(key);
  }
}
