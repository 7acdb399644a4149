// From the spectra of channels to the correlations of pairs, in tiles of a bounded size.
import { forEachConcurrently, getOrAdd } from "@seisq/core";
import {
  allocate,
  allocateBytes,
  lagsOfCrossSpectra,
  mixInto,
  sumCrossSpectra,
  withScope,
  type CrossSpectrum,
} from "@seisq/kernels";
import type { CorrelationDesign } from "./design.js";

/** The cross-spectra of a tile take up to this much, and the rows of spectra that are read at a time up to the next. */
const MAX_CROSS_BYTES = 96e6;
const MAX_ROWS_BYTES = 32e6;
const READS_AT_ONCE = 16;

/** The correlation of two channels, which are given by their numbers, times a weight. */
export interface Term {
  readonly first: number;
  readonly second: number;
  readonly weight: number;
}

export interface PairJob {
  /** A pair of rotated components is a sum of up to four terms. Any other is one term with the weight 1. */
  readonly terms: readonly Term[];
  /** How many windows both have. */
  readonly windows: number;
  /** Takes the result, which has lag 0 in the middle. */
  readonly lags: Float32Array;
}

/** Fills `target` with bytes of a channel's spectra. */
export type ReadSpectra = (channel: number, byteOffset: number, target: Uint8Array) => Promise<void>;

const nameOf = ({ first, second }: Term): string => `${first} ${second}`;

/** Halves the jobs along the side that has more channels, until each part's cross-spectra fit. */
function tilesOf(jobs: readonly PairJob[], maxSpectra: number): (readonly PairJob[])[] {
  const terms = jobs.flatMap((job) => job.terms);
  const mixed = jobs.filter((job) => job.terms.length > 1).length;
  if (jobs.length === 1 || new Set(terms.map(nameOf)).size + mixed <= maxSpectra) return [jobs];
  const countOf = (side: "first" | "second"): number => new Set(terms.map((term) => term[side])).size;
  const side = countOf("first") >= countOf("second") ? "first" : "second";
  const sorted = jobs.toSorted((a, b) => a.terms[0]![side] - b.terms[0]![side]);
  const half = jobs.length >> 1;
  return [...tilesOf(sorted.slice(0, half), maxSpectra), ...tilesOf(sorted.slice(half), maxSpectra)];
}

async function sumAllRows(
  channels: readonly number[],
  pairs: readonly CrossSpectrum[],
  { binWeights, rowBytes }: CorrelationDesign,
  read: ReadSpectra,
): Promise<void> {
  const rowCount = binWeights.length;
  const rowsAtOnce = Math.min(rowCount, Math.ceil(MAX_ROWS_BYTES / (channels.length * rowBytes)));
  const buffers = channels.map(() => allocateBytes(rowsAtOnce * rowBytes));
  for (let firstRow = 0; firstRow < rowCount; firstRow += rowsAtOnce) {
    const rows = buffers.map((buffer) => buffer.subarray(0, (rowCount - firstRow) * rowBytes));
    await forEachConcurrently(channels.entries(), READS_AT_ONCE, ([index, channel]) =>
      read(channel, firstRow * rowBytes, rows[index]!),
    );
    sumCrossSpectra(rows, rowBytes, firstRow, pairs);
  }
}

function mixed(parts: readonly (readonly [weight: number, values: Float32Array])[]): Float32Array {
  const [first, ...others] = parts;
  if (others.length === 0 && first![0] === 1) return first![1];
  const sum = allocate(Float32Array, first![1].length);
  mixInto(sum, parts.slice(0, 3));
  for (const part of parts.slice(3)) mixInto(sum, [[1, sum], part]);
  return sum;
}

async function correlateTile(jobs: readonly PairJob[], design: CorrelationDesign, read: ReadSpectra): Promise<void> {
  const places = new Map<number, number>();
  const placeOf = (channel: number): number => getOrAdd(places, channel, () => places.size);
  const crossSpectra = new Map<string, CrossSpectrum>();
  for (const term of jobs.flatMap(({ terms }) => terms)) {
    getOrAdd(crossSpectra, nameOf(term), () => ({
      first: placeOf(term.first),
      second: placeOf(term.second),
      values: allocate(Float32Array, 2 * design.binWeights.length),
    }));
  }
  const pairs = [...crossSpectra.values()].sort((a, b) => a.second - b.second || a.first - b.first);
  await withScope(() => sumAllRows([...places.keys()], pairs, design, read));
  const lagsJobs = jobs.map(({ terms, windows, lags }) => ({
    values: mixed(terms.map((term) => [term.weight, crossSpectra.get(nameOf(term))!.values])),
    factor: 1 / windows,
    lags,
  }));
  lagsOfCrossSpectra(lagsJobs, design.size, design.firstBin);
}

/** Fills each job's lags with its mean over the windows. No result depends on which other jobs are given with it. */
export async function correlatePairs(
  jobs: readonly PairJob[],
  design: CorrelationDesign,
  read: ReadSpectra,
): Promise<void> {
  const maxSpectra = MAX_CROSS_BYTES / (8 * design.binWeights.length);
  for (const tile of jobs.length > 0 ? tilesOf(jobs, maxSpectra) : [])
    await withScope(() => correlateTile(tile, design, read));
}
