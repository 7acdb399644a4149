import {
  concatSamples,
  SECOND_US,
  setTimingSpans,
  timingSpans,
  uniteEventFields,
  type Report,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { isDeepStrictEqual } from "node:util";

/** Two times that were each rounded to the microsecond may differ by this much. */
const ROUNDING_US = 1;

/** The last four are those of an event's channel. */
const COMPARED_FIELDS = ["constructor", "id", "fs", "gain", "units", "loc", "resp", "dist", "az", "baz", "pha"];

export const isAlike = (a: SeisChannel, b: SeisChannel): boolean =>
  COMPARED_FIELDS.every((field) => isDeepStrictEqual(Reflect.get(a, field), Reflect.get(b, field)));

/** One channel with the segments, notes, timing quality and event fields of several. The first gives the rest of its `misc`. */
function gathered(alike: readonly SeisChannel[]): SeisChannel {
  const channel = alike[0]!.with({ segments: alike.flatMap(({ segments }) => segments) });
  if (alike.length === 1) return channel;
  channel.notes = [...new Set(alike.flatMap(({ notes }) => notes))];
  setTimingSpans(channel, alike.flatMap(timingSpans));
  uniteEventFields(channel, alike);
  return channel;
}

/** Gathers the channels that differ in nothing that matters to their samples. */
function gatherAlike(channels: readonly SeisChannel[]): SeisChannel[] {
  const byId = new Map<string, SeisChannel[][]>();
  const groups: SeisChannel[][] = [];
  for (const channel of channels) {
    const namesakes = byId.get(channel.id) ?? [];
    const alike = namesakes.find((group) => isAlike(group[0]!, channel));
    if (alike) alike.push(channel);
    else {
      groups.push([channel]);
      byId.set(channel.id, [...namesakes, groups.at(-1)!]);
    }
  }
  return groups.map(gathered);
}

interface Run {
  readonly parts: Segment[];
  length: number;
}

/**
 * Sorts a channel's segments, and joins each to a run on whose grid it starts, within a tolerance. Overlaps stay.
 * `shiftUs` is the most that any sample moved.
 */
function joinRuns(channel: SeisChannel, toleranceUs: number): { channel: SeisChannel; shiftUs: number } {
  const { fs } = channel;
  const runs: Run[] = [];
  let open: Run[] = [];
  let shiftUs = 0;
  for (const segment of channel.segments.toSorted((a, b) => a.startUs - b.startUs)) {
    const lateUs = ({ parts, length }: Run): number => segment.startUs - parts[0]!.startUs - (length * SECOND_US) / fs;
    open = fs > 0 ? open.filter((run) => lateUs(run) <= toleranceUs) : [];
    const run = open.find((each) => lateUs(each) >= -toleranceUs && each.parts[0]!.rank === segment.rank);
    if (run) {
      shiftUs = Math.max(shiftUs, Math.abs(lateUs(run)));
      run.parts.push(segment);
      run.length += segment.samples.length;
    } else {
      runs.push({ parts: [segment], length: segment.samples.length });
      open.push(runs.at(-1)!);
    }
  }
  const segments = runs.map(({ parts }) => ({
    ...parts[0]!,
    samples: concatSamples(parts.map(({ samples }) => samples)),
  }));
  return { channel: channel.with({ segments }), shiftUs };
}

/** Undoes a division into days or files. No sample moves. */
export const rejoined = (channels: readonly SeisChannel[]): SeisChannel[] =>
  gatherAlike(channels).map((channel) => joinRuns(channel, ROUNDING_US).channel);

/** Like {@link rejoined}, and closes the offsets of under half an interval that records have, saying so. */
export function snapped(channels: readonly SeisChannel[], report: Report): SeisChannel[] {
  return gatherAlike(channels).map((whole) => {
    const { channel, shiftUs } = joinRuns(whole, SECOND_US / whole.fs / 2);
    if (shiftUs > ROUNDING_US) {
      const message = `${channel.id}: samples moved by up to ${Math.round(shiftUs)} µs, onto the grid of the trace that they continue`;
      report({ kind: "snapped", id: channel.id, message });
    }
    return channel;
  });
}

export const sampleBytes = (channels: readonly SeisChannel[]): number =>
  channels.reduce((sum, { segments }) => segments.reduce((bytes, { samples }) => bytes + samples.byteLength, sum), 0);
