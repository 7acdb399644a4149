// Resampling that is followed by the removal of a response can use a short filter, which dims high frequencies. The
// inverse of the response undoes that droop at no cost, and its pre-filter removes the aliases near the Nyquist frequency.
import type { Samples } from "@seisq/core";
import { copyInto, filterPadded, firstNonFinite, release, type ComplexValues } from "@seisq/kernels";
import { allocateLike } from "../common/support.js";
import type { OperationOptions, TileOptions } from "../operation.js";
import { LruCache } from "./lru-cache.js";
import { gainOfResampler } from "./resample-filter.js";
import { runResampleJobs } from "./resample-jobs.js";
import type { Transfer } from "./smooth-values.js";

/** What an operation that can undo a droop needs of its input. */
export interface PassBand {
  /** It weakens what is above the first of these frequencies along half a cosine, and removes all above the second. */
  readonly flatHz: number;
  readonly highestHz: number;
  /** It can undo the droop only in segments that are longer than this. */
  readonly leastSeconds: number;
}

/** Says which segments of a channel are dimmed, and how to undo that. */
export interface Droop {
  /** The same name means the same `correction`. */
  readonly name: string;
  /** Times this, their spectrum is that of ordinary resampling. */
  readonly correction: Transfer;
  /** By a dimmed segment's samples: the same with {@link DROOP_PAD} more at each end, which undoing the droop needs. */
  readonly padded: ReadonlyMap<Samples, Samples>;
}

/** Options of a {@link DroopingResampler}. */
export interface DroopOptions extends OperationOptions, TileOptions {
  /** All samples are known to be finite. With `reuse`, long segments are then resampled in their own memory. */
  readonly isFinite?: boolean | undefined;
}

/** How far dimming spreads a sample. */
export const DROOP_PAD = 448;
/** The samples over which an end fades into the rest. */
const FADE = 512;
/** The samples at each end that are resampled in the ordinary way, and the size of the transform that dims them. */
const END = 2 * DROOP_PAD + FADE;
const END_TRANSFORM = 4096;

/** In cycles per output sample: the highest corners that a pass band may have, and where the dimmed ends fall to nothing. */
const FLAT_CYCLES = 0.41;
const HIGHEST_CYCLES = 0.45;
const EDGE_CYCLES = 0.475;
const EDGE_STEEPNESS = 200;
/** Outside these ratios of rates the short filter gains nothing, or finding its gain takes long. */
const MIN_STEP = 2;
const MAX_STEP = 100;

/** When a segment is resampled in its own memory, so many of the first outputs wait elsewhere until the end. */
const HEAD = 16_384;

const endFactors = new LruCache<ComplexValues & { byteLength: number }>(2 ** 20);

/** Resamples long segments with the short filter. */
export class DroopingResampler implements Droop {
  readonly name: string;
  readonly padded = new Map<Samples, Samples>();
  readonly #step: number;
  readonly #rateHz: number;
  readonly #leastCount: number;
  readonly #options: DroopOptions;
  #gains: [flat: (cycles: number) => number, drooping: (cycles: number) => number] | undefined;

  constructor(fromHz: number, toHz: number, { flatHz, highestHz, leastSeconds }: PassBand, options: DroopOptions) {
    this.#options = options;
    this.#step = fromHz / toHz;
    this.#rateHz = toHz;
    this.name = `droop ${this.#step}`;
    const isLowEnough = flatHz <= FLAT_CYCLES * toHz && highestHz <= HIGHEST_CYCLES * toHz;
    const isPossible = isLowEnough && this.#step >= MIN_STEP && this.#step <= MAX_STEP;
    this.#leastCount = isPossible ? Math.max(2 * END, Math.ceil(leastSeconds * toHz) + 1) : Infinity;
  }

  #gainAt(cycles: number): number {
    const [flat, drooping] = (this.#gains ??= [
      gainOfResampler(this.#step, "flat"),
      gainOfResampler(this.#step, "drooping"),
    ]);
    return drooping(cycles) / flat(cycles);
  }

