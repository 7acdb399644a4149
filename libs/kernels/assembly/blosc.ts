// The compression and shuffle loops for Blosc blocks.
import { compressLz4 } from "./blosc/lz4-encode";

export { expandBloscLz } from "./blosc/blosclz";
export { expandLz4 } from "./blosc/lz4-decode";
export { shuffle, unshuffle } from "./blosc/shuffle";

/**
 * Writes streams of `size` bytes each, as LZ4 or uncompressed, each preceded by its size. Returns the number of bytes
 * written.
 */
export function packStreams(source: usize, size: usize, streamCount: i32, target: usize): usize {
  let to = target;
  for (let stream = 0; stream < streamCount; stream++, source += size) {
    // If the lowest byte plane is noise, as it is after filtering, the block cannot shrink much, so use the fast mode.
    const fast = stream > 0 && load<u32>(target) === size;
    let stored = compressLz4(source, size, to + 4, fast);
    if (stored === 0) memory.copy(to + 4, source, (stored = size));
    store<u32>(to, stored);
    to += 4 + stored;
  }
  return to - target;
}
