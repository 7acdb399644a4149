const BLOCK_DAYS = 32;

/** A set of days that takes a few bytes for each month that it has any of. */
export class DaySet {
  /** A bit for each day, by the number of its block. */
  readonly #blocks = new Map<number, number>();

  add(day: number): void {
    const block = Math.floor(day / BLOCK_DAYS);
    this.#blocks.set(block, (this.#blocks.get(block) ?? 0) | (1 << (day - block * BLOCK_DAYS)));
  }

  has(day: number): boolean {
    const block = Math.floor(day / BLOCK_DAYS);
    return (((this.#blocks.get(block) ?? 0) >>> (day - block * BLOCK_DAYS)) & 1) === 1;
  }

  /** In order. */
  days(): number[] {
    const days: number[] = [];
    for (const [block, bits] of [...this.#blocks].sort(([a], [b]) => a - b))
      for (let bit = 0; bit < BLOCK_DAYS; bit++) if ((bits >>> bit) & 1) days.push(block * BLOCK_DAYS + bit);
    return days;
  }
}
