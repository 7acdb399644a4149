import { free, heapBuffer, isInHeap, reserve } from "./heap.js";

/** A typed-array constructor, such as `Float32Array`. */
export interface ArrayKind<T> {
  new (length: number): T;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** The size of each array allocated in the open arena, by address. */
let held: Map<number, number> | undefined;

/**
 * Runs one task during which `allocate` uses the kernels' memory. Pages are then reused from task to task, and kernels
 * need no copy. Every such array is invalid afterwards, so none may outlive the task, for example in a cache. The
 * thread must run nothing else during the task.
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

export const allocateBytes = (byteLength: number): Uint8Array => allocate(Uint8Array, byteLength);

/** Bytes in the kernels' memory that outlast every scope. The caller must free them, and nothing may fill them afterwards. */
export function keepBytes(byteLength: number): { readonly bytes: Uint8Array; free(): void } {
  const address = reserve(byteLength);
  return { bytes: new Uint8Array(heapBuffer(), address, byteLength), free: () => free(address) };
}

/**
 * Frees an array from `allocate` early, which invalidates every view of it. Does nothing for a partial view or any
 * other array.
 */
export function release(array: ArrayBufferView): void {
  if (!held || !isInHeap(array) || held.get(array.byteOffset) !== array.byteLength) return;
  held.delete(array.byteOffset);
  free(array.byteOffset);
}

/** Runs a part of a task, and then frees everything that it allocated. */
export async function withScope<T>(part: () => Promise<T> | T): Promise<T> {
  const blocks = held;
  const earlier = new Set(blocks?.keys());
  try {
    return await part();
  } finally {
    for (const address of blocks?.keys() ?? []) if (!earlier.has(address) && blocks!.delete(address)) free(address);
  }
}
