// Decodes downloaded records into channels and attaches their metadata.
import {
  channelFieldsOf,
  CONTRADICTION_KEY,
  contradictionOf,
  formatSpan,
  groundMotionText,
  isGroundMotion,
  joinSegments,
  overlaps,
  SECOND_US,
  SeisqError,
  warningsOfEpoch,
} from "@seisq/core";
import type { ChannelEpoch, Finding, Report, SeisChannel, Segment, Span } from "@seisq/core";
import { decodeRecords, scanRecords } from "@seisq/formats";
import { spanOfEpoch } from "../fdsn/stations.js";

/** The largest time shift that joining applied to any segment. The segments must be sorted. */
function largestShiftUs(segments: readonly Segment[], joined: readonly Segment[], rateHz: number): number {
  let run = 0;
  let length = 0;
  let largest = 0;
  for (const { startUs, samples } of segments) {
    if (length === joined[run]!.samples.length) {
      run++;
      length = 0;
    }
    largest = Math.max(largest, Math.abs(startUs - joined[run]!.startUs - (length * SECOND_US) / rateHz));
    length += samples.length;
  }
  return largest;
}

/** Decodes the records' samples within a span, sorted by time, as one channel for each rate. Overlaps are kept. */
export function decodeReceived(
  records: readonly Uint8Array[],
  span: Span,
  file: string,
  report: Report,
): SeisChannel[] {
  const bytes = records.length === 1 ? records[0]! : Buffer.concat(records);
  const { channels, findings } = decodeRecords(bytes, scanRecords(bytes, { file }), { file });
  findings.forEach((finding) => report(finding));
  return channels.map((whole) => {
    const { id, fs } = whole;
    const segments = whole.cut(span).segments.sort((a, b) => a.startUs - b.startUs);
    const channel = whole.with({ segments: joinSegments(segments, fs) }).note(file, "+source");
    for (const { message } of findings) channel.note(message, "warning");
    const shiftUs = Math.floor(largestShiftUs(segments, channel.segments, fs));
    if (shiftUs > 0) {
      const message = `${id}: records were joined, which moved samples by up to ${shiftUs} µs`;
      channel.note(message, "processing");
      report({ kind: "snapped", id, message });
    }
    return channel;
  });
}

export interface EpochPart {
  readonly channel: SeisChannel;
  /** Why the samples have no metadata. */
  readonly lack?: string;
  /** What is wrong with the epoch that it was given. */
  readonly warnings?: readonly Finding[];
}

/** Samples that are ground motion already get only their position. */
function describedBy(piece: SeisChannel, epoch: ChannelEpoch, msr: boolean): EpochPart {
  const { id } = piece;
  const fields = channelFieldsOf(epoch, { msr });
  const isCorrected = isGroundMotion(piece) && epoch.response !== undefined && !isGroundMotion(fields);
  const channel = piece.with(isCorrected ? { loc: fields.loc, name: fields.name } : fields);
  const contradiction = isCorrected ? "" : contradictionOf(epoch.response);
  if (contradiction) channel.misc.set(CONTRADICTION_KEY, contradiction);
  else channel.misc.delete(CONTRADICTION_KEY);
  const warnings = warningsOfEpoch(epoch);
  if (isCorrected) warnings.push({ kind: "warning", id, message: `${id}: ${groundMotionText(piece)}` });
  for (const { message } of warnings) channel.note(message, "warning");
  return { channel, warnings };
}

/** Divides a channel wherever its metadata changes, so that no sample gets the gain of another epoch. */
export function withMetadata(channel: SeisChannel, epochs: readonly ChannelEpoch[], msr: boolean): EpochPart[] {
  const own = epochs.filter(({ id }) => id === channel.id);
  const edges = [...new Set([-Infinity, Infinity, ...own.flatMap((epoch) => Object.values(spanOfEpoch(epoch)))])];
  edges.sort((a, b) => a - b);
  const parts = new Map<string, EpochPart>();
  for (const [index, endUs] of edges.slice(1).entries()) {
    const span = { startUs: edges[index]!, endUs };
    const piece = channel.cut(span);
    if (piece.segments.length === 0) continue;
    const covering = own.filter((epoch) => overlaps(spanOfEpoch(epoch), span));
    const versions = [...new Set(covering.map(({ startUs, endUs, site, ...rest }) => JSON.stringify(rest)))];
    const when = formatSpan({ startUs: piece.startUs, endUs: piece.lastUs });
    const lack = `${channel.id}: ${versions.length > 1 ? "epochs that disagree cover" : "no epoch covers"} ${when}`;
    const key = versions.length === 1 ? versions[0]! : lack;
    const earlier = parts.get(key)?.channel;
    if (earlier) earlier.segments = joinSegments([...earlier.segments, ...piece.segments], channel.fs);
    else if (versions.length === 1) parts.set(key, describedBy(piece, covering[0]!, msr));
    else parts.set(key, { channel: piece.note(lack, "warning"), lack });
  }
  return [...parts.values()];
}

/** Divides samples by their gain. Throws rather than pass counts off as ground motion. */
export function withoutGain({ channel, lack }: EpochPart): SeisChannel {
  const { id, gain, units } = channel;
  if (lack || (gain === 1 && !units))
    throw new SeisqError("no-metadata", `${lack ?? `${id}: no gain is stated`}; the method "FDSN" gives raw counts`);
  const segments = channel.segments.map((segment) => ({
    ...segment,
    samples: segment.samples.map((count) => count / gain),
  }));
  return channel.with({ segments, gain: 1 }).note(`divided by the gain, ${gain}`, "processing");
}
