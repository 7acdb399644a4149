// WebAssembly has no prefetch instruction, and a compute loop waits for one cache line at a time. A loop that only
// touches the lines loads many of them concurrently.

const LINE_BYTES: usize = 64;
const SINK = memory.data(4);

/** Loads `size` bytes into the cache from each of an even number of addresses that are `stride` apart. */
export function prefetchEach(at: usize, size: usize, count: usize, stride: usize): void {
  let seen: u32 = 0;
  for (const end = at + size; at < end; at += LINE_BYTES) {
    for (let place = at, left = count; left > 0; left -= 2, place += 2 * stride)
      seen |= load<u8>(place) | load<u8>(place + stride);
  }
  store<u32>(SINK, seen);
}

/** Loads bytes into the cache from four addresses at once, which is faster than from a single one. */
export function prefetch(at: usize, size: usize): void {
  const quarter = size / 4;
  let seen: u32 = 0;
  for (const end = at + quarter; at < end; at += LINE_BYTES)
    seen |= load<u8>(at) | load<u8>(at + quarter) | load<u8>(at + 2 * quarter) | load<u8>(at + 3 * quarter);
  store<u32>(SINK, seen);
}
