import {
  counted,
  filledSpans,
  sampleTimeUs,
  SeisqError,
  setFilledSpans,
  sliceSegment,
  type Segment,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { firstNonFinite } from "@seisq/kernels";
import type { OperationOptions } from "../operation.js";
import { ProcessingLog } from "../common/processing-log.js";
import { finiteMean } from "./mean.js";
import { isSkipped, addProcessingNote, writable } from "../common/support.js";

/** The default limit on the samples that one call adds to a channel. It is over a day at 1000 Hz. */
export const MAX_FILL_SAMPLES = 100_000_000;

export interface FillLimit {
  /** Adding more samples than this to one channel is an error; 100 million by default. */
  readonly maxFillSamples?: number;
}

export function checkFill(channel: SeisChannel, count: number, { maxFillSamples = MAX_FILL_SAMPLES }: FillLimit): void {
  if (count <= maxFillSamples) return;
  const limit = `the limit is ${counted(maxFillSamples, "sample")}`;
  throw new SeisqError("limit", `${channel.id}: filling would add ${counted(count, "sample")}, and ${limit}`);
}

/** The span of a segment's samples from `first` up to `end`. */
export function spanOf(segment: Pick<Segment, "startUs">, rateHz: number, first: number, end: number): Span {
  const startUs = sampleTimeUs(segment, rateHz, first);
  return { startUs, endUs: rateHz > 0 ? sampleTimeUs(segment, rateHz, end) : startUs + 1 };
}

function nanRuns({ samples }: Segment): [first: number, end: number][] {
  const runs: [number, number][] = [];
  for (let first = firstNonFinite(samples); first < samples.length;) {
    let end = first;
    while (Number.isNaN(samples[end])) end++;
    if (end > first) runs.push([first, end]);
    first = firstNonFinite(samples, Math.max(end, first + 1));
  }
  return runs;
}

/** Replaces each NaN by the channel's mean, or by 0 if all are NaN, and lists the spans under "filled" in `misc`. */
export function nanfillChannel<C extends SeisChannel>(channel: C, options: OperationOptions = {}): C {
  if (isSkipped(channel, true)) return channel.with();
  const mean = finiteMean(channel.segments.map(({ samples }) => samples));
  const what = `had no value; the channel's mean (${mean}) was filled in`;
  const log = new ProcessingLog();
  const spans = filledSpans(channel);
  const segments = channel.segments.map((segment) => {
    const samples = writable(segment.samples, options.reuse);
    for (const [first, end] of nanRuns(segment)) {
      samples.fill(mean, first, end);
      const span = spanOf(segment, channel.fs, first, end);
      spans.push(span);
      log.add("filled", what, span.startUs, span.endUs, end - first);
    }
    return { ...segment, samples };
  });
  const filled = addProcessingNote(channel.with({ segments }), "nanfill");
  setFilledSpans(filled, spans);
  log.flush(filled, options.report);
  return filled;
}

/** Turns each run of NaN into a gap. The result shares its samples with the input. */
export function splitAtNaN<C extends SeisChannel>(channel: C, options: OperationOptions = {}): C {
  const log = new ProcessingLog();
  const segments = channel.segments.flatMap((segment) => {
    const parts: Segment[] = [];
    let from = 0;
    for (const [first, end] of nanRuns(segment)) {
      parts.push(sliceSegment(segment, channel.fs, from, first));
      const { startUs, endUs } = spanOf(segment, channel.fs, first, end);
      log.add("dropped", "had no value, and became a gap", startUs, endUs, end - first);
      from = end;
    }
    parts.push(sliceSegment(segment, channel.fs, from, segment.samples.length));
    return parts.filter(({ samples }) => samples.length > 0);
  });
  const split = channel.with({ segments });
  log.flush(split, options.report);
  return split;
}
