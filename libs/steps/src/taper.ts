import { TAPER_DEFAULTS, taperChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const DAY_SECONDS = 86_400;

const options = z.strictObject({
  maxSeconds: z.number().positive().default(TAPER_DEFAULTS.maxSeconds).describe("The longest edge, in seconds."),
  fraction: z
    .number()
    .positive()
    .max(0.5)
    .default(TAPER_DEFAULTS.fraction)
    .describe("The longest edge, as a share of its segment."),
  minSamples: z.int().min(0).default(TAPER_DEFAULTS.minSamples).describe("Shorter segments are left alone."),
});

export const taperStep: TraceStep<z.output<typeof options>> = {
  name: "taper",
  version: 1,
  description: "Brings the data to its mean on both sides of each gap, along half a cosine.",
  options,
  // A segment that the margin cuts short must still be long enough to get its full edge.
  marginSeconds: ({ maxSeconds, fraction, minSamples }, rateHz) =>
    rateHz > 0 ? Math.min(DAY_SECONDS, Math.max(maxSeconds / fraction, minSamples / rateHz)) : 0,
  worksInTiles: true,
  each: ({ channel, pending, known: { isCentred, isFinite, hasNoOffset } = {} }, chosen) => ({
    channel: taperChannel(channel, { ...chosen, isCentred, pending, reuse: true }),
    known: { isFinite, hasNoOffset },
  }),
};
