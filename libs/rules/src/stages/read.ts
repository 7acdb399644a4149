import {
  areApart,
  daySpan,
  overlaps,
  SECOND_US,
  segmentSpan,
  uniteSpans,
  widened,
  type Finding,
  type SeisChannel,
  type Span,
} from "@seisq/core";
import { narrowed, type FileSamples, type Input } from "@seisq/sources";
import { hourDigests, reachOf } from "../shards/fingerprint.js";
import type { Covered } from "../shards/shrinkage.js";
import type { Cut } from "./cut.js";

/** What is known of a cut's source. It goes with the samples from stage to stage. */
export interface Origin {
  /** The files that gave samples. */
  readonly files: readonly string[];
  /** By id, where the source has samples, margins included, and half its sample interval. */
  readonly covered: Covered;
  /** A part of the source could not be read, so it may have more than was seen. */
  readonly inDoubt: boolean;
  /** The ids that were read from an archive that has this very span as complete. */
  readonly completeIds: readonly string[];
}

export interface ReadSamples {
  /** Not merged. */
  readonly channels: SeisChannel[];
  readonly origin: Origin;
  readonly findings: Finding[];
}

export const halfIntervalUs = (rateHz: number): number => (rateHz > 0 ? SECOND_US / rateHz / 2 : 0);

export function spansOfSegments(channels: readonly SeisChannel[]): Span[] {
  const spans: Span[] = [];
  for (const { segments, fs } of channels) for (const segment of segments) spans.push(segmentSpan(segment, fs));
  return spans;
}

/** The time that some channels cover. Jitter of up to half an interval is no gap. */
export function coverOf(channels: readonly SeisChannel[]): Span[] {
  const slackUs = Math.max(0, ...channels.map(({ fs }) => halfIntervalUs(fs)));
  const spans = spansOfSegments(channels);
  return areApart(spans, slackUs) ? spans : uniteSpans(spans, slackUs);
}

/** What was read for one cut. */
export function readStage({ ids, span, marginUs }: Cut, files: readonly FileSamples[]): ReadSamples {
  const whole = widened(span, marginUs);
  const channels = files
    .flatMap((file) => file.channels)
    .flatMap((channel) => (ids.includes(channel.id) ? channel.cut(whole) : []))
    .filter(({ segments }) => segments.length > 0);
  const covered = ids.map((id) => {
    const own = channels.filter((channel) => channel.id === id);
    return [id, { spans: coverOf(own), slackUs: Math.max(1, ...own.map(({ fs }) => halfIntervalUs(fs))) }] as const;
  });
  const concernsCut = ({ id, startUs = -Infinity, endUs = Infinity }: Finding): boolean =>
    (id === undefined || ids.includes(id)) && overlaps({ startUs, endUs }, whole);
  const findings = files.flatMap((file) => file.findings).filter(concernsCut);
  const origin: Origin = {
    files: [...new Set(channels.map(({ src }) => src))],
    covered: Object.fromEntries(covered),
    inDoubt: files.some(({ actual }) => !actual) || findings.some(({ kind }) => kind === "damaged"),
    completeIds: files
      .flatMap((file) => file.completeDays)
      .filter(({ day }) => daySpan(day).startUs === span.startUs && daySpan(day).endUs === span.endUs)
      .map(({ id }) => id),
  };
  return { channels, findings, origin };
}

/** The files that were read, as they really were. */
export const actualInputsOf = (files: readonly FileSamples[]): Input[] => files.flatMap(({ actual }) => actual ?? []);

/** Whether a cut's files were read by the very index that it was planned with, so that its fingerprint holds. */
export const isAsPlanned = ({ inputs }: Cut, actual: readonly Input[]): boolean =>
  actual.length === inputs.length &&
  actual.every(({ extents, findings }, at) => extents === inputs[at]!.extents && findings === inputs[at]!.findings);

/** The hourly digests of a cut's files as they really were. */
export function hoursOf({ ids, span, marginUs, config }: Cut, actual: readonly Input[]): Uint32Array {
  const reach = reachOf(span, marginUs);
  const inputs = actual.map((input) => narrowed(config.roots[input.root]!, input, ids, reach));
  return hourDigests(config.roots, inputs, ids, reach);
}
