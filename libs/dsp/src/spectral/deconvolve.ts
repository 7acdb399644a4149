import { groupBy } from "@seisq/core";
import { filterPadded, powerOfTwoFrom, WHOLE_TRANSFORM_SIZE, type ComplexValues, type FilterJob } from "@seisq/kernels";
import { finiteKernel, type Kernel } from "./finite-kernel.js";
import { LruCache } from "./lru-cache.js";
import { inverseFactors, type Inversion } from "./response-design.js";

/** An inversion, and how to apply it. */
export interface Deconvolution extends Inversion {
  /** The cache key for `transfer` and `target`. The same name must mean the same functions. */
  readonly name: string;
  /** The half-length of a finite kernel, in samples. Without it, every run is transformed whole. */
  readonly reach?: number;
  readonly gain?: number;
}

const kernels = new LruCache<Kernel>(48 * 2 ** 20);
const spectra = new LruCache<ComplexValues & { byteLength: number }>(16 * 2 ** 20);

const paddedSizeOf = ({ input }: FilterJob): number => powerOfTwoFrom(2 * input.length);

/**
 * Runs longer than `reach` are filtered with the finite kernel, so that their result does not depend on where they were
 * cut. A shorter run is always read whole by every shard that it touches, so it is transformed whole, padded to at
 * least twice its length. A job's output may be its input.
 */
export function deconvolve(jobs: readonly FilterJob[], how: Deconvolution): void {
  const { name, rateHz, level, preFilter, reach = Infinity, gain } = how;
  const key = `${name} ${rateHz} ${level} ${preFilter?.join()}`;
  const long: FilterJob[] = [];
  const short: FilterJob[] = [];
  for (const job of jobs) (job.input.length > reach ? long : short).push(job);
  if (long.length > 0) {
    const make = (): Kernel => finiteKernel(how, reach);
    kernels.use(`${key} ${reach}`, make, (filter) => filter.apply(long, gain));
  }
  for (const [size, alike] of groupBy(short, paddedSizeOf)) {
    const make = (): ComplexValues & { byteLength: number } => {
      const { re, im } = inverseFactors(how, size)(0, 1, size / 2 + 1);
      return { re, im, byteLength: 2 * re.byteLength };
    };
    if (size > WHOLE_TRANSFORM_SIZE) filterPadded(alike, size, inverseFactors(how, size), gain);
    else spectra.use(`${key} ${size}`, make, (factors) => filterPadded(alike, size, () => factors, gain));
  }
}
