// Shortens a message without changing its CRC-32, by exclusive-or alone: WebAssembly has no carry-less multiplication.
// The CRC's polynomial divides x^300 + x^155 + x^117 + x^89 + 1, and so also that with x^128 in place of x. A word of
// 16 bytes can therefore be dropped if it is added to those 145, 183, 211 and 300 words later.

const SPAN: usize = 300 * 16;
const TILE: usize = 1024 * 16;
/** The latest SPAN bytes of dropped words, then those of the present tile. */
const DROPPED = memory.data((300 + 1024) * 16, 64);

/** What is added to a word. `history` is the address of the dropped word that lies SPAN before it. */
function carried(history: usize): v128 {
  const early = v128.xor(v128.load(history), v128.load(history, 89 * 16));
  return v128.xor(early, v128.xor(v128.load(history, 117 * 16), v128.load(history, 155 * 16)));
}

/**
 * Writes SPAN bytes whose CRC from a register of zeros is that of the message from `register`.
 * `size` is a multiple of 32 above SPAN.
 */
export function fold(source: usize, size: usize, register: u32, target: usize): void {
  memory.fill(DROPPED, 0, SPAN);
  store<u32>(DROPPED, register); // This place is added to the first word alone.
  for (let left = size - SPAN; left > 0;) {
    const length = min(left, TILE);
    for (let at = DROPPED; at < DROPPED + length; at += 32, source += 32) {
      v128.store(at, v128.xor(v128.load(source), inline.always(carried(at))), SPAN);
      v128.store(at, v128.xor(v128.load(source, 16), inline.always(carried(at + 16))), SPAN + 16);
    }
    memory.copy(DROPPED, DROPPED + length, SPAN);
    left -= length;
  }
  memory.fill(DROPPED + SPAN, 0, SPAN);
  for (let at: usize = 0; at < SPAN; at += 16)
    v128.store(target + at, v128.xor(v128.load(source + at), carried(DROPPED + at)));
}
