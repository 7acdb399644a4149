import { arraysOf, type Samples, type Segment, type SeisChannel } from "@seisq/core";
import type { FilterJob } from "@seisq/kernels";
import { addFiniteJobs, allocateEachLike, releaseEach, withSamples } from "../common/support.js";

export function releaseSamples({ segments }: SeisChannel): void {
  releaseEach(arraysOf(segments));
}

const lengthOf = ({ length }: Samples): number => length;

/**
 * Returns new segments at the same times, whose finite runs `transform` fills. Non-finite samples are treated as gaps
 * and copied.
 */
export function transformRuns(
  channel: SeisChannel,
  reuse: boolean | undefined,
  transform: (jobs: FilterJob[]) => void,
): Segment[] {
  const jobs: FilterJob[] = [];
  const inputs = arraysOf(channel.segments);
  const outputs = allocateEachLike(inputs, inputs.map(lengthOf));
  const segments: Segment[] = [];
  for (const segment of channel.segments) {
    const output = outputs[segments.length]!;
    addFiniteJobs(jobs, segment.samples, output);
    segments.push(withSamples(segment, output));
  }
  transform(jobs);
  if (reuse) releaseSamples(channel);
  return segments;
}
