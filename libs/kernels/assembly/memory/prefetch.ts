const LINE_BYTES: usize = 64;
const SINK = memory.data(4);

/** Draws bytes into the cache from four places at once, which memory serves faster than a single stream. */
export function prefetch(at: usize, size: usize): void {
  const quarter = size / 4;
  let seen: u32 = 0;
  for (const end = at + quarter; at < end; at += LINE_BYTES)
    seen |= load<u8>(at) | load<u8>(at + quarter) | load<u8>(at + 2 * quarter) | load<u8>(at + 3 * quarter);
  store<u32>(SINK, seen);
}
