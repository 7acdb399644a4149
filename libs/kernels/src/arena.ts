import { free, heapBuffer, isInHeap, reserve } from "./heap.js";

/** A typed-array constructor, such as `Float32Array`. */
export interface ArrayKind<T> {
  new (length: number): T;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Sizes by address of the arrays handed out in the open arena. */
let held: Map<number, number> | undefined;

/**
 * Runs one task with `allocate` serving from the kernels' memory, where the same pages are used task after task and
 * kernels need no copy. Every such array is void afterwards, so none may outlive the task (mind caches), and the
 * thread must do nothing else meanwhile.
 */
export async function withArena<T>(task: () => Promise<T> | T): Promise<T> {
  if (held) throw new Error("an arena is already open on this thread");
  const blocks = (held = new Map<number, number>());
  try {
    return await task();
  } finally {
    held = undefined;
    for (const address of [...blocks.keys()].sort((a, b) => a - b)) free(address);
  }
}

/** An array for bulk data, **with arbitrary content**: from the arena if one is open, otherwise an ordinary one. */
export function allocate<T>(kind: ArrayKind<T>, length: number): T {
  if (!held) return new kind(length);
  const byteLength = length * kind.BYTES_PER_ELEMENT;
  const address = reserve(byteLength);
  held.set(address, byteLength);
  return new kind(heapBuffer(), address, length);
}

/** Hands back early a whole array from `allocate`, which voids every view of it. Any other array is left alone. */
export function release(array: ArrayBufferView): void {
  if (!held || !isInHeap(array) || held.get(array.byteOffset) !== array.byteLength) return;
  held.delete(array.byteOffset);
  free(array.byteOffset);
}

/** Runs a part of a task, and then hands back all that it allocated. */
export async function withScope<T>(part: () => Promise<T> | T): Promise<T> {
  const blocks = held;
  const earlier = new Set(blocks?.keys());
  try {
    return await part();
  } finally {
    for (const address of blocks?.keys() ?? []) if (!earlier.has(address) && blocks!.delete(address)) free(address);
  }
}
