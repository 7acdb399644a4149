import {
  arraysOf,
  compareText,
  groupBy,
  segmentSpan,
  toSamples,
  type Report,
  type Samples,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { release } from "@seisq/kernels";
import type { OperationOptions } from "../../operation.js";
import { ProcessingLog } from "../../common/processing-log.js";
import { byPrecedence, uniteFields } from "./fields.js";
import { groupByIdAndRate, groupByInstrument, nominalRate } from "./groups.js";
import { groupIntoRuns, incompatibleRates, piecesOf } from "./runs.js";
import { mergeAtOneRate, mergeIrregular, mergeRuns } from "./segments.js";

/** Shorter arrays are not worth releasing early. */
const LONG_ARRAY = 1 << 18;
/** A call with many more arguments than this would overflow the stack. */
const MAX_ARGUMENTS = 1000;

const isUsableGain = (gain: number): boolean => Number.isFinite(gain) && gain !== 0;

const hasSamples = ({ samples }: Segment): boolean => samples.length > 0;

/** Returns a channel's segments rescaled to another gain. */
function segmentsAtGain(channel: SeisChannel, gain: number, log: ProcessingLog): readonly Segment[] {
  const segments = channel.segments.every(hasSamples) ? channel.segments : channel.segments.filter(hasSamples);
  if (channel.gain === gain || !isUsableGain(gain)) return segments;
  const factor = gain / channel.gain;
  const what = `had a gain of ${channel.gain}, now brought to ${gain} by a factor of ${factor}`;
  return segments.map((segment) => {
    const { startUs, endUs } = segmentSpan(segment, channel.fs);
    log.add("rescaled", what, startUs, endUs, segment.samples.length);
    return { ...segment, samples: toSamples(new Float64Array(segment.samples).map((value) => value * factor)) };
  });
}

/** Samples cannot be rescaled to or from a gain that is 0 or not finite, so such channels get their own groups. */
function groupByGain(channels: readonly SeisChannel[]): SeisChannel[][] {
  return [...groupBy(channels, ({ gain }) => (isUsableGain(gain) ? 1 : gain)).values()];
}

/** Concatenates lists. For long lists it is several times as quick as `flat`. */
const joined = <Item>(lists: readonly (readonly Item[])[]): Item[] =>
  lists.length > MAX_ARGUMENTS ? lists.flat() : ([] as Item[]).concat(...lists);

/** The merged segments at a rate, or else the rates that are too far from it. */
function segmentsAt(rateHz: number, channels: readonly SeisChannel[], log: ProcessingLog): Segment[] | Set<number> {
  const lists = channels.map((channel) => segmentsAtGain(channel, channels[0]!.gain, log));
  if (!(rateHz > 0)) return mergeIrregular(joined(lists), log);
  if (channels.every(({ fs }) => fs === rateHz)) return mergeAtOneRate(joined(lists), rateHz, log);
  const runs = groupIntoRuns(joined(lists.map((list, at) => piecesOf(list, channels[at]!.fs))), rateHz);
  const incompatible = incompatibleRates(runs);
  return incompatible.size > 0 ? incompatible : mergeRuns(runs, log);
}

/**
 * Merges channels at one rate. If that would move some samples too far from their own times, returns the offending
 * rates instead.
 */
function mergeAt(rateHz: number, group: readonly SeisChannel[], report: Report | undefined): SeisChannel | Set<number> {
  const channels = byPrecedence(group);
  const log = new ProcessingLog();
  const segments = segmentsAt(rateHz, channels, log);
  if (segments instanceof Set) return segments;

  const merged = uniteFields(channels);
  merged.fs = rateHz;
  merged.segments = segments;
  log.flush(merged.note("merge", "processing"), report);
  return merged;
}

function mergeGroup(group: SeisChannel[], report: Report | undefined): SeisChannel[] {
  const merged: SeisChannel[] = [];
  for (let waiting = group; waiting.length > 0;) {
    const rateHz = nominalRate(waiting);
    let joining = waiting;
    let result = mergeAt(rateHz, joining, report);
    while (result instanceof Set) {
      const incompatible = result;
      joining = joining.filter(({ fs }) => !incompatible.has(fs));
      result = mergeAt(rateHz, joining, report);
    }
    merged.push(result);
    const done = new Set(joining);
    waiting = waiting.filter((channel) => !done.has(channel));
  }
  return merged;
}

function releaseCopied(inputs: readonly SeisChannel[], outputs: readonly SeisChannel[]): void {
  const arraysIn = (channels: readonly SeisChannel[]): Samples[] =>
    channels.flatMap(({ segments }) => arraysOf(segments));
  const long = arraysIn(inputs).filter(({ length }) => length >= LONG_ARRAY);
  const kept = long.length > 0 ? arraysIn(outputs) : [];
  for (const array of long) {
    const from = array.byteOffset;
    const to = array.byteOffset + array.byteLength;
    if (!kept.some(({ byteOffset, byteLength }) => byteOffset < to && from < byteOffset + byteLength)) release(array);
  }
}

/**
 * Merges channels of the same id, rate, location, response and units, and drops empty ones. The result is sorted by id
 * and time, and its segments are sorted and do not overlap. It may share samples with the input.
 *
 * A segment joins the run before it if it starts within half an interval of that run's grid. Where samples overlap,
 * equal ones count once, a number beats NaN, and the higher rank wins. Of equal ranks, the data that ends first moves
 * by up to 4 samples if that makes the overlap equal; otherwise each point takes the mean of its distinct values.
 * Rates within 1e-5 of each other become one, if no sample then lies over half an interval from its own time.
 */
export function mergeChannels(channels: Iterable<SeisChannel>, options: OperationOptions = {}): SeisChannel[] {
  const inputs = [...channels]
    .filter(({ segments }) => segments.some(hasSamples))
    .sort((a, b) => compareText(a.id, b.id) || a.fs - b.fs);
  const merged = groupByIdAndRate(inputs)
    .flatMap((group) => groupByInstrument(group, options.report))
    .flatMap(groupByGain)
    .flatMap((group) => mergeGroup(group, options.report));
  if (options.reuse) releaseCopied(inputs, merged);
  const startUs = (channel: SeisChannel): number => channel.segments[0]!.startUs;
  return merged.sort(
    (a, b) => compareText(a.id, b.id) || startUs(a) - startUs(b) || a.fs - b.fs || compareText(a.units, b.units),
  );
}
