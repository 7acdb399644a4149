// What a day's samples say of their own quality, without any metadata.
import { medianOf, type Samples, type SeisChannel, type Span } from "@seisq/core";
import { countSpikes, type TileSums } from "@seisq/kernels";
import { forEachFiniteRun } from "../common/support.js";
import { clippingOf } from "./clipping.js";
import { deviationOf, hourlyDeviations, hoursOf } from "./hours.js";

/** Equal samples in a row are flat if they are at least so many, and last at least so long. */
const LEAST_FLAT_SAMPLES = 10;
const LEAST_FLAT_SECONDS = 1;

export interface SampleFigures {
  /** The standard deviation about the day's mean. It is null where it is no finite number. */
  readonly std: number | null;
  /** The median over the hours of the standard deviation within each. An earthquake hardly changes it. */
  readonly hourlyStd: number | null;
  readonly spikes: number;
  readonly flatSeconds: number;
  readonly clippedSamples: number;
  readonly clippedSeconds: number;
}

/** The number of samples in runs of at least `least` equal ones. Such a run holds two probes that are half of that apart. */
function flatSamplesIn(samples: Samples, least: number): number {
  const stride = least >> 1;
  let count = 0;
  for (let probe = 0; probe + stride < samples.length; probe += stride) {
    const value = samples[probe]!;
    if (samples[probe + stride] !== value) continue;
    let first = probe;
    let end = probe + 1;
    while (end < samples.length && samples[end] === value) end++;
    while (first > 0 && samples[first - 1] === value) first--;
    if (end - first >= least) count += end - first;
    probe = end - stride;
  }
  return count;
}

const figureOf = (value: number | null): number | null =>
  value !== null && Number.isFinite(value) ? Number(value.toPrecision(9)) : null;

/** `channels` are one id's merged samples within the span. `sums` are those that were taken as they were decoded. */
export function sampleFigures(channels: readonly SeisChannel[], span: Span, sums?: TileSums): SampleFigures {
  const hours = channels.flatMap((channel) => hoursOf(channel, span, sums));
  const std = deviationOf(hours);
  const clipping = clippingOf(hours);
  let spikes = 0;
  let flatSeconds = 0;
  for (const { segments, fs, sampleCount } of channels.filter(({ fs }) => fs > 0)) {
    const leastFlat = Math.max(LEAST_FLAT_SAMPLES, Math.ceil(LEAST_FLAT_SECONDS * fs));
    const isAllFinite =
      channels.length === 1 && Number.isFinite(std) && hours.reduce((sum, { count }) => sum + count, 0) === sampleCount;
    const addSpikes = (run: Samples): void => void (spikes += countSpikes(run));
    for (const { samples } of segments) {
      flatSeconds += flatSamplesIn(samples, leastFlat) / fs;
      if (isAllFinite) addSpikes(samples);
      else forEachFiniteRun(samples, addSpikes);
    }
  }
  return {
    std: figureOf(std),
    hourlyStd: figureOf(medianOf(hourlyDeviations(hours).filter(Number.isFinite))),
    spikes,
    flatSeconds: figureOf(flatSeconds)!,
    clippedSamples: clipping.samples,
    clippedSeconds: figureOf(clipping.seconds)!,
  };
}
