// Helpers for reading samples, shared by whole-file reads and window reads.
import {
  FormatError,
  gapMatrixRuns,
  sampleTimeUs,
  SeisqError,
  type Place,
  type Run,
  type Samples,
  type Segment,
} from "@seisq/core";
import { allocate } from "@seisq/kernels";
import { arrayKind, type Width } from "./blosc-frame.js";
import type { StoredChannel } from "./waveforms-read.js";

/** Consecutive samples of a channel, starting at index `first`. */
export interface SampleRange {
  readonly first: number;
  readonly samples: Samples;
}

export function allocateSamples(width: Width, count: number, place: Place): Samples {
  try {
    return allocate<Samples>(arrayKind(width), count);
  } catch (cause) {
    throw new FormatError("limit", place, `there is no memory for ${count} samples`, { cause });
  }
}

/** The runs that a channel's time matrix describes in `count` samples. */
export function runsOf({ channel, t, tOffset }: StoredChannel, count: number, file: string): Run[] {
  try {
    const runs = gapMatrixRuns(t, channel.fs, count);
    if (
      runs.every((run) => [0, run.length].every((index) => Number.isSafeInteger(sampleTimeUs(run, channel.fs, index))))
    )
      return runs;
    throw new SeisqError("unsupported", "its times lie outside the years 1685 to 2255");
  } catch (cause) {
    if (!(cause instanceof SeisqError)) throw cause;
    throw new FormatError(cause.code, { file, byteOffset: tOffset }, `channel ${channel.id}: ${cause.message}`, {
      cause,
    });
  }
}

/** The number of samples according to the time matrix. */
export const statedCount = ({ channel, t }: StoredChannel): number =>
  channel.fs > 0 ? (t.at(-1)?.[0] ?? 0) : t.length;

/** Intersects the runs with the sample ranges, and returns views. Both lists must be in sample order. */
export function segmentsOf(runs: readonly Run[], rateHz: number, ranges: readonly SampleRange[]): Segment[] {
  const segments: Segment[] = [];
  let runIndex = 0;
  let rangeIndex = 0;
  while (runIndex < runs.length && rangeIndex < ranges.length) {
    const run = runs[runIndex]!;
    const range = ranges[rangeIndex]!;
    const runEnd = run.first + run.length;
    const first = Math.max(run.first, range.first);
    const end = Math.min(runEnd, range.first + range.samples.length);
    if (first < end) {
      const whole = end - first === range.samples.length; // Only the array itself can be released.
      segments.push({
        startUs: sampleTimeUs(run, rateHz, first - run.first),
        samples: whole ? range.samples : range.samples.subarray(first - range.first, end - range.first),
      });
    }
    if (end === runEnd) runIndex++;
    else rangeIndex++;
  }
  return segments;
}
