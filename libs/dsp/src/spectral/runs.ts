import type { Segment, SeisChannel } from "@seisq/core";
import type { FilterJob } from "@seisq/kernels";
import { addFiniteJobs, releaseIfLong, SegmentArrays, withSamples } from "../common/support.js";

export function releaseSamples({ segments }: SeisChannel): void {
  for (const { samples } of segments) releaseIfLong(samples);
}

/**
 * Returns new segments at the same times, whose finite runs `transform` fills. Non-finite samples are treated as gaps
 * and copied. `worksInPlace` says that a job's output may be its input, which it then is with `reuse`.
 */
export function transformRuns(
  channel: SeisChannel,
  { reuse, worksInPlace }: { readonly reuse: boolean | undefined; readonly worksInPlace?: boolean },
  transform: (jobs: FilterJob[]) => void,
): Segment[] {
  const jobs: FilterJob[] = [];
  const arrays = reuse && worksInPlace ? undefined : new SegmentArrays();
  const segments = channel.segments.slice();
  for (let at = 0; at < segments.length; at++) {
    const { samples } = segments[at]!;
    const output = arrays?.like(samples) ?? samples;
    addFiniteJobs(jobs, samples, output);
    segments[at] = withSamples(segments[at]!, output);
  }
  transform(jobs);
  if (reuse && arrays) releaseSamples(channel);
  return segments;
}
