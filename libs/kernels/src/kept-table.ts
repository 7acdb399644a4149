import { free, reserve } from "./heap.js";

/** A table in the kernels' memory that is kept from call to call, until one of another size is needed. */
export class KeptTable {
  #size = 0;
  #address: number | undefined;

  /** The size of the present table, in the caller's own unit, or 0 if there is none yet. */
  get size(): number {
    return this.#size;
  }

  /** The address of the table of this size, which `fill` makes unless it is the present one. */
  addressFor(size: number, byteLength: number, fill: (address: number) => void): number {
    const earlier = this.#address;
    if (earlier !== undefined && size === this.#size) return earlier;
    const address = reserve(byteLength);
    fill(address);
    this.#size = size;
    this.#address = address;
    if (earlier !== undefined) free(earlier);
    return address;
  }
}
