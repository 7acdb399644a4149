import { kernelModule } from "../module.js";
import { withScratch } from "../scratch.js";
import { isWide, twiddles, type FilterJob, type Floats } from "./fourier.js";

/** Weights for interpolating between samples. Those for a position between two rows are blended from both. */
export interface PolyphaseFilter {
  /** Rows of `taps` weights that add up to 1, for positions evenly spaced from a sample to the next, both included. */
  readonly weights: Floats;
  /** A multiple of 8. */
  readonly taps: number;
  /** How many weights come before that of the sample at or before the position. */
  readonly before: number;
  /** Input samples per output sample. */
  readonly step: number;
  /** The step as a fraction, if it is a simple one. */
  readonly ratio?: readonly [down: number, up: number];
  /** If true, no sample may affect an earlier output, even through rounding or the mirrored padding at the start. */
  readonly causal: boolean;
}

/** The first output lies at `position`, counted in samples of the input. */
export interface ResampleJob extends FilterJob {
  readonly position: number;
}

type Weights = [table: number, phases: number, taps: number, row: number];
type Ratio = [up: number, down: number];
type Blocks = [size: number, hop: number, twiddles: number, work: number];

const resample = kernelModule<{
  weigh(
    wide: boolean,
    to: number,
    count: number,
    from: number,
    position: number,
    step: number,
    ...rest: [...Ratio, ...Weights]
  ): void;
  weighBlocks(
    wide: boolean,
    to: number,
    pairs: number,
    from: number,
    position: number,
    ...rest: [...Ratio, ...Weights, ...Blocks]
  ): void;
  extend(wide: boolean, to: number, count: number, from: number, length: number, first: number, hold: boolean): void;
}>("resample");

const BLOCK_SIZE = 1024;
const MAX_SPECTRA = 256;
/** A filter with no more taps than this for each sample at the lower rate is applied faster by sums than by the FFT. */
const MAX_SUMMED_TAPS = 24;
const MAX_OUTPUT_PHASES = 10;
/** The margin of samples at each end of a range, because the kernels may round positions differently. */
const SPARE = 2;

/** Resamples each input, mirrored past its ends. Weights, inputs and outputs are of one precision. */
export function resampleRuns(jobs: readonly ResampleJob[], filter: PolyphaseFilter): void {
  const { taps, step, causal, ratio: [down, up] = [0, 0] } = filter;
  const kernel = resample();
  const wide = isWide(filter.weights);
  const width = filter.weights.BYTES_PER_ELEMENT;
  const phases = filter.weights.length / taps - 1;
  const usesFft =
    !causal &&
    taps > MAX_SUMMED_TAPS * Math.max(1, step) &&
    up > 0 &&
    up <= MAX_OUTPUT_PHASES &&
    up * down <= MAX_SPECTRA;
  const hop = usesFft ? (BLOCK_SIZE - Math.ceil(taps / down) - 1) & ~3 : 0;
  /** Up to this many samples, an input is extended as a whole. */
  const shortLength = 4 * (taps + Math.ceil(step) + 2 * SPARE);

  withScratch((shared) => {
    const table = shared.input(filter.weights);
    const row = shared.bytes(taps * width);
    const extended = shared.bytes(2 * shortLength * width);
    for (const { input, output, position } of jobs) {
      withScratch((scratch) => {
        const from = scratch.input(input);
        const to = scratch.output(output);
        const firstTapOf = (index: number): number => position - filter.before + index * step;
        const weigh = (first: number, end: number, samples: number, origin: number): void =>
          kernel.weigh(
            wide,
            to + first * width,
            end - first,
            samples,
            firstTapOf(first) - origin,
            step,
            up,
            down,
            table,
            phases,
            taps,
            row,
          );
        const weighExtended = (first: number, end: number): void => {
          if (first >= end) return;
          const origin = Math.floor(firstTapOf(first)) - SPARE;
          const count = Math.floor(firstTapOf(end - 1)) + taps + SPARE - origin;
          kernel.extend(wide, extended, count, from, input.length, origin, causal);
          weigh(first, end, extended, origin);
        };
        if (input.length <= shortLength) return weighExtended(0, output.length);

        const outputsBefore = (tap: number): number =>
          Math.min(Math.max(0, Math.ceil((tap - firstTapOf(0)) / step)), output.length);
        const inner = outputsBefore(SPARE);
        const outer = outputsBefore(input.length - taps - SPARE);
        // A block reads a little more than its outputs need.
        const pairs = usesFft ? Math.floor((outer - inner - 8 * up) / (2 * hop * up)) : 0;
        let done = inner;
        if (pairs > up) {
          const work = scratch.bytes((1 + up + up * down) * 2 * BLOCK_SIZE * width);
          const blocks: Blocks = [BLOCK_SIZE, hop, twiddles(scratch, BLOCK_SIZE, wide), work];
          kernel.weighBlocks(
            wide,
            to + inner * width,
            pairs,
            from,
            firstTapOf(inner),
            up,
            down,
            table,
            phases,
            taps,
            row,
            ...blocks,
          );
          done += 2 * pairs * hop * up;
        }
        weighExtended(0, inner);
        weigh(done, outer, from, 0);
        weighExtended(outer, output.length);
      });
    }
  });
}
