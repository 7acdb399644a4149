import type { Segment, SeisChannel } from "@seisq/core";
import type { FilterJob } from "@seisq/kernels";
import { allocateEachLike, forEachFiniteRun, releaseEach, withSamples } from "../common/support.js";

export function releaseSamples({ segments }: SeisChannel): void {
  releaseEach(segments.map(({ samples }) => samples));
}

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
  const inputs = channel.segments.map(({ samples }) => samples);
  const outputs = allocateEachLike(
    inputs,
    inputs.map(({ length }) => length),
  );
  const segments = channel.segments.map((segment, at) => {
    const input = segment.samples;
    const output = outputs[at]!;
    let done = 0;
    forEachFiniteRun(input, (run, first) => {
      for (; done < first; done++) output[done] = input[done]!;
      done += run.length;
      jobs.push({ input: run, output: run === input ? output : output.subarray(first, done) });
    });
    for (; done < input.length; done++) output[done] = input[done]!;
    return withSamples(segment, output);
  });
  transform(jobs);
  if (reuse) releaseSamples(channel);
  return segments;
}
