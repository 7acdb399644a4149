import {
  clipSpans,
  counted,
  filledSpans,
  formatTime,
  lastSampleUs,
  sampleTimeUs,
  SECOND_US,
  SeisqError,
  setFilledSpans,
  type Segment,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { copyInto } from "@seisq/kernels";
import type { OperationOptions } from "../operation.js";
import { checkFill, spanOf, type FillLimit } from "./fill.js";
import { ProcessingLog } from "../common/processing-log.js";
import { finiteMean } from "./mean.js";
import { allocateLike, checkOption, isSkipped, addProcessingNote } from "../common/support.js";

/** The first or last of the channels' own starts or ends, or a time in microseconds since 1970. */
export type SyncTime = "first" | "last" | number;

export interface SyncOptions extends FillLimit {
  /** "last" by default. */
  readonly start?: SyncTime;
  /** The end is inclusive. "none" by default, which leaves the ends unchanged. */
  readonly end?: SyncTime | "none";
  /** Extend channels that start later or end earlier with their mean. True by default. */
  readonly pad?: boolean;
}

function resolve(option: string, time: SyncTime, timesUs: readonly number[]): number {
  const valid = time === "first" || time === "last" || Number.isFinite(time);
  checkOption(valid, `sync: ${option}`, '"first", "last" or a time in microseconds', time);
  if (typeof time === "number") return Math.round(time);
  return timesUs.reduce((a, b) => (time === "first" ? Math.min(a, b) : Math.max(a, b)));
}

function extend(segment: Segment, rateHz: number, before: number, after: number, value: number): Segment {
  if (before + after === 0) return segment;
  const end = before + segment.samples.length;
  const samples = allocateLike(segment.samples, end + after)
    .fill(value, 0, before)
    .fill(value, end);
  copyInto(samples, segment.samples, before);
  return { ...segment, startUs: sampleTimeUs(segment, rateHz, -before), samples };
}

/** Pads a channel that is already cut. */
function padTo(channel: SeisChannel, fromUs: number, toUs: number, options: FillLimit & OperationOptions): void {
  const { fs, segments, startUs, lastUs } = channel;
  // Sample times are rounded to the microsecond, so what rounds to the limit still fits.
  const fitting = (roomUs: number): number => Math.floor(((roomUs + 0.499) * fs) / SECOND_US);
  const before = fitting(startUs - fromUs);
  const latest = segments.findLastIndex((segment) => lastSampleUs(segment, fs) === lastUs);
  const { startUs: latestUs, samples: latestSamples } = segments[latest]!;
  const after = Number.isFinite(toUs) ? Math.max(0, fitting(toUs - latestUs) + 1 - latestSamples.length) : 0;
  if (before + after === 0) return;
  checkFill(channel, before + after, options);

  const earliest = segments.findIndex((segment) => segment.startUs === startUs);
  const mean = finiteMean(segments.map(({ samples }) => samples));
  const log = new ProcessingLog();
  const filled = filledSpans(channel);
  const mark = (segment: Segment, first: number, end: number): void => {
    if (first === end) return;
    const span: Span = spanOf(segment, fs, first, end);
    filled.push(span);
    log.add("filled", `padded the channel with its mean (${mean})`, span.startUs, span.endUs, end - first);
  };
  channel.segments = segments.map((segment, at) => {
    const head = at === earliest ? before : 0;
    const tail = at === latest ? after : 0;
    const padded = extend(segment, fs, head, tail, mean);
    mark(padded, 0, head);
    mark(padded, padded.samples.length - tail, padded.samples.length);
    return padded;
  });
  setFilledSpans(channel, filled);
  log.flush(channel, options.report);
}

/**
 * Cuts and pads channels to a common start and, if asked, end. Inner gaps stay, and nothing is interpolated, so starts
 * still differ by less than an interval. Channels left empty are dropped. The result may share samples with the input.
 */
export function syncChannels<C extends SeisChannel>(
  channels: Iterable<C>,
  options: SyncOptions & OperationOptions = {},
): C[] {
  const { start = "last", end = "none", pad = true } = options;
  const nonEmpty = [...channels]
    .filter((channel) => !isSkipped(channel, true))
    .map((channel) => channel.with({ segments: channel.segments.filter(({ samples }) => samples.length > 0) }));
  if (nonEmpty.length === 0) return [];
  const startsUs = nonEmpty.map(({ startUs }) => startUs);
  const endsUs = nonEmpty.map(({ lastUs }) => lastUs);
  const fromUs = resolve("start", start, startsUs);
  const toUs = end === "none" ? Infinity : resolve("end", end, endsUs);
  const times = { start: formatTime(fromUs), end: end === "none" ? end : formatTime(toUs) };
  if (toUs <= fromUs)
    throw new SeisqError("bad-argument", `sync: the end (${times.end}) must be after the start (${times.start})`);

  const window = { startUs: fromUs, endUs: toUs + 1 };
  return nonEmpty.flatMap((channel) => {
    const cut = addProcessingNote(channel.cut(window), "sync", { ...times, pad });
    if (cut.segments.length === 0) {
      const { id, sampleCount: count, startUs, lastUs } = channel;
      const message = `${id}: dropped with its ${counted(count, "sample")}, as none lies in the span to keep`;
      options.report?.({ kind: "dropped", message, id, count, startUs, endUs: lastUs + 1 });
      return [];
    }
    setFilledSpans(cut, clipSpans(filledSpans(cut), window));
    if (pad && cut.fs > 0) padTo(cut, fromUs, toUs, options);
    return [cut];
  });
}
