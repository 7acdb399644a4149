import { isInHeap } from "./heap.js";
import { kernelModule } from "./module.js";

type Copyable = Uint8Array | Uint16Array | Int32Array | Uint32Array | Float32Array | Float64Array;

const kernel = kernelModule<{ copy(target: number, source: number, bytes: number): void }>("copy");

/** Does `target.set(source, index)`, at full speed also within the arena. */
export function copyInto(target: Copyable, source: Copyable, index = 0): void {
  const fits = index >= 0 && index + source.length <= target.length;
  if (fits && target.constructor === source.constructor && isInHeap(target) && isInHeap(source)) {
    kernel().copy(target.byteOffset + index * target.BYTES_PER_ELEMENT, source.byteOffset, source.byteLength);
  } else target.set(source, index);
}
