// A sample's day is decided by its own record's time. So the span is cut out first and merged by itself, and only then
// are the margins laid against it: whatever they hold, they move none of its samples.
import { EPOCH_KEY, type Quality } from "@seisq/archive";
import {
  adjoined,
  arraysOf,
  countSamples,
  formatSpan,
  GeoLoc,
  groupBy,
  isGroundMotion,
  LOWEST_RATE_KEY,
  overlaps,
  PZResp,
  sampleTimeUs,
  SCALED_KEY,
  segmentLike,
  segmentSpan,
  type Finding,
  type Report,
  type Samples,
  type Segment,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { mergeChannels, sampleStats, type KnownMoments } from "@seisq/dsp";
import { allocate, copyInto, release, type Moments, type TileSums } from "@seisq/kernels";
import type { SumsById } from "@seisq/sources";
import { spanOfChannel } from "@seisq/steps";
import type { Cut } from "./cut.js";
import { isOverruled } from "./describe.js";
import { countOverlaps } from "./overlap-count.js";
import { coverOf, halfIntervalUs, type Origin, type ReadSamples } from "./read.js";
import { refuseUnnamedSensors } from "./unnamed.js";

/** What one id has within the span itself. */
export interface SamplesInSpan {
  readonly cover: Span[];
  /** What to keep of samples that stay on their grid. Where a margin adjoins, it ends between two samples. */
  readonly bounds: Span;
  readonly rateHz: number;
  readonly quality: Omit<Quality, "gaps">;
  readonly nanCount: number;
  /** Those of its segments, if the first step uses them. */
  readonly moments?: readonly KnownMoments[] | undefined;
}

export interface Merged {
  /** With their margins. */
  readonly channels: SeisChannel[];
  readonly own: Readonly<Record<string, SamplesInSpan>>;
  readonly origin: Origin;
  readonly findings: Finding[];
}

/** Merging would rescale samples whose gains differ, so those stay apart. */
function mergeAsStored(channels: readonly SeisChannel[], report?: Report): SeisChannel[] {
  return [...groupBy(channels, kindOf).values()]
    .flatMap((group) => mergeChannels(group, { report }))
    .sort((a, b) => a.segments[0]!.startUs - b.segments[0]!.startUs);
}

function kindOf(channel: SeisChannel): string {
  const { gain, misc, units } = channel;
  const scale = isGroundMotion(channel) ? units : gain;
  return `${scale} ${misc.get(EPOCH_KEY) as string} ${misc.has(SCALED_KEY)} ${misc.get(LOWEST_RATE_KEY) as number}`;
}

function withoutMetadata(channel: SeisChannel): SeisChannel {
  const scale = isGroundMotion(channel) ? {} : { gain: 1, resp: new PZResp(), units: "" };
  const stripped = channel.with({ loc: new GeoLoc(), ...scale });
  stripped.misc.delete(EPOCH_KEY);
  return stripped;
}

function withTimes(moments: readonly Moments[], segments: readonly Segment[]): KnownMoments[] {
  const known: KnownMoments[] = [];
  for (const { startUs, samples } of segments) {
    const { sum, moment } = moments[known.length]!;
    known.push({ sum, moment, startUs, length: samples.length });
  }
  return known;
}

function qualityOf(
  channels: readonly SeisChannel[],
  overlapCount: number,
  wantsMoments: boolean,
  sums: TileSums | undefined,
): Pick<SamplesInSpan, "quality" | "nanCount" | "moments"> {
  const segments = channels.length === 1 ? channels[0]!.segments : channels.flatMap((channel) => channel.segments);
  // Moments are found again by their times, which tell them apart only within one channel.
  const moments: Moments[] | undefined = wantsMoments && channels.length === 1 ? [] : undefined;
  const { count, nanCount, mean, rms, min, max } = sampleStats(segments, moments, { rateHz: channels[0]!.fs, sums });
  const figure = (value: number): number | null => (Number.isFinite(value) ? value + 0 : null); // The sum turns -0 into 0.
  const rounded = (value: number): number | null => figure(Number(value.toPrecision(9)));
  return {
    nanCount,
    moments: moments && withTimes(moments, segments),
    quality: {
      samples: count,
      overlaps: overlapCount,
      mean: rounded(mean),
      rms: rounded(rms),
      min: figure(min),
      max: figure(max),
    },
  };
}

/** Adds a margin's segments to a channel, the nearest on the channel's own grid if it continues it. Says whether it does. */
function attach(channel: SeisChannel, margin: SeisChannel, isBefore: boolean, continuing: Set<Segment>): boolean {
  const { fs, segments } = channel;
  const [left, right] = isBefore ? [margin.segments, segments] : [segments, margin.segments];
  const last = left.at(-1)!;
  const first = right[0]!;
  const dueUs = segmentSpan(last, fs).endUs;
  if (fs > 0 && Math.abs(first.startUs - dueUs) <= halfIntervalUs(fs)) {
    // The day's own segment must stay the same object, since `continuing` may hold it.
    const joining = isBefore ? segmentLike(last, last.samples, sampleTimeUs(first, fs, -last.samples.length)) : last;
    channel.segments = left.with(-1, joining).concat(right);
    continuing.add(first);
    return true;
  }
  const clear = isBefore
    ? { startUs: -Infinity, endUs: first.startUs - 2 * halfIntervalUs(fs) }
    : { startUs: dueUs, endUs: Infinity };
  const added = margin.cut(clear).segments;
  channel.segments = isBefore ? added.concat(segments) : segments.concat(added);
  return false;
}

function joinRun(run: readonly Segment[]): Segment {
  const arrays = arraysOf(run);
  const view = adjoined(arrays);
  if (view) return segmentLike(run[0]!, view);
  const samples = allocate<Samples>(
    arrays.some((array) => array instanceof Float64Array) ? Float64Array : Float32Array,
    countSamples(run),
  );
  let filled = 0;
  for (const array of arrays) {
    copyInto(samples, array, filled);
    filled += array.length;
    release(array);
  }
  return segmentLike(run[0]!, samples);
}

/** Makes one segment of each with those that continue it. A day is copied once, for both of its margins. */
function joinContinuing(segments: readonly Segment[], continuing: ReadonlySet<Segment>): Segment[] {
  const joined: Segment[] = [];
  for (let first = 0, end = 1; first < segments.length; first = end++) {
    while (end < segments.length && continuing.has(segments[end]!)) end++;
    joined.push(end - first === 1 ? segments[first]! : joinRun(segments.slice(first, end)));
  }
  return joined;
}

function mergeId(
  { span, marginUs, route }: Cut,
  raw: readonly SeisChannel[],
  report: Report,
  sums: TileSums | undefined,
): { channels: SeisChannel[]; own: SamplesInSpan } | undefined {
  const within = (startUs: number, endUs: number): SeisChannel[] =>
    raw.map((channel) => channel.cut({ startUs, endUs }));
  const pieces = within(span.startUs, span.endUs);
  const findings: Finding[] = [];
  const overlapsOf = (): number => countOverlaps(pieces, span, findings);
  const channels = mergeAsStored(pieces, (finding) => findings.push(finding));
  if (channels.length === 0) return undefined;
  findings.forEach(report);
  channels.slice(1).forEach((channel, index) => {
    const { id } = channel;
    const shared = coverOf([channel]).find((piece) =>
      coverOf([channels[index]!]).some((other) =>
        overlaps({ ...piece, startUs: piece.startUs + halfIntervalUs(channel.fs) }, other),
      ),
    );
    if (shared)
      report({
        kind: "warning",
        id,
        message: `${id}, ${formatSpan(shared)}: samples of different rates or instruments overlap; all are kept`,
      });
  });
  const cover = coverOf(channels);
  const first = channels[0]!;
  const last = channels.reduce((a, b) => (b.lastUs > a.lastUs ? b : a));
  const firstUs = spanOfChannel(first).startUs;
  const { lastUs } = last;
  const figures = qualityOf(channels, overlapsOf(), route.usesMoments, sums);
  const adjoins = [false, false];
  const continuing = new Set<Segment>();
  const marginsBySide = marginUs > 0 ? [within(-Infinity, span.startUs), within(span.endUs, Infinity)] : [];
  for (const [side, margins] of marginsBySide.entries()) {
    const edge = side === 0 ? first : last;
    const margin = mergeAsStored(margins).find(
      (each) => Math.abs(each.fs - edge.fs) <= 1e-5 * edge.fs && kindOf(each) === kindOf(edge),
    );
    if (margin) adjoins[side] = attach(edge, margin, side === 0, continuing);
  }
  for (const edge of continuing.size > 0 ? new Set([first, last]) : [])
    edge.segments = joinContinuing(edge.segments, continuing);
  const bounds = {
    startUs: adjoins[0] ? firstUs - halfIntervalUs(first.fs) : span.startUs,
    endUs: Math.max(lastUs + halfIntervalUs(last.fs), adjoins[1] ? -Infinity : span.endUs),
  };
  return { channels, own: { cover, bounds, rateHz: first.fs, ...figures } };
}

/** `sums` has by id what was summed while these very arrays were decoded. */
export function mergeStage(cut: Cut, { channels, origin, findings: earlier }: ReadSamples, sums?: SumsById): Merged {
  const all: SeisChannel[] = [];
  const own: Record<string, SamplesInSpan> = {};
  const findings = [...earlier];
  for (const id of cut.ids) {
    const raw = channels.flatMap((channel) =>
      channel.id !== id ? [] : isOverruled(channel, cut.epochs) ? withoutMetadata(channel) : channel,
    );
    refuseUnnamedSensors(raw);
    const merged = mergeId(cut, raw, (finding) => findings.push(finding), sums?.get(id));
    if (!merged) continue;
    all.push(...merged.channels);
    own[id] = merged.own;
  }
  return { channels: all, own, origin, findings };
}
