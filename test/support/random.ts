import { seededRandom } from "@seisq/core";

export { seededRandom };

/** Seeded whole numbers that wander like counts from a quiet station. */
export function noiseCounts(length: number, seed: number, amplitude = 200): Float32Array {
  const random = seededRandom(seed);
  let level = 0;
  return Float32Array.from({ length }, () => Math.round((level = 0.9 * level + amplitude * (random() - 0.5))) + 0);
}
