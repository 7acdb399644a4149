import { fourier } from "../convolution/fourier.js";
import { withScratch } from "../scratch.js";
import { kernel, POINT_BYTES } from "./kernel.js";
import { LaneTransform } from "./transform.js";

const LANES = 4;

/** Two channels, by their places in a list of spectra, and their cross-spectrum, with a real and an imaginary part for each bin. */
export interface CrossSpectrum {
  readonly first: number;
  readonly second: number;
  readonly values: Float32Array;
}

/**
 * Sets some bins of each cross-spectrum, from the index `firstRow` on, to the sum over the windows of conj(first) × second.
 * `rows` has just those rows of each channel's spectra. Pairs with the same second channel should follow each other.
 */
export function sumCrossSpectra(
  rows: readonly Uint8Array[],
  rowBytes: number,
  firstRow: number,
  pairs: readonly CrossSpectrum[],
): void {
  withScratch((scratch) => {
    const channels = rows.map((own) => scratch.input(own));
    const addresses: number[] = [];
    for (let index = 0; index < pairs.length; index++) {
      const pair = pairs[index]!;
      // The kernel takes two pairs at a time, so a pair without a partner is given twice.
      const partner = pairs[index + 1]?.second === pair.second ? pairs[++index]! : pair;
      const target = scratch.inPlace(pair.values);
      const partnersTarget = partner === pair ? target : scratch.inPlace(partner.values);
      addresses.push(channels[pair.first]!, channels[partner.first]!, channels[pair.second]!, target, partnersTarget);
    }
    const products = scratch.copy(Uint32Array.from(addresses));
    for (let row = 0; row < rows[0]!.length / rowBytes; row++)
      kernel().crossSums(products, addresses.length / 5, row, rowBytes, firstRow + row);
  });
}

export interface LagsJob {
  /** A cross-spectrum, whose bins begin with `firstBin`. */
  readonly values: Float32Array;
  readonly factor: number;
  /** It has an odd length, and lag 0 in the middle. */
  readonly lags: Float32Array;
}

/** Fills each job's lags with `factor` times the real part of the sum of values[bin] × exp(2 pi i × bin × lag / size). */
export function lagsOfCrossSpectra(jobs: readonly LagsJob[], size: number, firstBin: number): void {
  if (jobs.length === 0) return;
  withScratch((scratch) => {
    const transform = new LaneTransform(size);
    const { values, lags } = jobs[0]!;
    const block = scratch.bytes(size * POINT_BYTES);
    const places = scratch.array(Uint32Array, lags.length);
    for (let index = 0; index < lags.length; index++) places[index] = transform.places.at(index - (lags.length >> 1))!;
    const factors = scratch.array(Float32Array, LANES);
    for (let first = 0; first < jobs.length; first += LANES) {
      withScratch((own) => {
        const four = [0, 1, 2, 3].map((lane) => jobs[Math.min(first + lane, jobs.length - 1)]!);
        const sources = four.map((job) => own.input(job.values)) as [number, number, number, number];
        const targets = four.map((job) => own.output(job.lags)) as typeof sources;
        factors.set(four.map(({ factor }) => factor));
        fourier().clear(block, size * POINT_BYTES);
        kernel().loadCrossSpectra(block + firstBin * POINT_BYTES, values.length / 2, ...sources);
        transform.run(block);
        kernel().pickLags(block, places.byteOffset, lags.length, factors.byteOffset, ...targets);
      });
    }
  });
}
