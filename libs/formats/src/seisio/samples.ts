// What reading a whole file and reading a window share.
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
import type { Slot } from "./waveforms-read.js";

/** Samples that follow each other in a channel, from the one with index `first`. */
export interface Stretch {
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
export function runsOf({ channel, t, tOffset }: Slot, count: number, file: string): Run[] {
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
export const statedCount = ({ channel, t }: Slot): number => (channel.fs > 0 ? (t.at(-1)?.[0] ?? 0) : t.length);

/** The parts of runs that the stretches hold, as views. Both lists are in the order of the samples. */
export function segmentsOf(runs: readonly Run[], rateHz: number, stretches: readonly Stretch[]): Segment[] {
  const segments: Segment[] = [];
  for (let [runIndex, stretchIndex] = [0, 0]; runIndex < runs.length && stretchIndex < stretches.length;) {
    const run = runs[runIndex]!;
    const stretch = stretches[stretchIndex]!;
    const runEnd = run.first + run.length;
    const first = Math.max(run.first, stretch.first);
    const end = Math.min(runEnd, stretch.first + stretch.samples.length);
    if (first < end) {
      const whole = end - first === stretch.samples.length; // Only the array itself can be released.
      segments.push({
        startUs: sampleTimeUs(run, rateHz, first - run.first),
        samples: whole ? stretch.samples : stretch.samples.subarray(first - stretch.first, end - stretch.first),
      });
    }
    if (end === runEnd) runIndex++;
    else stretchIndex++;
  }
  return segments;
}
