import { formatTime, SeisqError } from "@seisq/core";
import { removeResponseChannel, responseMarginSeconds } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

/** No margin makes a transform of the whole trace seamless, but this one keeps the worst of its ends out of the result. */
export const WHOLE_TRACE_MARGIN_SECONDS = 300;

const corner = z.number().nonnegative();
const options = z.strictObject({
  to: z
    .enum(["displacement", "velocity", "acceleration", "native"])
    .default("native")
    .describe("The quantity to give, in m, m/s or m/s2. Native is whatever the sensor measures."),
  preFilter: z
    .tuple([corner, corner, corner, corner])
    .refine(([f1, f2, f3, f4]) => f1 < f2 && f2 <= f3 && f3 < f4, "the four corners must rise")
    .optional()
    .describe("Four corners in Hz: nothing passes outside the outer two, and all between the inner two."),
  waterLevel: z
    .number()
    .nonnegative()
    .nullable()
    .optional()
    .describe("In dB below the response's peak, or null for none. By default none with a preFilter, else 60."),
  trust: z
    .enum(["stages", "sensitivity"])
    .optional()
    .describe(
      "Which to believe where the stages and the stated sensitivity contradict each other. Without it, such a span fails.",
    ),
});

export const removeResponseStep: TraceStep<z.output<typeof options>> = {
  name: "removeResponse",
  version: 1,
  description: "Turns counts into ground motion, or what else the sensor measures, through all stages of the response.",
  options,
  needsMetadata: true,
  highestCornerHz: ({ preFilter }) => preFilter?.[3],
  // Two samples more, so that a run that a margin cuts short is still longer than the kernel's half.
  marginSeconds: ({ preFilter, to }, rateHz) =>
    preFilter ? responseMarginSeconds(preFilter, to) + (rateHz > 0 ? 2 / rateHz : 0) : WHOLE_TRACE_MARGIN_SECONDS,
  seam: ({ preFilter }) =>
    preFilter ? "removes-offsets" : { because: "without a preFilter, each sample depends on the whole trace" },
  passBand: ({ preFilter, to }) =>
    preFilter && { flatHz: preFilter[2], highestHz: preFilter[3], leastSeconds: responseMarginSeconds(preFilter, to) },
  each({ channel, epoch, known }, chosen, { report }) {
    if (!epoch && channel.sampleCount > 0) {
      const span = `${formatTime(channel.startUs)} to ${formatTime(channel.lastUs)}`;
      throw new SeisqError("no-metadata", `${channel.id}: no metadata epoch gives a response for ${span}`);
    }
    return removeResponseChannel(channel, { ...chosen, epoch, droop: known?.droop, reuse: true, report });
  },
};
