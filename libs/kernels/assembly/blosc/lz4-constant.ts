// For integer counts, half of the byte planes hold a single value. LZ4 encoders all write such a plane the same way:
// the byte, a match that repeats it, and the five literals that must end a block. Filling the plane here avoids an
// allocation in lz4-napi.

const OPENING: u32 = 0x0001001f; // One literal and a long match, the literal (masked), then the distance 1.
const CLOSING: u8 = 0x50;
const FIXED_PLAIN_BYTES: usize = 1 + 19 + 5;
const FIXED_BYTES: usize = 4 + 1 + 6;

/** Expands the block if it is exactly of that form and yields `size` bytes. */
export function expandConstantLz4(source: usize, sourceBytes: usize, target: usize, size: usize): bool {
  if (size < FIXED_PLAIN_BYTES || sourceBytes !== FIXED_BYTES + (size - FIXED_PLAIN_BYTES) / 255) return false;
  const closing = source + sourceBytes - 6;
  const value = load<u8>(source, 1);
  if ((load<u32>(source) & 0xffff00ff) !== OPENING || load<u8>(closing) !== CLOSING) return false;
  for (let at = source + 4; at < closing - 1; at++) if (load<u8>(at) !== 255) return false;
  if (usize(load<u8>(closing - 1)) !== (size - FIXED_PLAIN_BYTES) % 255) return false;
  for (let at = closing + 1; at < closing + 6; at++) if (load<u8>(at) !== value) return false;
  memory.fill(target, value, size);
  return true;
}
