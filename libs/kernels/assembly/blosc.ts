// The loops behind Blosc blocks.
import { compressLz4 } from "./blosc/lz4-encode";

export { expandBloscLz } from "./blosc/blosclz";
export { expandConstantLz4 } from "./blosc/lz4-constant";
export { shuffle, unshuffle } from "./blosc/shuffle";

/** Writes streams of `size` bytes each, as LZ4 or else plain, behind their sizes. Returns the room that they took. */
export function packStreams(source: usize, size: usize, streamCount: i32, target: usize): usize {
  let to = target;
  for (let stream = 0; stream < streamCount; stream++, source += size) {
    // Where the lowest bytes are noise, as after a filter, the block cannot shrink much: little effort is spent on it.
    const hasty = stream > 0 && load<u32>(target) === size;
    let stored = compressLz4(source, size, to + 4, hasty);
    if (stored === 0) memory.copy(to + 4, source, (stored = size));
    store<u32>(to, stored);
    to += 4 + stored;
  }
  return to - target;
}
