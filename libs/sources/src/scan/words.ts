const SLAB_WORDS = 16_384;

let slab = new Uint32Array(0);
let slabUsed = 0;

/** An array of zeros. Small ones are cut from a common buffer, since a buffer of its own costs more than filling one. */
export function newWords(length: number): Uint32Array {
  if (length > SLAB_WORDS / 8) return new Uint32Array(length);
  if (slabUsed + length > slab.length) {
    slab = new Uint32Array(SLAB_WORDS);
    slabUsed = 0;
  }
  slabUsed += length;
  return slab.subarray(slabUsed - length, slabUsed);
}
