import {
  counted,
  formatTime,
  SECOND_US,
  segmentLike,
  SeisqError,
  withSegments,
  type Samples,
  type Segment,
  type SeisChannel,
} from "@seisq/core";
import { firstNonFinite, type ResampleJob } from "@seisq/kernels";
import type { OperationOptions, TileOptions } from "../operation.js";
import { forEachFiniteRun, isSkipped, releaseIfLong, SegmentArrays } from "../common/support.js";
import { DroopingResampler, type Droop, type DroopOptions, type PassBand } from "./droop.js";
import { ROUNDING_US, TimeGrid } from "./grid.js";
import { causalDelay, HALF_WIDTH, type ResamplerKind } from "./resample-filter.js";
import { runResampleJobs } from "./resample-jobs.js";

/** Options of {@link resampleChannel}. */
export interface ResampleOptions {
  /** The new rate, in Hz. */
  readonly rate: number;
  /** Use a minimum-phase filter, which puts no energy before an onset but delays it. False by default. */
  readonly causal?: boolean;
}

const MAX_DECIMATION = 100_000;
const MAX_SAMPLES = 2 ** 29;

/** How far from an output sample, in seconds, the input can affect it. */
export const resampleMarginSeconds = ({ rate, causal }: ResampleOptions, inputRateHz: number): number =>
  ((causal ? 2 : 1) * HALF_WIDTH + 2) / Math.min(rate, inputRateHz > 0 ? inputRateHz : rate);

function checkRate(channel: SeisChannel, rate: number): void {
  const fail = (code: "bad-argument" | "limit", why: string): never => {
    throw new SeisqError(code, `${channel.id}: cannot resample from ${channel.fs} Hz to ${rate} Hz: ${why}`);
  };
  if (!(rate > 0 && rate <= SECOND_US)) fail("bad-argument", "the rate must be above 0 and at most 1 MHz");
  if (channel.fs / rate > MAX_DECIMATION) fail("limit", `the ratio is over ${MAX_DECIMATION}; resample twice`);
  if (channel.fs > 0 && (channel.sampleCount * rate) / channel.fs > MAX_SAMPLES)
    fail("limit", `that makes more than ${counted(MAX_SAMPLES, "sample")}`);
}

const hasMetNaN = ({ output }: ResampleJob): boolean => firstNonFinite(output) < output.length;

/**
 * Fills a job's output with NaN, and returns a job for each finite run of its input. A short run may have no output
 * samples.
 */
function jobsBetweenNaNs({ input, output, position }: ResampleJob, step: number, slack: number): ResampleJob[] {
  output.fill(NaN);
  const jobs: ResampleJob[] = [];
  forEachFiniteRun(input, (run, first) => {
    const from = Math.max(0, Math.ceil((first - slack - position) / step));
    const to = Math.floor((first + run.length - 1 + slack - position) / step) + 1;
    jobs.push({ input: run, output: output.subarray(from, to), position: position + from * step - first });
  });
  return jobs;
}

/** The rounding of a time, in samples. */
const slackOf = (rateHz: number): number => (ROUNDING_US * rateHz) / SECOND_US;

/** The new segments, and the jobs that are yet to fill them. */
interface Outputs {
  readonly segments: Segment[];
  readonly jobs: ResampleJob[];
  /** The inputs that give no sample. */
  readonly lost: Samples[];
  /** Whether any input does not stay as it is. */
  hasChanges: boolean;
}

/** The segments that `drooping` takes are resampled at once, and need no job. */
function outputsFor(
  { segments, fs }: SeisChannel,
  { rate, reuse }: ResampleOptions & OperationOptions,
  drooping: DroopingResampler | undefined,
): Outputs {
  const grid = new TimeGrid(rate);
  const arrays = new SegmentArrays();
  const outputs: Outputs = { segments: [], jobs: [], lost: [], hasChanges: false };
  for (const segment of segments) {
    const { startUs, samples: input } = segment;
    // This is the distance from the segment's start to its first new sample.
    const offsetUs = grid.offsetUs(startUs);
    if (fs === rate && offsetUs <= ROUNDING_US) {
      outputs.segments.push(reuse ? segment : segmentLike(segment, input.slice()));
      continue;
    }
    if (input.length === 0) continue;
    outputs.hasChanges = true;
    const position = (offsetUs * fs) / SECOND_US;
    const count = Math.floor((input.length - 1 + slackOf(fs) - position) / (fs / rate)) + 1;
    if (count <= 0) {
      outputs.lost.push(input);
      continue;
    }
    const dimmed = drooping?.resample(input, position, count);
    const output = dimmed ?? arrays.like(input, count);
    if (!dimmed) outputs.jobs.push({ input, output, position });
    outputs.segments.push(segmentLike(segment, output, startUs + Math.round(offsetUs)));
  }
  return outputs;
}

