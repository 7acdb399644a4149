// The tables of the transform in assembly/correlation/transform.ts.
import { heapBuffer } from "../heap.js";
import { KeptTable } from "../kept-table.js";
import { kernel, POINT_BYTES } from "./kernel.js";

/** The strides of a radix of 4 are powers of two, which crowd the cache least in small blocks. So it comes last. */
const RADICES = [5, 3, 4, 2];
const MAX_STAGES = 32;

/** Undefined if the size has another prime factor than 2, 3 and 5. */
function radicesOf(size: number): number[] | undefined {
  const radices: number[] = [];
  let rest = size;
  for (const radix of RADICES) for (; rest % radix === 0; rest /= radix) radices.push(radix);
  return rest === 1 ? radices : undefined;
}

/** The least size from `count` on whose prime factors are 2, 3 and 5. SciPy's `next_fast_len(count, real=True)` is the same. */
export function fastSizeFrom(count: number): number {
  let size = Math.max(1, count);
  while (!radicesOf(size)) size++;
  return size;
}

/** The table has the stages, then the byte offset at which each bin ends up, and then the twiddles of all stages. */
function fillTable(address: number, size: number): void {
  const buffer = heapBuffer();
  const stages = new Uint32Array(buffer, address, 2 * MAX_STAGES);
  const places = new Uint32Array(buffer, address + stages.byteLength, size).fill(0);
  const twiddles = new Float32Array(buffer, places.byteOffset + places.byteLength, 2 * size);
  let filled = 0;
  let length = size;
  for (const [stage, radix] of radicesOf(size)!.entries()) {
    const part = length / radix;
    stages.set([radix, twiddles.byteOffset + 4 * filled], 2 * stage);
    for (let point = 0; point < part; point++) {
      for (let power = 1; power < radix; power++) {
        const angle = (-2 * Math.PI * point * power) / length;
        twiddles[filled++] = Math.cos(angle);
        twiddles[filled++] = Math.sin(angle);
      }
    }
    const binsApart = size / length;
    for (let bin = 0; bin < size; bin++) places[bin]! += (Math.floor(bin / binsApart) % radix) * part * POINT_BYTES;
    length = part;
  }
}

const keptTable = new KeptTable();

/** Transforms of one size from {@link fastSizeFrom}. It is valid until one of another size is made. */
export class LaneTransform {
  /** The byte offset of each bin in a block that has been transformed. */
  readonly places: Uint32Array;
  readonly #stages: number;

  constructor(size: number) {
    this.#stages = keptTable.addressFor(size, 8 * MAX_STAGES + 12 * size, (address) => fillTable(address, size));
    this.places = new Uint32Array(heapBuffer(), this.#stages + 8 * MAX_STAGES, size);
  }

  run(block: number): void {
    kernel().transformLanes(block, this.places.length * POINT_BYTES, this.#stages);
  }
}
