// Where each run of samples is a file, a window that is continuous across midnight stays one file. Longer recordings are
// divided into days.
import { DAY_US, SECOND_US, segmentSpan, type Report, type Segment, type SeisChannel } from "@seisq/core";
import type { SdsDay } from "../sds/keys.js";
import { isAlike, snapped } from "./joining.js";

export interface ChannelsOfDay extends SdsDay {
  readonly channels: readonly SeisChannel[];
}

/** The longest run that counts as a window. */
const MAX_WINDOW_US = DAY_US;

/** The first segment of the later channel, if it is the rest of a window with which the earlier one ends. */
function restOfWindow(earlier: SeisChannel, later: SeisChannel): Segment | undefined {
  const { fs } = earlier;
  const last = earlier.segments.at(-1);
  const [next] = later.segments;
  if (!last || !next || !(fs > 0) || !isAlike(earlier, later)) return undefined;
  const isContinuous = Math.abs(next.startUs - segmentSpan(last, fs).endUs) <= SECOND_US / fs / 2;
  return isContinuous && segmentSpan(next, fs).endUs - last.startUs <= MAX_WINDOW_US ? next : undefined;
}

/** Moves to a day the rest of each window that it ends with, from the day after it. The segments must be in order. */
export function joinWindows(
  day: readonly SeisChannel[],
  dayAfter: readonly SeisChannel[],
  report: Report,
): [day: SeisChannel[], dayAfter: SeisChannel[]] {
  const left = [...dayAfter];
  const completed = day.map((channel) => {
    for (const [index, later] of left.entries()) {
      const rest = restOfWindow(channel, later);
      if (!rest) continue;
      left[index] = later.with({ segments: later.segments.slice(1) });
      return snapped([channel, later.with({ segments: [rest] })], report)[0]!;
    }
    return channel;
  });
  return [completed, left.filter(({ segments }) => segments.length > 0)];
}

/** Applies {@link joinWindows} to days that come in order of channel and time. */
export function* withWindowsWhole(days: Iterable<ChannelsOfDay>, report: Report): Generator<ChannelsOfDay> {
  let held: ChannelsOfDay | undefined;
  for (const next of days) {
    if (held?.id === next.id && held.day + 1 === next.day) {
      const [channels, left] = joinWindows(held.channels, next.channels, report);
      yield { ...held, channels };
      held = left.length > 0 ? { ...next, channels: left } : undefined;
    } else {
      if (held) yield held;
      held = next;
    }
  }
  if (held) yield held;
}
