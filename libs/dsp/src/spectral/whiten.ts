import { PZResp, SeisqError, type SeisChannel } from "@seisq/core";
import {
  allocate,
  amplitudeSpectrum,
  filterPadded,
  keepPhases,
  powerOfTwoFrom,
  release,
  type FilterJob,
} from "@seisq/kernels";
import type { OperationOptions } from "../operation.js";
import { isSkipped } from "../common/support.js";
import { bandWeight, type PreFilter } from "./response-design.js";
import { transformRuns } from "./runs.js";

/** Options of {@link whitenChannel}. */
export interface WhitenOptions {
  /** The band that is made flat, in Hz; by default all. Half cosines fall to 0 within half an octave outside it. */
  readonly low?: number;
  readonly high?: number;
  /**
   * The spectrum is divided by its running mean amplitude over this width in Hz. By default 0, which keeps only the
   * phase.
   */
  readonly smoothHz?: number;
}

/** Amplitudes below this fraction of the peak are rounding noise, so their amplification is capped. */
const WATER_LEVEL = 1e-12;

/** Replaces each value by the mean of those within `reach` of it, and returns the largest mean. */
function smooth(values: Float64Array, reach: number): number {
  const { length } = values;
  if (reach > 0) {
    const sums = allocate(Float64Array, length + 1);
    // Sum from high frequencies down. Their small amplitudes would be lost to rounding if added to the large low ones.
    sums[length] = 0;
    for (let bin = length - 1; bin >= 0; bin--) sums[bin] = sums[bin + 1]! + values[bin]!;
    for (let bin = 0; bin < length; bin++) {
      const first = Math.max(0, bin - reach);
      const end = Math.min(length, bin + reach + 1);
      values[bin] = (sums[first]! - sums[end]!) / (end - first);
    }
    release(sums);
  }
  let greatest = 0;
  for (let bin = 0; bin < length; bin++) greatest = Math.max(greatest, values[bin]!);
  return greatest;
}

function whitenRun(job: FilterJob, rateHz: number, band: PreFilter, smoothHz: number): void {
  const size = powerOfTwoFrom(Math.max(16, 2 * job.input.length));
  const binHz = rateHz / size;
  const reach = Math.round(smoothHz / binHz / 2);
  const gain = Math.sqrt(job.input.length);
  // Without smoothing one transform is enough, unless it turns out that some bins are below the water level.
  const corners = band.map((cornerHz) => cornerHz / rateHz);
  if (reach === 0 && keepPhases(job, size, corners, gain) >= WATER_LEVEL) return;

  const amplitudes = allocate(Float64Array, size / 2 + 1);
  amplitudeSpectrum(job.input, size, amplitudes);
  const least = WATER_LEVEL * smooth(amplitudes, reach);
  const factors = (first: number, stride: number, count: number): { re: Float64Array; im: Float64Array } => {
    const re = new Float64Array(count);
    for (let index = 0, bin = first; index < count; index++, bin += stride) {
      if (bin > 0 && least > 0) re[index] = bandWeight(band, bin * binHz) / Math.max(amplitudes[bin]!, least);
    }
    return { re, im: new Float64Array(count) };
  };
  filterPadded([job], size, factors, gain);
  release(amplitudes);
}

/**
 * Flattens the amplitude spectrum of each segment, padded to a power of two of at least twice its length, and keeps the
 * phase. The level is that of white noise of variance 1, whatever the length, so the result has no physical unit.
 */
export function whitenChannel<Channel extends SeisChannel>(
  channel: Channel,
  options: WhitenOptions & OperationOptions = {},
): Channel {
  if (isSkipped(channel)) return channel.with();
  const { id, fs } = channel;
  const { low = 0, high = fs / 2, smoothHz = 0, reuse } = options;
  if (!(low >= 0 && low < high && high <= fs / 2)) {
    const rule = `low must be below high, and high must not exceed the Nyquist frequency of ${fs / 2} Hz`;
    throw new SeisqError("bad-argument", `${id}: cannot whiten from ${low} to ${high} Hz: ${rule}`);
  }
  if (!(smoothHz >= 0)) throw new SeisqError("bad-argument", `${id}: smoothHz must be 0 or more, not ${smoothHz}`);
  const band: PreFilter = [low * Math.SQRT1_2, low, high, Math.min(high * Math.SQRT2, fs / 2)];
  const segments = transformRuns(channel, { reuse }, (jobs) =>
    jobs.forEach((job) => whitenRun(job, fs, band, smoothHz)),
  );
  const result = channel.with({ segments, gain: 1, resp: new PZResp(), units: "1" });
  return result.note(`whiten from ${low} to ${high} Hz, smoothing over ${smoothHz} Hz`, "processing");
}
