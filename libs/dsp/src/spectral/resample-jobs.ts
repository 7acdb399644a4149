import { groupBy } from "@seisq/core";
import { resampleRuns, type PendingPasses, type PolyphaseFilter, type ResampleJob } from "@seisq/kernels";
import { LruCache } from "./lru-cache.js";
import { designResampler, type ResamplerKind } from "./resample-filter.js";

const filters = new LruCache<PolyphaseFilter & { byteLength: number }>(8 * 2 ** 20);

const hasWideInput = ({ input }: ResampleJob): boolean => input instanceof Float64Array;

/** Fills the jobs' outputs, which have one sample for each `step` of their inputs. */
export function runResampleJobs(
  jobs: readonly ResampleJob[],
  step: number,
  kind: ResamplerKind,
  pending?: PendingPasses,
): void {
  if (jobs.length === 0) return;
  const groups = jobs.some(hasWideInput) ? groupBy(jobs, hasWideInput) : new Map([[false, jobs]]);
  for (const [wide, alike] of groups) {
    const make = (): PolyphaseFilter & { byteLength: number } => {
      const filter = designResampler(step, kind, wide);
      return { ...filter, byteLength: filter.weights.byteLength };
    };
    filters.use(`${step} ${kind} ${wide}`, make, (filter) => resampleRuns(alike, filter, pending));
  }
}
