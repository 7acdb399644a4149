import { kernelModule } from "../module.js";
import { TILE_SAMPLES, type PendingPasses } from "../pending-passes.js";
import { withScratch, type Scratch } from "../scratch.js";
import { isWide, type FilterJob, type Floats } from "../floats.js";
import { twiddles } from "./fourier.js";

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
/** The kernel blends a row of weights once for this many outputs of a phase. */
const OUTPUTS_PER_ROW = 1024;
/** The margin of samples at each end of a range, because the kernels may round positions differently. */
const SPARE = 2;

/** A job, with the addresses at which the kernels read and fill its arrays. */
interface PlacedJob {
  readonly job: ResampleJob;
  readonly from: number;
  readonly to: number;
}

class Resampler {
  readonly #filter: PolyphaseFilter;
  readonly #wide: boolean;
  readonly #width: number;
  readonly #up: number;
  readonly #down: number;
  readonly #phases: number;
  readonly #usesFft: boolean;
  /** Up to this many samples, an input is extended as a whole. */
  readonly #shortLength: number;
  // The addresses of the weights, of one blended row of them, and of an extended input.
  readonly #table: number;
  readonly #row: number;
  readonly #extended: number;

  constructor(filter: PolyphaseFilter, scratch: Scratch) {
    const { weights, taps, step, causal, ratio: [down, up] = [0, 0] } = filter;
    this.#filter = filter;
    this.#wide = isWide(weights);
    this.#width = weights.BYTES_PER_ELEMENT;
    this.#up = up;
    this.#down = down;
    this.#phases = weights.length / taps - 1;
    const hasFewPhases = up > 0 && up <= MAX_OUTPUT_PHASES && up * down <= MAX_SPECTRA;
    this.#usesFft = !causal && taps > MAX_SUMMED_TAPS * Math.max(1, step) && hasFewPhases;
    this.#shortLength = 4 * (taps + Math.ceil(step) + 2 * SPARE);
    this.#table = scratch.input(weights);
    this.#row = scratch.bytes(taps * this.#width);
    this.#extended = scratch.bytes(2 * this.#shortLength * this.#width);
  }

  /** The position in the input of the first weight of an output. */
  #firstTapOf({ position }: ResampleJob, index: number): number {
    return position - this.#filter.before + index * this.#filter.step;
  }

  /** Computes some outputs from the input's samples at an address, where the first is that of index `origin`. */
  #weigh({ job, to }: PlacedJob, first: number, end: number, samples: number, origin: number): void {
    const { step, taps } = this.#filter;
    const position = this.#firstTapOf(job, first) - origin;
    const output = to + first * this.#width;
    resample().weigh(
      this.#wide,
      output,
      end - first,
      samples,
      position,
      step,
      this.#up,
      this.#down,
      this.#table,
      this.#phases,
      taps,
      this.#row,
    );
  }

  /** Computes outputs whose weights reach past an end of the input. */
  #weighExtended(placed: PlacedJob, first: number, end: number): void {
    if (first >= end) return;
    const { job, from } = placed;
    const origin = Math.floor(this.#firstTapOf(job, first)) - SPARE;
    const count = Math.floor(this.#firstTapOf(job, end - 1)) + this.#filter.taps + SPARE - origin;
    resample().extend(this.#wide, this.#extended, count, from, job.input.length, origin, this.#filter.causal);
    this.#weigh(placed, first, end, this.#extended, origin);
  }

  /** Computes with the FFT as many outputs as fill whole blocks, and returns where they end. */
  #weighBlocks({ job, from, to }: PlacedJob, first: number, end: number): number {
    const { taps } = this.#filter;
    const up = this.#up;
    const down = this.#down;
    const hop = (BLOCK_SIZE - Math.ceil(taps / down) - 1) & ~3;
    // A block reads a little more than its outputs need.
    const pairs = Math.floor((end - first - 8 * up) / (2 * hop * up));
    if (pairs <= up) return first;
    withScratch((scratch) => {
      const work = scratch.bytes((1 + up + up * down) * 2 * BLOCK_SIZE * this.#width);
      const weights: Weights = [this.#table, this.#phases, taps, this.#row];
      const blocks: Blocks = [BLOCK_SIZE, hop, twiddles(scratch, BLOCK_SIZE, this.#wide), work];
      const position = this.#firstTapOf(job, first);
      resample().weighBlocks(
        this.#wide,
        to + first * this.#width,
        pairs,
        from,
        position,
        up,
        down,
        ...weights,
        ...blocks,
      );
    });
    return first + 2 * pairs * hop * up;
  }

  #runLong(placed: PlacedJob, pending: PendingPasses | undefined): void {
    const { job, from } = placed;
    const { input, output } = job;
    const { step, taps } = this.#filter;
    const outputsBefore = (tap: number): number =>
      Math.min(Math.max(0, Math.ceil((tap - this.#firstTapOf(job, 0)) / step)), output.length);
    const inner = outputsBefore(SPARE);
    const outer = outputsBefore(input.length - taps - SPARE);
    const outputsPerBlend = Math.max(1, this.#up) * OUTPUTS_PER_ROW;
    const tileOutputs = outputsPerBlend * Math.ceil(TILE_SAMPLES / step / outputsPerBlend);
    if (this.#usesFft) pending?.finishPart(input);
    for (
      let first = this.#usesFft ? this.#weighBlocks(placed, inner, outer) : inner;
      first < outer;
      first += tileOutputs
    ) {
      const end = Math.min(outer, first + tileOutputs);
      pending?.finishPart(input.subarray(0, Math.ceil(this.#firstTapOf(job, end)) + taps + SPARE));
      this.#weigh(placed, first, end, from, 0);
    }
    pending?.finishPart(input);
    this.#weighExtended(placed, 0, inner);
    this.#weighExtended(placed, outer, output.length);
  }

  /** `scratch` is flushed after each job. */
  run(jobs: readonly ResampleJob[], scratch: Scratch, pending: PendingPasses | undefined): void {
    for (const job of jobs) {
      const placed = { job, from: scratch.input(job.input), to: scratch.output(job.output) };
      if (job.input.length > this.#shortLength) this.#runLong(placed, pending);
      else {
        pending?.finishPart(job.input);
        this.#weighExtended(placed, 0, job.output.length);
      }
      scratch.flush();
    }
  }
}

/**
 * Resamples each input, mirrored past its ends. Weights, inputs and outputs are of one precision. The `pending` passes
 * over the inputs are finished on the way.
 */
export function resampleRuns(jobs: readonly ResampleJob[], filter: PolyphaseFilter, pending?: PendingPasses): void {
  withScratch((shared) => {
    const resampler = new Resampler(filter, shared);
    withScratch((scratch) => resampler.run(jobs, scratch, pending));
  });
}
