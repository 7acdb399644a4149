import { kernelModule } from "../module.js";
import { withScratch, type Scratch } from "../scratch.js";
import { isWide, type FilterJob, type Floats } from "../floats.js";
import { ZeroSumFilter } from "./overlap-save.js";

const spline = kernelModule<{
  coarsen(wide: boolean, nodes: number, count: number, samples: number, weights: number): void;
  refine(wide: boolean, samples: number, count: number, nodes: number, weights: number): void;
}>("spline");

/** Samples for each coarse node. */
export const COARSE_STEP = 16;
/** The number of nodes that a B-spline spans. It adds that many nodes to a coarse filter's half-length. */
export const SPLINE_ORDER = 8;
const SPAN = COARSE_STEP * SPLINE_ORDER;
/** Node 0 is the first whose span holds a sample. */
const LEAD = SPAN - COARSE_STEP;
const TILE_NODES = 4096;

/** The gain of converting samples to nodes and back, at a frequency in cycles per node. */
export const splineGain = (cycles: number): number =>
  cycles === 0 ? 1 : (Math.sin(Math.PI * cycles) / (Math.PI * cycles)) ** (2 * SPLINE_ORDER);

/** The cardinal B-spline, by the recursion of Cox and de Boor. */
function bSpline(order: number, x: number): number {
  if (x < 0 || x >= order) return 0;
  return order === 1 ? 1 : (x * bSpline(order - 1, x) + (order - x) * bSpline(order - 1, x - 1)) / (order - 1);
}

let splineValues: number[] | undefined;

function coarsen(scratch: Scratch, nodes: Float64Array, input: Floats, weights: number): void {
  const from = scratch.input(input);
  const padded = scratch.arrayLike(input, SPAN);
  for (let node = 0; node < nodes.length;) {
    const first = node * COARSE_STEP - LEAD;
    const inside = first < 0 ? 0 : Math.floor((input.length - first - LEAD) / COARSE_STEP);
    const count = Math.max(1, Math.min(inside, TILE_NODES));
    if (inside < 1) padded.fill(0).set(input.subarray(Math.max(0, first), first + SPAN), Math.max(0, -first));
    const samples = inside < 1 ? padded.byteOffset : from + first * input.BYTES_PER_ELEMENT;
    spline().coarsen(isWide(input), nodes.byteOffset + 8 * node, count, samples, weights);
    node += count;
  }
}

function refine(scratch: Scratch, output: Floats, nodes: Float64Array, weights: number): void {
  const wide = isWide(output);
  const whole = Math.floor(output.length / COARSE_STEP);
  const body = output.subarray(0, whole * COARSE_STEP);
  const rest = output.subarray(whole * COARSE_STEP);
  const to = scratch.inPlace(body);
  for (let node = 0; node < whole; node += TILE_NODES) {
    const samples = to + node * COARSE_STEP * output.BYTES_PER_ELEMENT;
    spline().refine(wide, samples, Math.min(TILE_NODES, whole - node), nodes.byteOffset + 8 * node, weights);
  }
  if (rest.length === 0) return;
  const last = scratch.arrayLike(output, COARSE_STEP);
  last.fill(0).set(rest);
  spline().refine(wide, last.byteOffset, 1, nodes.byteOffset + 8 * whole, weights);
  rest.set(last.subarray(0, rest.length));
}

/**
 * A filter whose impulse response is long only at its lowest frequencies. It is the sum of a short filter on the
 * samples and a long one on coarse nodes, so both fit in the CPU caches. Both must have zero gain at 0 Hz, and the
 * coarse one also above a fifth of a cycle per node, where the splines begin to alias.
 */
export class TwoBandFilter {
  readonly #fine: ZeroSumFilter;
  readonly #coarse: ZeroSumFilter;

  constructor(fineTaps: Float64Array, coarseTaps: Float64Array) {
    this.#fine = new ZeroSumFilter(fineTaps);
    this.#coarse = new ZeroSumFilter(coarseTaps);
  }

  get byteLength(): number {
    return this.#fine.byteLength + this.#coarse.byteLength;
  }

  /** Convolves each input, taken as 0 past its ends, and multiplies by `gain`. A job's output may be its input. */
  apply(jobs: readonly FilterJob[], gain = 1): void {
    splineValues ??= Array.from({ length: SPAN }, (_, at) => bSpline(SPLINE_ORDER, at / COARSE_STEP));
    for (const job of jobs) {
      const { input, output } = job;
      withScratch((scratch) => {
        const weights = scratch.arrayLike(input, SPAN);
        weights.set(splineValues!);
        const count = Math.ceil((input.length + LEAD) / COARSE_STEP);
        const nodes = scratch.array(Float64Array, count);
        withScratch((inner) => coarsen(inner, nodes, input, weights.byteOffset));
        this.#fine.apply([job], gain);
        this.#coarse.apply([{ input: nodes, output: nodes }], gain);
        refine(scratch, output, nodes, weights.byteOffset);
      });
    }
  }
}
