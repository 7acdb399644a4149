import type { Samples, SeisChannel } from "@seisq/core";
import type { OperationOptions } from "../operation.js";
import {
  checkOption,
  forEachFiniteRun,
  isSkipped,
  mapSamples,
  addProcessingNote,
  writable,
} from "../common/support.js";

export const NORMALIZE_METHODS = ["one-bit", "running-mean"] as const;
export const NORMALIZE_DEFAULTS = { method: "one-bit", windowSeconds: 50 } as const;

export interface NormalizeOptions {
  /** "one-bit" (the default) keeps each sample's sign; "running-mean" divides it by the mean absolute value around it. */
  readonly method?: (typeof NORMALIZE_METHODS)[number];
  /** The whole length of the running mean's centred window, which is cut short at gaps; 50 by default. */
  readonly windowSeconds?: number;
}

function keepSigns(samples: Samples): void {
  for (let at = 0; at < samples.length; at++) {
    const value = samples[at]!;
    if (value === value) samples[at] = +(value > 0) - +(value < 0);
  }
}

/**
 * Works in blocks of one window length, so that each window is the end of one block plus the start of the next. The
 * sums use no subtraction, so a large event leaves no rounding error in the quiet data after it.
 */
function divideByRunningMean(samples: Samples, reach: number): void {
  const { length } = samples;
  const half = Math.min(reach, length - 1);
  const width = 2 * half + 1;
  const size = (at: number): number => (at >= 0 && at < length ? Math.abs(samples[at]!) : 0);
  const tails = new Float64Array(width + 1);
  const block = Float64Array.from({ length: width }, (_, at) => size(at - half));
  for (let first = 0; first < length; first += width) {
    for (let at = width - 1; at >= 0; at--) tails[at] = tails[at + 1]! + block[at]!;
    let head = 0;
    for (let at = 0, index = first; at < width && index < length; at++, index++) {
      const sum = tails[at]! + head;
      const count = Math.min(index + half, length - 1) - Math.max(index - half, 0) + 1;
      samples[index] = sum > 0 ? (samples[index]! * count) / sum : 0;
      head += block[at] = size(index + half + 1);
    }
  }
}

/**
 * Normalizes amplitudes in time, as is usual before noise correlation. The result has no unit, and a gain of 1 or −1.
 * NaN samples are kept.
 */
export function normalizeChannel<C extends SeisChannel>(
  channel: C,
  options: NormalizeOptions & OperationOptions = {},
): C {
  const { method = NORMALIZE_DEFAULTS.method, windowSeconds = NORMALIZE_DEFAULTS.windowSeconds } = options;
  checkOption(
    NORMALIZE_METHODS.includes(method),
    "normalize: method",
    `one of ${NORMALIZE_METHODS.join(", ")}`,
    method,
  );
  checkOption(windowSeconds > 0, "normalize: windowSeconds", "above 0", windowSeconds);
  if (isSkipped(channel)) return channel.with();
  const isOneBit = method === "one-bit";
  const reach = Math.round((windowSeconds * channel.fs) / 2);
  const normalized = mapSamples(channel, (source) => {
    const samples = writable(source, options.reuse);
    if (isOneBit) keepSigns(samples);
    else forEachFiniteRun(samples, (run) => divideByRunningMean(run, reach));
    return samples;
  });
  // A negative gain means reversed polarity, which normalization does not change.
  normalized.gain = channel.gain < 0 ? -1 : 1;
  normalized.units = "1";
  return addProcessingNote(normalized, "normalize", { method, windowSeconds: isOneBit ? undefined : windowSeconds });
}
