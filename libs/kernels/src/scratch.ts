import type { ArrayKind } from "./arena.js";
import { isWide, type Floats } from "./floats.js";
import { free, heapBuffer, isInHeap, reserve } from "./heap.js";

const bytesOf = (array: ArrayBufferView): Uint8Array =>
  new Uint8Array(array.buffer, array.byteOffset, array.byteLength);

/** Addresses for one kernel call. Arrays that already lie in the kernels' memory are used in place. */
export class Scratch {
  readonly #blocks: number[] = [];
  readonly #results: [address: number, array: ArrayBufferView][] = [];

  /** The address of working space with arbitrary content. */
  bytes(byteLength: number): number {
    const address = reserve(byteLength);
    this.#blocks.push(address);
    return address;
  }

  /** Working space with arbitrary content, whose address is its `byteOffset`. */
  array<T>(kind: ArrayKind<T>, length: number): T {
    const address = this.bytes(length * kind.BYTES_PER_ELEMENT);
    return new kind(heapBuffer(), address, length);
  }

  /** Like {@link array}, in the precision of some samples. */
  arrayLike(samples: Floats, length: number): Floats {
    return this.array<Floats>(isWide(samples) ? Float64Array : Float32Array, length);
  }

  /** The address at which a kernel reads this array. */
  input(array: ArrayBufferView): number {
    return isInHeap(array) ? array.byteOffset : this.copy(array);
  }

  /** The address of a copy of this array. */
  copy(array: ArrayBufferView): number {
    const copy = this.array(Uint8Array, array.byteLength);
    copy.set(bytesOf(array));
    return copy.byteOffset;
  }

  /** The address at which a kernel fills this array. It may be part of a larger one: write nothing past its end. */
  output(array: ArrayBufferView): number {
    return isInHeap(array) ? array.byteOffset : this.#copiedBack(this.bytes(array.byteLength), array);
  }

  /** The address at which a kernel reads and changes this array. */
  inPlace(array: ArrayBufferView): number {
    return isInHeap(array) ? array.byteOffset : this.#copiedBack(this.input(array), array);
  }

  #copiedBack(address: number, array: ArrayBufferView): number {
    this.#results.push([address, array]);
    return address;
  }

  #freeAll(): void {
    while (this.#blocks.length > 0) free(this.#blocks.pop()!);
  }

  /** Copies the results out and frees the working space, so that a loop can use one Scratch for all of its items. */
  flush(): void {
    while (this.#results.length > 0) {
      const [address, array] = this.#results.shift()!;
      bytesOf(array).set(new Uint8Array(heapBuffer(), address, array.byteLength));
    }
    this.#freeAll();
  }

  static run<T>(call: (scratch: Scratch) => T): T {
    const scratch = new Scratch();
    try {
      const result = call(scratch);
      scratch.flush();
      return result;
    } finally {
      scratch.#freeAll();
    }
  }
}

/** Runs synchronous kernel calls, then copies results out and frees the working space. */
export const withScratch = Scratch.run;
