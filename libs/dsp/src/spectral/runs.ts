import type { Samples, Segment, SeisChannel } from "@seisq/core";
import { allocate, finiteRuns, release, type FilterJob } from "@seisq/kernels";

export const allocateLike = (samples: Samples, length = samples.length): Samples =>
  samples instanceof Float64Array ? allocate(Float64Array, length) : allocate(Float32Array, length);

export function releaseSamples({ segments }: SeisChannel): void {
  for (const { samples } of segments) release(samples);
}

export const hasRegularSamples = (channel: SeisChannel): boolean => channel.fs > 0 && channel.sampleCount > 0;

export function groupedBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}

/** New segments at the same times, which `transform` fills run by run. What is not finite is a gap, and stays. */
export function transformRuns(
  channel: SeisChannel,
  reuse: boolean | undefined,
  transform: (jobs: FilterJob[]) => void,
): Segment[] {
  const jobs: FilterJob[] = [];
  const segments = channel.segments.map((segment) => {
    const [input, output] = [segment.samples, allocateLike(segment.samples)];
    let done = 0;
    for (const [first, end] of finiteRuns(input)) {
      for (; done < first; done++) output[done] = input[done]!;
      jobs.push({ input: input.subarray(first, end), output: output.subarray(first, end) });
      done = end;
    }
    output.set(input.subarray(done), done);
    return { ...segment, samples: output };
  });
  transform(jobs);
  if (reuse) releaseSamples(channel);
  return segments;
}
