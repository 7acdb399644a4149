import { counted, formatTime, SECOND_US, SeisqError, type Samples, type Segment, type SeisChannel } from "@seisq/core";
import { firstNonFinite, type ResampleJob } from "@seisq/kernels";
import type { OperationOptions } from "../operation.js";
import { allocateEachLike, forEachFiniteRun, isSkipped, releaseEach } from "../common/support.js";
import { DroopingResampler, type Droop, type PassBand } from "./droop.js";
import { gridOffsets, ROUNDING_US } from "./grid.js";
import { causalDelay, HALF_WIDTH } from "./resample-filter.js";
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

const isAllFinite = (samples: Samples): boolean => firstNonFinite(samples) === samples.length;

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

function resample<Channel extends SeisChannel>(
  channel: Channel,
  options: ResampleOptions & OperationOptions,
  drooping?: DroopingResampler,
): Channel {
  const { rate, causal = false, reuse, report } = options;
  const { id, fs } = channel;
  checkRate(channel, rate);
  if (isSkipped(channel)) return channel.with();
  const step = fs / rate;
  const slack = (ROUNDING_US * fs) / SECOND_US;
  const offsetOf = gridOffsets(rate);
  const inputs = channel.segments.map(({ samples }) => samples);
  const offsetsUs = channel.segments.map(({ startUs }) => offsetOf(startUs));
  const positionOf = (at: number): number => (offsetsUs[at]! * fs) / SECOND_US;
  const staysAsItIs = (at: number): boolean => fs === rate && offsetsUs[at]! <= ROUNDING_US;
  const counts = inputs.map(({ length }, at) =>
    staysAsItIs(at) ? 0 : Math.max(0, Math.floor((length - 1 + slack - positionOf(at)) / step) + 1),
  );
  const dimmed = inputs.map((input, at) => drooping?.resample(input, positionOf(at), counts[at]!));
  const outputs = allocateEachLike(
    inputs,
    counts.map((count, at) => (dimmed[at] ? 0 : count)),
  );

  const jobs: ResampleJob[] = [];
  const lost: Samples[] = [];
  const segments: Segment[] = [];
  for (const [at, segment] of channel.segments.entries()) {
    const { startUs, samples: input } = segment;
    if (staysAsItIs(at)) segments.push(reuse ? segment : { ...segment, samples: input.slice() });
    else if (counts[at]! > 0) {
      if (!dimmed[at]) jobs.push({ input, output: outputs[at]!, position: positionOf(at) });
      segments.push({ ...segment, startUs: startUs + Math.round(offsetsUs[at]!), samples: dimmed[at] ?? outputs[at]! });
    } else if (input.length > 0) lost.push(input);
  }
  const used = inputs.filter(({ length }, at) => length > 0 && !staysAsItIs(at));
  if (used.length === 0) return channel.with({ fs: rate, segments });

  // NaN is rare and propagates to nearby outputs, so it is searched for in the output, which is usually the shorter
  // array.
  const kind = causal ? "causal" : "flat";
  runResampleJobs(jobs, step, kind);
  const retryJobs = jobs
    .filter(({ output }) => !isAllFinite(output))
    .flatMap((job) => jobsBetweenNaNs(job, step, slack));
  runResampleJobs(
    retryJobs.filter(({ output }) => output.length > 0),
    step,
    kind,
  );
  for (const { input, output } of retryJobs) if (output.length === 0) lost.push(input);

  const delay = causal && `delays low frequencies by ${(causalDelay() / Math.min(fs, rate)).toPrecision(3)} s`;
  const result = channel.with({ fs: rate, segments });
  result.note(
    `resample from ${fs} Hz to ${rate} Hz, ${delay ? `with a causal filter that ${delay}` : "zero phase"}`,
    "processing",
  );
  if (delay) report?.({ kind: "shifted", id, message: `${id}: the causal resampling filter ${delay}` });
  if (lost.length > 0) {
    const count = lost.reduce((sum, { length }) => sum + length, 0);
    const text = `resample dropped ${counted(count, "sample")} in ${counted(lost.length, "stretch", "stretches")} between two points of the ${rate} Hz grid`;
    result.note(text, "processing");
    report?.({ kind: "dropped", id, count, message: `${id}, from ${formatTime(channel.startUs)}: ${text}` });
  }
  if (reuse) releaseEach(used);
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
  options: ResampleOptions & OperationOptions,
): Channel {
  return resample(channel, options);
}

/**
 * Like {@link resampleChannel} for samples without an offset, but faster. The result is of use only to an operation that
 * has this pass band, and is given the droop to undo.
 */
export function resampleWithDroop<Channel extends SeisChannel>(
  channel: Channel,
  options: ResampleOptions & OperationOptions,
  band: PassBand,
): { resampled: Channel; droop: Droop | undefined } {
  const droop = options.causal ? undefined : new DroopingResampler(channel.fs, options.rate, band);
  return { resampled: resample(channel, options, droop), droop };
}
