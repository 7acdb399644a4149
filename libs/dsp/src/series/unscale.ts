import { SeisqError, type SeisChannel } from "@seisq/core";
import type { OperationOptions } from "../operation.js";
import { isSkipped, mapSamples, addProcessingNote, targetFor } from "../common/support.js";

export interface UnscaleOptions {
  /** Also process irregularly sampled channels. False by default. */
  readonly irregular?: boolean;
}

/** Divides the samples by the gain, which becomes 1. */
export function unscaleChannel<C extends SeisChannel>(channel: C, options: UnscaleOptions & OperationOptions = {}): C {
  if (isSkipped(channel, options.irregular)) return channel.with();
  const { id, gain } = channel;
  if (gain === 0 || !Number.isFinite(gain))
    throw new SeisqError("processing", `${id}: samples cannot be divided by a gain of ${gain}`);
  const unscaled = mapSamples(channel, (samples) => {
    const target = targetFor(samples, options.reuse);
    for (let at = 0; at < samples.length; at++) target[at] = samples[at]! / gain;
    return target;
  });
  unscaled.gain = 1;
  return addProcessingNote(unscaled, "unscale", { gain });
}
