// Cuts a day of a channel, or of a sensor's components together, into windows, and gives their spectra.
import {
  ALL_TIME,
  cutSegments,
  daySpan,
  filledSpans,
  joinSegments,
  SECOND_US,
  sliceSegment,
  subtractSpans,
  type Samples,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { allocate, copyInto, isInHeap, summarize, windowSpectra, type WindowSamples } from "@seisq/kernels";
import { forEachFiniteRun } from "../common/support.js";
import { designCorrelation, windowCountOf, type CorrelationMethod } from "./design.js";

/** The letters that say what became of each window. */
export const WINDOW_STATES = { used: "u", gap: "g", flat: "f", peak: "p", offGrid: "o" } as const;
type WindowState = (typeof WINDOW_STATES)[keyof typeof WINDOW_STATES];

/** The times at which a day's samples lie. */
export interface Grid {
  readonly rateHz: number;
  /** How long after midnight the first of them is due, as a share of an interval. */
  readonly offset: number;
}

/** Samples whose times differ by no more than this share of an interval are taken as simultaneous. */
const GRID_TOLERANCE = 0.01;
const RATE_ROUNDING = 1e-9;

export const isSameGrid = (a: Grid, b: Grid): boolean =>
  Math.abs(a.rateHz - b.rateHz) <= RATE_ROUNDING * a.rateHz && Math.abs(a.offset - b.offset) <= GRID_TOLERANCE;

/** Where a segment begins, in intervals from midnight. */
const positionOf = ({ startUs }: Segment, rateHz: number, day: number): number =>
  ((startUs - daySpan(day).startUs) * rateHz) / SECOND_US;

function gridOfSegment(segment: Segment, rateHz: number, day: number): Grid {
  const position = positionOf(segment, rateHz, day);
  return { rateHz, offset: position - Math.floor(position + GRID_TOLERANCE) };
}

interface Run {
  readonly segment: Segment;
  readonly rateHz: number;
}

/** The stretches of one id's channels in which every sample was measured. */
function measuredRuns(channels: readonly SeisChannel[]): Run[] {
  const runs: Run[] = [];
  for (const rateHz of new Set(channels.map(({ fs }) => fs).filter((fs) => fs > 0))) {
    const own = channels.filter(({ fs }) => fs === rateHz).sort((a, b) => a.startUs - b.startUs);
    const joined = joinSegments(
      own.flatMap(({ segments }) => segments.map(({ startUs, samples }) => ({ startUs, samples }))),
      rateHz,
    );
    const measured = subtractSpans([ALL_TIME], own.flatMap(filledSpans));
    for (const segment of measured.flatMap((span) => cutSegments(joined, rateHz, span)))
      forEachFiniteRun(segment.samples, ({ length }, first) =>
        runs.push({ segment: sliceSegment(segment, rateHz, first, first + length), rateHz }),
      );
  }
  return runs;
}

function gridOfRuns(runs: readonly Run[], day: number): Grid | undefined {
  const secondsOf = ({ segment, rateHz }: Run): number => segment.samples.length / rateHz;
  const longest = runs.reduce((best, run) => (secondsOf(run) > secondsOf(best) ? run : best), runs[0]!);
  return runs.length > 0 ? gridOfSegment(longest.segment, longest.rateHz, day) : undefined;
}

/** The grid of a channel's day, which is that of its longest stretch. Undefined if it has no measured samples. */
export const gridOfDay = (channels: readonly SeisChannel[], day: number): Grid | undefined =>
  gridOfRuns(measuredRuns(channels), day);

/** The same samples as Float32 in the kernels' memory. Those in Float64 lose their offset, which no window keeps. */
function forKernels(samples: Samples): Float32Array {
  if (samples instanceof Float32Array && isInHeap(samples)) return samples;
  const copy = allocate(Float32Array, samples.length);
  if (samples instanceof Float32Array) copyInto(copy, samples);
  else {
    const mean = summarize([samples]).sum / samples.length;
    for (let index = 0; index < samples.length; index++) copy[index] = samples[index]! - mean;
  }
  return copy;
}

/** The samples of each window in one component, or why it has none. */
function windowsOf(
  runs: readonly Run[],
  grid: Grid,
  day: number,
  method: CorrelationMethod,
): (Float32Array | WindowState)[] {
  const windows = new Array<Float32Array | WindowState>(windowCountOf(method)).fill(WINDOW_STATES.gap);
  for (const { segment, rateHz } of runs) {
    const length = Math.round(method.windowSeconds * rateHz);
    if (segment.samples.length < length) continue;
    const own = gridOfSegment(segment, rateHz, day);
    const firstIndex = Math.round(positionOf(segment, rateHz, day) - own.offset);
    const samples = isSameGrid(own, grid) ? forKernels(segment.samples) : undefined;
    for (const window of windows.keys()) {
      const first = Math.round(window * method.stepSeconds * rateHz) - firstIndex;
      if (first >= 0 && first + length <= segment.samples.length)
        windows[window] = samples?.subarray(first, first + length) ?? WINDOW_STATES.offGrid;
    }
  }
  return windows;
}

function varianceOf(runs: readonly Run[]): number {
  const arrays = runs.map(({ segment }) => segment.samples);
  const count = arrays.reduce((total, { length }) => total + length, 0);
  const { sum, sumOfSquares } = summarize(arrays);
  return count > 0 ? Math.max(0, sumOfSquares / count - (sum / count) ** 2) : 0;
}

/** The windows in which all samples of a channel are equal. After a filter, such a window would no longer look flat. */
export function flatWindowsOf(channel: SeisChannel, day: number, method: CorrelationMethod): number[] {
  const isFlat = (window: number): boolean => {
    const startUs = daySpan(day).startUs + window * method.stepSeconds * SECOND_US;
    const { segments } = channel.cut({ startUs, endUs: startUs + method.windowSeconds * SECOND_US });
    const count = segments.reduce((total, { samples }) => total + samples.length, 0);
    const first = segments[0]?.samples[0];
    const isWhole = count >= Math.max(2, method.windowSeconds * channel.fs - 1);
    return isWhole && segments.every(({ samples }) => !samples.some((value: number) => value !== first));
  };
  return Array.from({ length: windowCountOf(method) }, (_, window) => window).filter(isFlat);
}

export interface WindowSpectraOfDay {
  readonly grid: Grid;
  /** A letter of {@link WINDOW_STATES} for each window. */
  readonly windows: string;
  /** For each component. They come from `allocate`. */
  readonly spectra: readonly Float32Array[];
}

/**
 * Each component is the channels of one id. Several components share their windows and all weights, so that their
 * correlations can be rotated. The result is undefined if nothing was measured.
 */
export function spectraOfDay(
  components: readonly (readonly SeisChannel[])[],
  day: number,
  method: CorrelationMethod,
  flatWindows: ReadonlySet<number> = new Set(),
): WindowSpectraOfDay | undefined {
  const runs = components.map(measuredRuns);
  const grid = gridOfRuns(runs.flat(), day);
  if (!grid) return undefined;
  const design = designCorrelation(method, grid.rateHz);
  const byComponent = runs.map((own) => windowsOf(own, grid, day, method));
  const states: WindowState[] = [];
  const windows = byComponent[0]!.map((_, window): WindowSamples => {
    const own = byComponent.map((each) => each[window]!);
    const lack = own.find((each) => typeof each === "string");
    states.push(lack ?? (flatWindows.has(window) ? WINDOW_STATES.flat : WINDOW_STATES.used));
    return states[window] === WINDOW_STATES.used ? (own as Float32Array[]) : undefined;
  });
  const unit = Math.sqrt(runs.reduce((total, own) => total + varianceOf(own), 0)) || 1;
  const options = { componentCount: components.length, unit, peakLimit: method.rejectAbove };
  const { spectra, faults } = windowSpectra(design, windows, options);
  return {
    grid,
    spectra,
    windows: faults.map((fault, window) => (fault ? WINDOW_STATES[fault] : states[window])).join(""),
  };
}
