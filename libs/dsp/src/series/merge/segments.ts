import { arraysOf, SECOND_US, type Segment } from "@seisq/core";
import type { ProcessingLog } from "../../common/processing-log.js";
import { resolveOverlaps, joinSamples } from "./overlaps.js";
import { compareValues, endOf, groupIntoRuns, logChange, offsetUs, piecesOf, type Run } from "./runs.js";
import { DUPLICATE, deduplicateAndShift, type ShiftBounds } from "./shifts.js";

/** Start times are rounded to microseconds, so two times on the same grid may differ from it by this much. */
export const ROUNDING_US = 1;
export const SNAPPED = "moved by up to half an interval, onto the grid of earlier data";

function shiftBoundsOf(run: Run, before: Segment | undefined, nextUs: number): ShiftBounds {
  const position = (timeUs: number): number => ((timeUs - run.startUs) * run.rateHz) / SECOND_US;
  return { first: before ? position(before.startUs) + before.samples.length : -Infinity, end: position(nextUs) };
}

/** Appends the segments of runs: sorted, and without overlap or rank. The next samples after the runs begin at `nextUs`. */
function appendRuns(segments: Segment[], runs: readonly Run[], nextUs: number, log: ProcessingLog): void {
  const adjusted = `had a slightly different rate, now taken as ${runs[0]?.rateHz} Hz`;
  for (let position = 0; position < runs.length; position++) {
    const run = runs[position]!;
    for (const piece of run.pieces) {
      if (piece.rateHz !== run.rateHz) logChange(log, "rate-adjusted", adjusted, run, piece.index, endOf(piece));
      if (Math.abs(offsetUs(run, piece, 0)) > ROUNDING_US)
        logChange(log, "snapped", SNAPPED, run, piece.index, endOf(piece));
    }
    if (run.overlaps) {
      const bounds = shiftBoundsOf(run, segments.at(-1), runs[position + 1]?.startUs ?? nextUs);
      const pieces = deduplicateAndShift(run, bounds, log);
      for (const segment of resolveOverlaps(run, pieces, log)) segments.push(segment);
    } else segments.push({ startUs: run.startUs, samples: joinSamples(arraysOf(run.pieces)) });
  }
}

/** The segments of runs: sorted, and without overlap or rank. */
export function mergeRuns(runs: readonly Run[], log: ProcessingLog): Segment[] {
  const segments: Segment[] = [];
  appendRuns(segments, runs, Infinity, log);
  return segments;
}

/** A segment that begins so many intervals after all earlier ones have ended cannot join their run. */
const CLEAR_INTERVALS = 1.25;

const byStart = (a: Segment, b: Segment): number => a.startUs - b.startUs;

/**
 * Does what `mergeRuns` does, for segments that all have the same rate. It sorts their list. A day may have tens of
 * thousands of fragments, so only those that come close to another are made into runs.
 */
export function mergeAtOneRate(all: Segment[], rateHz: number, log: ProcessingLog): Segment[] {
  const intervalUs = SECOND_US / rateHz;
  const segments: Segment[] = [];
  let first = 0;
  let clearUs = -Infinity;
  all.sort(byStart);
  for (let at = 0; at < all.length; at++) {
    const { startUs, samples } = all[at]!;
    clearUs = Math.max(clearUs, startUs + (samples.length + CLEAR_INTERVALS) * intervalUs + ROUNDING_US);
    const nextUs = at + 1 < all.length ? all[at + 1]!.startUs : Infinity;
    if (nextUs <= clearUs) continue;
    if (first === at) segments.push({ startUs, samples });
    else appendRuns(segments, groupIntoRuns(piecesOf(all.slice(first, at + 1), rateHz), rateHz), nextUs, log);
    first = at + 1;
  }
  return segments;
}

/** The union of irregular samples, by time and then by value. */
export function mergeIrregular(segments: readonly Segment[], log: ProcessingLog): Segment[] {
  const compare = (a: Segment, b: Segment): number =>
    a.startUs - b.startUs || compareValues(a.samples[0]!, b.samples[0]!);
  const single = segments.flatMap(({ startUs, samples }) =>
    Array.from(samples, (_, at) => ({ startUs, samples: samples.subarray(at, at + 1) })),
  );
  return single.sort(compare).filter((segment, at) => {
    if (at === 0 || compare(single[at - 1]!, segment) !== 0) return true;
    log.add("duplicate", DUPLICATE, segment.startUs, segment.startUs + 1, 1);
    return false;
  });
}
