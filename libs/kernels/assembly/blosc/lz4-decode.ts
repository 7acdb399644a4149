// A decoder for raw LZ4 blocks. It may read and write 31 bytes past the ends of its input and output.

const MIN_MATCH: usize = 4;
const MAX_SHORT_LENGTH: usize = 15;

/** For each distance below 16: the lanes that repeat so many bytes over a vector, and how many bytes are whole repeats. */
const REPEATS = memory.data(16 * 32, 16);

function fillRepeats(): void {
  for (let distance: usize = 1; distance < 16; distance++) {
    for (let lane: usize = 0; lane < 16; lane++) store<u8>(REPEATS + 32 * distance + lane, lane % distance);
    store<u32>(REPEATS + 32 * distance, 16 - (16 % distance), 16);
  }
}

function copyForwards(to: usize, from: usize, length: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  for (let done: usize = 32; done < length; done += 16) v128.store(to + done, v128.load(from + done));
}

function repeat(to: usize, distance: usize, length: usize): void {
  const pattern = i8x16.swizzle(v128.load(to - distance), v128.load(32 * distance, REPEATS));
  const step = load<usize>(32 * distance, REPEATS + 16);
  for (const end = to + length; to < end; to += step) v128.store(to, pattern);
}

/** Whether the block is valid and yields exactly `size` bytes. */
export function expandLz4(source: usize, sourceBytes: usize, target: usize, size: usize): bool {
  if (load<u32>(REPEATS + 32, 16) === 0) fillRepeats();
  const sourceEnd = source + sourceBytes;
  const targetEnd = target + size;
  let to = target;
  while (source < sourceEnd) {
    const token = usize(load<u8>(source++));
    let length = token >> 4;
    for (let more: usize = length === MAX_SHORT_LENGTH ? 255 : 0; more === 255; length += more) {
      if (source >= sourceEnd || length > size) return false;
      more = load<u8>(source++);
    }
    if (length > sourceEnd - source || length > targetEnd - to) return false;
    inline.always(copyForwards(to, source, length));
    source += length;
    to += length;
    // Only the last sequence has no match.
    if (sourceEnd - source < 2) return source === sourceEnd && to === targetEnd;

    const distance = usize(load<u16>(source));
    source += 2;
    length = token & 15;
    for (let more: usize = length === MAX_SHORT_LENGTH ? 255 : 0; more === 255; length += more) {
      if (source >= sourceEnd || length > size) return false;
      more = load<u8>(source++);
    }
    length += MIN_MATCH;
    if (distance === 0 || distance > to - target || length > targetEnd - to) return false;
    if (distance >= 16) inline.always(copyForwards(to, to - distance, length));
    else inline.always(repeat(to, distance, length));
    to += length;
  }
  return false;
}