  readonly correction: Transfer = (frequenciesHz) => ({
    re: frequenciesHz.map((frequencyHz) => 1 / this.#gainAt(frequencyHz / this.#rateHz)),
    im: new Float64Array(frequenciesHz.length),
  });

  #makeEndFactors(): ComplexValues & { byteLength: number } {
    const re = new Float64Array(END_TRANSFORM / 2 + 1).map((_, bin) => {
      const edge = Math.exp(-((bin / END_TRANSFORM / EDGE_CYCLES) ** EDGE_STEEPNESS));
      return edge > 0 ? edge * this.#gainAt(bin / END_TRANSFORM) : 0;
    });
    return { re, im: new Float64Array(re.length), byteLength: 2 * re.byteLength };
  }

  /**
   * Beyond a segment's end the samples count as 0, and that step has a droop of its own. So each end is resampled in
   * the ordinary way, dimmed along with the zeros beyond it, and faded into the rest.
   */
  #mendEnd(padded: Samples, input: Samples, position: number, isLast: boolean): void {
    const end = allocateLike(input, DROOP_PAD + END).fill(0);
    const dimmed = allocateLike(end);
    const output = isLast ? end.subarray(0, END) : end.subarray(DROOP_PAD);
    const skipped = isLast ? padded.length - 2 * DROOP_PAD - END : 0;
    runResampleJobs([{ input, output, position: position + skipped * this.#step }], this.#step, "flat");
    endFactors.use(
      this.name,
      () => this.#makeEndFactors(),
      (factors) => filterPadded([{ input: end, output: dimmed }], END_TRANSFORM, () => factors),
    );
    for (let fromEnd = 0; fromEnd < 2 * DROOP_PAD + FADE; fromEnd++) {
      const at = isLast ? padded.length - 1 - fromEnd : fromEnd;
      const own = dimmed[isLast ? dimmed.length - 1 - fromEnd : fromEnd]!;
      const faded = fromEnd - 2 * DROOP_PAD;
      padded[at] = faded < 0 ? own : own + (padded[at]! - own) * Math.sin((Math.PI * faded) / (2 * FADE)) ** 2;
    }
    release(end);
    release(dimmed);
  }

  #fill(output: Samples, input: Samples, position: number): void {
    runResampleJobs([{ input, output, position }], this.#step, "drooping", this.#options.pending);
  }

  /** Gives the padded result in a new array, or undefined if it is not all finite. */
  #intoNewArray(input: Samples, position: number, count: number): Samples | undefined {
    const padded = allocateLike(input, count + 2 * DROOP_PAD);
    const output = padded.subarray(DROOP_PAD, -DROOP_PAD);
    this.#fill(output, input, position);
    if (firstNonFinite(output) < count) return void release(padded);
    for (const isLast of [false, true]) this.#mendEnd(padded, input, position, isLast);
    if (this.#options.reuse) release(input);
    return padded;
  }

  /** Gives the padded result in the place of the first input samples. */
  #overInput(input: Samples, position: number, count: number): Samples {
    const inputFor = (end: number): Samples => input.subarray(0, Math.ceil((end + END) * this.#step));
    const head = allocateLike(input, DROOP_PAD + HEAD);
    this.#fill(head.subarray(DROOP_PAD), inputFor(HEAD), position);
    this.#mendEnd(head, inputFor(HEAD), position, false);
    const padded = input.subarray(0, count + 2 * DROOP_PAD);
    // The output is made in parts. The rate falls at least by half, so the part that begins at output sample n reads the input
    // from about sample 2n on. It writes only up to sample 1.5n, and so overwrites no input that is still needed.
    for (let first = HEAD; first < count;) {
      const end = Math.min(count, Math.floor(1.5 * first));
      this.#fill(padded.subarray(DROOP_PAD + first, DROOP_PAD + end), inputFor(end), position + first * this.#step);
      first = end;
    }
    this.#mendEnd(padded, input, position, true);
    copyInto(padded, head);
    release(head);
    return padded;
  }

  /** Gives `count` dimmed samples from `position` on. Undefined if they are too few for that, or not all finite. */
  resample(input: Samples, position: number, count: number): Samples | undefined {
    if (count < this.#leastCount) return undefined;
    const { reuse, isFinite } = this.#options;
    const isInPlace = reuse && isFinite && count >= 2 * HEAD;
    const padded = isInPlace ? this.#overInput(input, position, count) : this.#intoNewArray(input, position, count);
    const output = padded?.subarray(DROOP_PAD, -DROOP_PAD);
    if (output) this.padded.set(output, padded!);
    return output;
  }
}
