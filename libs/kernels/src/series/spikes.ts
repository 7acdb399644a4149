import { isWide, type Floats } from "../floats.js";
import { kernelModule } from "../module.js";
import { TILE_SAMPLES } from "../pending-passes.js";
import { withScratch } from "../scratch.js";

const kernel = kernelModule<{
  countSpikes(samples: number, count: number, wide: boolean, first: number, end: number): number;
}>("spikes");

/**
 * Counts the spikes in finite samples. An outlier lies more than 10 times 1.4826 median absolute deviations from the median
 * of the 41 samples around it, unless that deviation is 0. A spike is a run of outliers of which one is beside a jump. The
 * steps between samples are taken in blocks of 64, and a jump is one of over 5 times the mean size in its block.
 */
export function countSpikes(samples: Floats): number {
  return withScratch((scratch) => {
    const address = scratch.input(samples);
    const { length } = samples;
    let count = 0;
    for (let first = 1; first < length; first += TILE_SAMPLES)
      count += kernel().countSpikes(address, length, isWide(samples), first, Math.min(length, first + TILE_SAMPLES));
    return count;
  });
}
