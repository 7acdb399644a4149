// A decoder for BloscLZ, the codec of ordinary SeisIO files. It may write 15 bytes past the end of its output.

const FAR: usize = 8192; // This distance says that 16 more bits of it follow.

/** Whether the stream is valid and yields exactly `size` bytes. */
export function expandBloscLz(source: usize, sourceBytes: usize, target: usize, size: usize): bool {
  const sourceEnd = source + sourceBytes;
  const targetEnd = target + size;
  let to = target;
  let mask: usize = 31; // The first token is always a literal one.
  while (source < sourceEnd) {
    const token = (load<u8>(source++) as usize) & mask;
    mask = 255;
    if (token < 32) {
      const length = token + 1;
      if (length > sourceEnd - source || length > targetEnd - to) return false;
      v128.store(to, v128.load(source));
      if (length > 16) v128.store(to, v128.load(source, 16), 16);
      source += length;
      to += length;
      continue;
    }
    let length = (token >> 5) + 2;
    for (let more: usize = token >> 5 === 7 ? 255 : 0; more === 255; length += more) {
      if (source >= sourceEnd || length > size) return false;
      more = load<u8>(source++);
    }
    if (source >= sourceEnd) return false;
    let distance = ((token & 31) << 8) + load<u8>(source++) + 1;
    if (distance === FAR) {
      if (sourceEnd - source < 2) return false;
      distance += ((load<u8>(source) as usize) << 8) + load<u8>(source, 1);
      source += 2;
    }
    if (distance > to - target || length > targetEnd - to) return false;
    const from = to - distance;
    if (distance >= 16) {
      for (let index: usize = 0; index < length; index += 16) v128.store(to + index, v128.load(from + index));
    } else if (distance === 1) {
      for (let index: usize = 0; index < length; index += 16) v128.store(to + index, v128.load8_splat(from));
    } else {
      for (let index: usize = 0; index < length; index++) store<u8>(to + index, load<u8>(from + index));
    }
    to += length;
  }
  return to === targetEnd;
}