/**
 * Runs again, between their NaNs, the jobs that have met any. Returns the finite runs that give no sample. NaN is rare and
 * spreads to nearby outputs, so it is searched for in the output, which is usually the shorter array.
 */
function redoBetweenNaNs(jobs: readonly ResampleJob[], step: number, slack: number, kind: ResamplerKind): Samples[] {
  const runs = jobs.filter(hasMetNaN).flatMap((job) => jobsBetweenNaNs(job, step, slack));
  runResampleJobs(
    runs.filter(({ output }) => output.length > 0),
    step,
    kind,
  );
  return runs.filter(({ output }) => output.length === 0).map(({ input }) => input);
}

function noteResampling(
  result: SeisChannel,
  source: SeisChannel,
  lost: readonly Samples[],
  { rate, causal, report }: ResampleOptions & OperationOptions,
): void {
  const { id, fs } = source;
  const delay = causal && `delays low frequencies by ${(causalDelay() / Math.min(fs, rate)).toPrecision(3)} s`;
  result.note(
    `resample from ${fs} Hz to ${rate} Hz, ${delay ? `with a causal filter that ${delay}` : "zero phase"}`,
    "processing",
  );
  if (delay) report?.({ kind: "shifted", id, message: `${id}: the causal resampling filter ${delay}` });
  if (lost.length === 0) return;
  const count = lost.reduce((sum, { length }) => sum + length, 0);
  const text = `resample dropped ${counted(count, "sample")} in ${counted(lost.length, "stretch", "stretches")} between two points of the ${rate} Hz grid`;
  result.note(text, "processing");
  report?.({ kind: "dropped", id, count, message: `${id}, from ${formatTime(source.startUs)}: ${text}` });
}

function resample<Channel extends SeisChannel>(
  channel: Channel,
  options: ResampleOptions & OperationOptions & TileOptions,
  drooping?: DroopingResampler,
): Channel {
  const { rate, causal, reuse, pending } = options;
  const { fs } = channel;
  checkRate(channel, rate);
  if (isSkipped(channel)) return channel.with();
  const { segments, jobs, lost, hasChanges } = outputsFor(channel, options, drooping);
  const result = withSegments(channel, segments, { fs: rate });
  if (!hasChanges) return result;

  const kind = causal ? "causal" : "flat";
  runResampleJobs(jobs, fs / rate, kind, pending);
  pending?.finish();
  noteResampling(result, channel, lost.concat(redoBetweenNaNs(jobs, fs / rate, slackOf(fs), kind)), options);
  if (reuse) for (const { input } of jobs) releaseIfLong(input);
  return result;
}

/**
 * Resamples each segment onto the whole multiples of 1/rate since 1970 that lie from its first sample to its last.
 * Nothing is delayed, amplitudes hold to 0.1% up to 0.8 of the lower Nyquist frequency, and all above that frequency
 * is at least 60 dB down. A run of NaN counts as a gap and stays NaN. Segments at that rate and on that grid are left
 * as they are, and so are irregular channels.
 */
export function resampleChannel<Channel extends SeisChannel>(
  channel: Channel,
  options: ResampleOptions & OperationOptions & TileOptions,
): Channel {
  return resample(channel, options);
}

/**
 * Like {@link resampleChannel} for samples without an offset, but faster. The result is of use only to an operation that
 * has this pass band, and is given the droop to undo.
 */
export function resampleWithDroop<Channel extends SeisChannel>(
  channel: Channel,
  options: ResampleOptions & DroopOptions,
  band: PassBand,
): { resampled: Channel; droop: Droop | undefined } {
  const droop = options.causal ? undefined : new DroopingResampler(channel.fs, options.rate, band, options);
  return { resampled: resample(channel, options, droop), droop };
}
