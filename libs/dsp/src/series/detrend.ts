import { SECOND_US, withSegments, type Samples, type Segment, type SeisChannel } from "@seisq/core";
import { centredMoments, slopeOf, subtractLine, type Moments } from "@seisq/kernels";
import type { OperationOptions, TileOptions } from "../operation.js";
import { PolynomialFit, type Placed } from "./polynomial.js";
import {
  changeInTiles,
  checkOption,
  forEachFiniteRun,
  isSkipped,
  addProcessingNote,
  targetFor,
  withSamples,
  type Change,
} from "../common/support.js";

export const MAX_DETREND_DEGREE = 50;

export interface DemeanOptions {
  /**
   * Fit each segment separately, as is needed before filtering. By default there is one fit for the channel, across
   * gaps.
   */
  readonly perSegment?: boolean;
  /** Also process irregularly sampled channels, always with one fit. False by default. */
  readonly irregular?: boolean;
}

export interface DetrendOptions extends DemeanOptions {
  /** The degree of the polynomial, up to 50; 1 by default. It is lowered if there are too few samples. */
  readonly degree?: number;
}

/** What a caller may know already. No pass may be pending on the input. */
interface KnownOptions extends OperationOptions, TileOptions {
  /** Those of each segment. */
  readonly moments?: readonly Moments[];
}

type Subtract = (target: Samples, source: Placed) => void;

/** Maps the time that segments cover onto −1 to 1. */
function place(segments: readonly Segment[], rateHz: number): Placed[] {
  const stepUs = rateHz > 0 ? SECOND_US / rateHz : 0;
  const firstUs = segments.reduce((least, { startUs }) => Math.min(least, startUs), Infinity);
  const reachUs = ({ startUs, samples }: Segment): number => startUs - firstUs + (samples.length - 1) * stepUs;
  const halfUs = segments.reduce((most, segment) => Math.max(most, reachUs(segment)), 1) / 2;
  return segments.map(({ startUs, samples }) => ({
    samples,
    start: (startUs - firstUs) / halfUs - 1,
    step: stepUs / halfUs,
  }));
}

function finiteRuns({ samples, start, step }: Placed): Placed[] {
  const runs: Placed[] = [];
  forEachFiniteRun(samples, (run, first) => runs.push({ samples: run, start: start + first * step, step }));
  return runs;
}

/** A mean or a line, from one pass over the samples. */
function fitLine(placed: readonly Placed[], sloped: boolean): Subtract {
  const parts: { count: number; middle: number; step: number; sum: number; moment: number }[] = [];
  const add = ({ samples, start, step }: Placed, { sum, moment } = centredMoments(samples)): void => {
    parts.push({ count: samples.length, middle: start + (step * (samples.length - 1)) / 2, step, sum, moment });
  };
  for (const whole of placed) {
    const moments = centredMoments(whole.samples);
    if (Number.isFinite(moments.sum)) add(whole, moments);
    else for (const run of finiteRuns(whole)) add(run);
  }

  const total = parts.reduce((all, { count }) => all + count, 0) || 1;
  const mean = parts.reduce((all, { sum }) => all + sum, 0) / total;
  const centre = parts.reduce((all, { count, middle }) => all + count * middle, 0) / total;
  let variance = 0;
  let covariance = 0;
  for (const { count, middle, step, sum, moment } of parts) {
    variance += count * ((middle - centre) ** 2 + (step * step * (count * count - 1)) / 12);
    covariance += (middle - centre) * (sum - count * mean) + step * moment;
  }
  const slope = sloped && variance > 1e-28 * total ? covariance / variance : 0;
  return (target, { samples, start, step }) =>
    subtractLine(target, samples, mean + slope * (start - centre), slope * step);
}

function fitPolynomial(placed: readonly Placed[], degree: number): Subtract {
  const runs = placed.flatMap(finiteRuns);
  const count = runs.reduce((sum, { samples }) => sum + samples.length, 0);
  const fit = new PolynomialFit(runs, Math.min(degree, count - 1));
  return (target, source) => fit.subtract(target, source);
}

/** Subtracts one fit from some segments. */
function subtractJointFit(segments: readonly Segment[], rateHz: number, degree: number, reuse?: boolean): Segment[] {
  const placed = place(segments, rateHz);
  const subtract = degree > 1 ? fitPolynomial(placed, degree) : fitLine(placed, degree === 1);
  return segments.map((segment, at) => {
    const samples = targetFor(segment.samples, reuse);
    subtract(samples, placed[at]!);
    return withSamples(segment, samples);
  });
}

const subtractLineFrom: Change<{ source: Samples; start: number; slope: number }> = (target, line, first, end) =>
  subtractLine(target, line.source, line.start, line.slope, first, end);

/** Subtracts the mean or the line of one segment whose samples are all finite. */
function subtractOwnLine(
  segment: Segment,
  { sum, moment }: Moments,
  sloped: boolean,
  { reuse, pending }: KnownOptions,
): Segment {
  const { length } = segment.samples;
  const slope = sloped ? slopeOf(moment, length) : 0;
  const samples = targetFor(segment.samples, reuse);
  const start = sum / length - (slope * (length - 1)) / 2;
  changeInTiles(samples, pending, subtractLineFrom, { source: segment.samples, start, slope });
  return withSamples(segment, samples);
}

function subtractFit<C extends SeisChannel>(channel: C, degree: number, options: DemeanOptions & KnownOptions): C {
  const { fs } = channel;
  const { perSegment, reuse } = options;
  if (!perSegment || !(fs > 0))
    return channel.with({ segments: subtractJointFit(channel.segments, fs, degree, reuse) });
  const segments = channel.segments.slice();
  for (let at = 0; at < segments.length; at++) {
    const segment = segments[at]!;
    const moments = degree > 1 ? undefined : (options.moments?.[at] ?? centredMoments(segment.samples));
    segments[at] =
      moments && Number.isFinite(moments.moment)
        ? subtractOwnLine(segment, moments, degree === 1, options)
        : subtractJointFit([segment], fs, degree, reuse)[0]!;
  }
  return withSegments(channel, segments);
}

/** Subtracts the mean. NaN samples are ignored and kept. */
export function demeanChannel<C extends SeisChannel>(channel: C, options: DemeanOptions & KnownOptions = {}): C {
  if (isSkipped(channel, options.irregular)) return channel.with();
  return addProcessingNote(subtractFit(channel, 0, options), "demean", { perSegment: options.perSegment ?? false });
}

/** Subtracts the least-squares polynomial, fitted against the true sample times. NaN samples are ignored and kept. */
export function detrendChannel<C extends SeisChannel>(channel: C, options: DetrendOptions & KnownOptions = {}): C {
  const { degree = 1, perSegment = false } = options;
  const valid = Number.isInteger(degree) && degree >= 0 && degree <= MAX_DETREND_DEGREE;
  checkOption(valid, "detrend: degree", `a whole number from 0 to ${MAX_DETREND_DEGREE}`, degree);
  if (isSkipped(channel, options.irregular)) return channel.with();
  return addProcessingNote(subtractFit(channel, degree, options), "detrend", { degree, perSegment });
}
