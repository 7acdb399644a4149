// This thread's WebAssembly memory, and its allocator.
// The memory is "shared" only because growing such a memory keeps earlier views valid. No other thread uses it.

const PAGE_BYTES = 65_536;
const MAX_PAGES = 65_536;
const STATIC_PAGES = 33; // The modules' static data; see infra/build/kernels.mjs.
const GROWTH_PAGES = 512;
const ALIGNMENT = 64;
/**
 * A page takes real memory from when it is first touched, so each day should use the pages of the day before. Small blocks
 * come and go, and would push large ones onto new pages. So blocks of at least `leastBytes` are placed from `start` on:
 * the first zone is for a day's samples, and the second for a day's files.
 */
const ZONES = [
  { leastBytes: 16 * 2 ** 20, start: 48 * 2 ** 20 },
  { leastBytes: 4 * 2 ** 20, start: 12 * 2 ** 20 },
];

/** Kernels may read or write this many bytes past the end of a block, so that loops need no scalar tail. */
export const SLACK_BYTES = 64;

interface Gap {
  start: number;
  end: number;
}

let memory: WebAssembly.Memory | undefined;
/** The memory gets a new buffer each time that it grows, and the earlier ones stay valid. */
let latestBuffer: ArrayBufferLike | undefined;
const ownBuffers = new WeakSet<object>();
const blockEnds = new Map<number, number>();
const gaps: Gap[] = [{ start: STATIC_PAGES * PAGE_BYTES, end: MAX_PAGES * PAGE_BYTES }];

export function kernelMemory(): WebAssembly.Memory {
  return (memory ??= new WebAssembly.Memory({ initial: STATIC_PAGES, maximum: MAX_PAGES, shared: true }));
}

/** The current buffer of the whole memory. Get it again after `reserve`, which may grow the memory. */
export function heapBuffer(): ArrayBufferLike {
  const { buffer } = kernelMemory();
  if (buffer !== latestBuffer) ownBuffers.add(buffer);
  return (latestBuffer = buffer);
}

/** Whether kernels can use this array without a copy, at the address `byteOffset`. */
export function isInHeap(array: ArrayBufferView): boolean {
  const { buffer } = array;
  return buffer === latestBuffer || ownBuffers.has(buffer);
}

/** The lowest address from `least` on at which a block fits, and the index of its gap. */
function findRoom(size: number, least: number): { address: number; index: number } | undefined {
  const index = gaps.findIndex(({ start, end }) => end - Math.max(start, least) >= size);
  return index < 0 ? undefined : { address: Math.max(gaps[index]!.start, least), index };
}

/** Reserves a block at the lowest address that fits, so that the same pages are used again. Its content is arbitrary. */
export function reserve(byteLength: number): number {
  const size = Math.ceil((byteLength + SLACK_BYTES) / ALIGNMENT) * ALIGNMENT;
  const zone = ZONES.find(({ leastBytes }) => size >= leastBytes);
  const room = (zone && findRoom(size, zone.start)) ?? findRoom(size, 0);
  if (!room) throw new RangeError(`${byteLength} more bytes do not fit in the 4 GiB that one thread can work in`);
  const { address, index } = room;
  const gap = gaps[index]!;
  const pages = heapBuffer().byteLength / PAGE_BYTES;
  const missing = Math.ceil((address + size) / PAGE_BYTES) - pages;
  if (missing > 0) kernelMemory().grow(Math.min(Math.max(missing, GROWTH_PAGES), MAX_PAGES - pages));
  const before = { start: gap.start, end: address };
  gap.start = address + size;
  if (gap.start === gap.end) gaps.splice(index, 1);
  if (before.start < before.end) gaps.splice(index, 0, before);
  blockEnds.set(address, address + size);
  return address;
}

/** Frees a block from `reserve`. */
export function free(address: number): void {
  const end = blockEnds.get(address);
  if (end === undefined) throw new RangeError(`no block starts at address ${address}`);
  blockEnds.delete(address);
  const found = gaps.findIndex(({ start }) => start >= end);
  const index = found < 0 ? gaps.length : found;
  const before = gaps[index - 1];
  const after = gaps[index];
  if (before?.end === address && after?.start === end) {
    before.end = after.end;
    gaps.splice(index, 1);
  } else if (before?.end === address) before.end = end;
  else if (after?.start === end) after.start = address;
  else gaps.splice(index, 0, { start: address, end });
}
