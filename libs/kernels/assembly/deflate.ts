// A zlib stream (RFC 1950) of byte planes, with a deflate block for each plane.
import { adler32 } from "./deflate/adler32";
import { alignedEnd, putBits, startBits } from "./deflate/bits";
import { putBlock } from "./deflate/block";

/** The method is deflate with a window of 32 KiB, and the level is "fastest". */
const ZLIB_HEADER = 0x0178;

/** Compresses `planeCount` planes of `size` bytes each, which lie end to end. Returns the number of bytes written. */
export function deflatePlanes(source: usize, size: usize, planeCount: usize, target: usize): usize {
  startBits(target);
  putBits(ZLIB_HEADER, 16);
  for (let plane: usize = 0; plane < planeCount; plane++)
    putBlock(source + plane * size, size, plane === planeCount - 1);
  const end = alignedEnd();
  store<u32>(end, bswap<u32>(adler32(source, size * planeCount)));
  return end + 4 - target;
}
