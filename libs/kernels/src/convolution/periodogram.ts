import { withScratch } from "../scratch.js";
import { FORWARD, fourier, IMAGINARY, isWide, twiddles, type Floats } from "./fourier.js";

/**
 * Welch's mean of squared spectra, for bins 0 to half the window's length, which is a power of two of at least 16.
 * Segments start `hop` samples apart, and each is detrended and multiplied by the window.
 */
export function meanPeriodogram(samples: Floats, window: Float64Array, hop: number): Float64Array {
  const size = window.length;
  const count = Math.floor((samples.length - size) / hop) + 1;
  const kernel = fourier();
  const wide = isWide(samples);
  return withScratch((scratch) => {
    const table = twiddles(scratch, size, true);
    const from = scratch.input(samples);
    const weights = scratch.input(window);
    const block = scratch.bytes(16 * size);
    const totals = scratch.bytes(16 * size);
    const load = (part: number, segment: number): void =>
      kernel.loadDetrended(wide, part, size, from + segment * hop * samples.BYTES_PER_ELEMENT, weights);
    kernel.clear(totals, 16 * size);
    // Two segments are transformed as one complex block. The sum of their powers is the mean of its power at f and at
    // -f.
    for (let segment = 0; segment < count; segment += 2) {
      if (segment + 1 < count) load(block + IMAGINARY, segment + 1);
      else kernel.clear(block, 16 * size);
      load(block, segment);
      kernel.transform(true, FORWARD, block, size, table, 0);
      kernel.addPower(totals, block, size);
    }
    const sums = scratch.array(Float64Array, size);
    kernel.pickModuli(totals, size, 0, 1, size, sums.byteOffset);
    const power = new Float64Array(size / 2 + 1);
    for (let bin = 0; bin < power.length; bin++) power[bin] = (sums[bin]! + sums[(size - bin) % size]!) / (2 * count);
    return power;
  });
}
