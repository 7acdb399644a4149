/** Uniform numbers in [0, 1), always the same for the same seed: a Weyl sequence through a 32-bit mixer. */
export function seededRandom(seed: number): () => number {
  let state = Math.imul(seed | 0, 0x85ebca6b);
  return () => {
    state = (state + 0x9e3779b9) | 0;
    let bits = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  };
}
