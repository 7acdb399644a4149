import { compareText, formatTime, sampleTimeUs, SECOND_US, type Segment, type SeisChannel } from "@seisq/core";

/** Summary statistics of a channel's samples. */
export interface ChannelSummary {
  readonly id: string;
  readonly fs: number;
  /** The times of the first and the last sample, in ISO 8601. */
  readonly start: string;
  readonly end: string;
  /** The number of samples, overlaps included. */
  readonly n: number;
  /** The number of runs without a gap or an overlap of more than half an interval. */
  readonly segments: number;
  /** Up to three values from the start of the earliest run, and from the end of the run that ends last. */
  readonly first: number[];
  readonly last: number[];
  /** Samples that are NaN do not count here. */
  readonly min: number;
  readonly max: number;
  readonly sum: number;
}

interface Run {
  readonly startUs: number;
  readonly parts: Segment[];
  length: number;
  /** Where its latest part ends, unrounded. */
  endUs: number;
}

const EDGE_SAMPLES = 3;

/** Each segment, in order of time, continues the first run whose latest part ends within half an interval of it. */
function findRuns(sorted: Segment[], rateHz: number): Run[] {
  const intervalUs = SECOND_US / rateHz;
  const runs: Run[] = [];
  let open: Run[] = [];
  for (const segment of sorted) {
    const { startUs, samples } = segment;
    open = open.filter(({ endUs }) => startUs - endUs <= intervalUs / 2);
    let run = open.find(({ endUs }) => endUs - startUs <= intervalUs / 2);
    if (!run) {
      run = { startUs, parts: [], length: 0, endUs: 0 };
      runs.push(run);
      open.push(run);
    }
    run.parts.push(segment);
    run.length += samples.length;
    run.endUs = startUs + samples.length * intervalUs;
  }
  return runs;
}

function statistics(segments: readonly Segment[]): Pick<ChannelSummary, "min" | "max" | "sum"> {
  let min = Infinity;
  let max = -Infinity;
  let sum = 0;
  for (const { samples } of segments) {
    for (let index = 0; index < samples.length; index++) {
      const value = samples[index]!;
      if (value < min) min = value;
      if (value > max) max = value;
      if (!Number.isNaN(value)) sum += value;
    }
  }
  return min <= max ? { min, max, sum } : { min: NaN, max: NaN, sum };
}

function summarize(id: string, fs: number, segments: readonly Segment[]): ChannelSummary {
  const sorted = segments.toSorted((a, b) => a.startUs - b.startUs);
  // An irregular channel has no gaps. It is one run that ends at its last sample.
  const runs =
    fs > 0 ? findRuns(sorted, fs) : [{ startUs: sorted.at(-1)!.startUs, parts: sorted, length: 1, endUs: 0 }];
  const lastUs = (run: Run): number => sampleTimeUs(run, fs, run.length - 1);
  const latest = runs.reduce((best, run) => (lastUs(run) >= lastUs(best) ? run : best));
  const head = runs[0]!.parts.slice(0, EDGE_SAMPLES).flatMap(({ samples }) => [...samples.subarray(0, EDGE_SAMPLES)]);
  const tail = latest.parts.slice(-EDGE_SAMPLES).flatMap(({ samples }) => [...samples.subarray(-EDGE_SAMPLES)]);
  return {
    id,
    fs,
    start: formatTime(sorted[0]!.startUs),
    end: formatTime(lastUs(latest)),
    n: sorted.reduce((count, { samples }) => count + samples.length, 0),
    segments: runs.length,
    first: head.slice(0, EDGE_SAMPLES),
    last: tail.slice(-EDGE_SAMPLES),
    ...statistics(sorted),
  };
}

/**
 * Describes channels as they were read: one item per id and rate, sorted, or with `perTrace` one per channel in the
 * order given. Channels without samples are left out.
 */
export function summarizeChannels(
  channels: Iterable<SeisChannel>,
  { perTrace = false }: { readonly perTrace?: boolean } = {},
): ChannelSummary[] {
  const groups = new Map<string | number, { id: string; fs: number; segments: Segment[] }>();
  for (const { id, fs, segments } of channels) {
    const key = perTrace ? groups.size : `${fs} ${id}`;
    const group = groups.get(key) ?? { id, fs, segments: [] };
    for (const segment of segments) if (segment.samples.length > 0) group.segments.push(segment);
    if (group.segments.length > 0) groups.set(key, group);
  }
  const summaries = [...groups.values()].map(({ id, fs, segments }) => summarize(id, fs, segments));
  return perTrace ? summaries : summaries.sort((a, b) => compareText(a.id, b.id) || a.fs - b.fs);
}
