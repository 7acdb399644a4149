import {
  filledSpans,
  groundMotionOf,
  SECOND_US,
  SeisqError,
  setFilledSpans,
  type Samples,
  type SeisChannel,
} from "@seisq/core";
import type { OperationOptions } from "../operation.js";
import { checkOption, forEachFiniteRun, isSkipped, addProcessingNote, writable } from "../common/support.js";

/** Each is the derivative of the one before. */
export const MOTIONS = ["displacement", "velocity", "acceleration"] as const;
const UNITS = ["m", "m/s", "m/s2"] as const;

export interface ConvertOptions {
  /** "velocity" by default. */
  readonly to?: (typeof MOTIONS)[number];
}

/** Takes one or two differences in a single pass, so that nothing is rounded between them. */
function differentiate(samples: Samples, rateHz: number, twice: boolean): void {
  let previous = 0;
  let previousSlope = 0;
  for (let at = 0; at < samples.length; at++) {
    const slope = (samples[at]! - previous) * rateHz;
    previous = samples[at]!;
    samples[at] = twice ? (slope - previousSlope) * rateHz : slope;
    previousSlope = slope;
  }
}

/** A running sum with Kahan compensation for rounding error. */
class RunningSum {
  sum = 0;
  error = 0;

  add(value: number): number {
    const corrected = value - this.error;
    const next = this.sum + corrected;
    this.error = next - this.sum - corrected;
    return (this.sum = next);
  }
}

function integrate(samples: Samples, rateHz: number, twice: boolean): void {
  const first = new RunningSum();
  const second = new RunningSum();
  for (let at = 0; at < samples.length; at++) {
    const once = first.add(samples[at]!) / rateHz;
    samples[at] = twice ? second.add(once) / rateHz : once;
  }
}

/**
 * Converts between m, m/s and m/s2 by differences or sums, which undo each other. Each difference moves the samples
 * half an interval earlier, and each sum as much later. NaN counts as a gap. Demean and taper first: data before a
 * segment is taken as 0.
 */
export function convertChannel<C extends SeisChannel>(channel: C, options: ConvertOptions & OperationOptions = {}): C {
  const { to = "velocity" } = options;
  const order = MOTIONS.indexOf(to);
  checkOption(order >= 0, "convert: to", `one of ${MOTIONS.join(", ")}`, to);
  if (isSkipped(channel)) return channel.with();
  const { id, fs, units } = channel;
  const motion = groundMotionOf(units);
  if (motion?.toSi !== 1) {
    const found = units ? `its units are ${units}` : "its units are not known";
    throw new SeisqError("processing", `${id}: only m, m/s and m/s2 can be converted to ${to}, and ${found}`);
  }

  const steps = order - motion.order;
  const moveUs = -Math.sign(steps) * Math.round((Math.abs(steps) * SECOND_US) / fs / 2);
  const change = steps > 0 ? differentiate : integrate;
  const segments = channel.segments.map((segment) => {
    const samples = writable(segment.samples, options.reuse);
    if (steps !== 0) forEachFiniteRun(samples, (run) => change(run, fs, Math.abs(steps) === 2));
    return { ...segment, startUs: segment.startUs + moveUs, samples };
  });
  const converted = channel.with({ segments, units: UNITS[order] });
  const moved = filledSpans(channel).map(({ startUs, endUs }) => ({
    startUs: startUs + moveUs,
    endUs: endUs + moveUs,
  }));
  setFilledSpans(converted, moved);
  return addProcessingNote(converted, "convert", {
    from: units,
    to: converted.units,
    movedSeconds: moveUs / SECOND_US,
  });
}
