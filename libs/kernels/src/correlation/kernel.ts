import { kernelModule } from "../module.js";

type Four = [number, number, number, number];

/** The bytes that hold one value of each of eight windows, or one complex value of each of four transforms. */
export const POINT_BYTES = 32;
export const WINDOWS_AT_ONCE = 8;

/** See assembly/correlation/. */
export const kernel = kernelModule<{
  transformLanes(at: number, bytes: number, stages: number): void;
  loadWindows(half: number, count: number, windows: number, scale: number, keepsSign: boolean, energies: number): void;
  amplitudes(target: number, at: number, count: number, series: number, apart: number, least: number): void;
  greatest(target: number, at: number, count: number): void;
  runningMean(target: number, half: number, count: number, reach: number): void;
  divide(at: number, divisors: number, count: number): void;
  weighPoints(at: number, count: number, weights: number): void;
  scaleWindows(target: number, stride: number, at: number, count: number, factors: number): void;
  addEnergies(energies: number, at: number, count: number): void;
  separateBins(re: number, im: number, block: number, places: number, size: number, first: number, count: number): void;
  crossSums(products: number, count: number, row: number, rowBytes: number, bin: number): void;
  loadCrossSpectra(at: number, count: number, ...spectra: Four): void;
  pickLags(block: number, places: number, count: number, factors: number, ...targets: Four): void;
  dotProducts(target: number, count: number, places: number, values: number, weights: number, length: number): void;
}>("correlation");
