import { whitenChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z
  .strictObject({
    low: z.number().nonnegative().default(0).describe("Where the flat band begins, in Hz."),
    high: z.number().positive().optional().describe("Where it ends, in Hz; by default at the Nyquist frequency."),
    smoothHz: z
      .number()
      .nonnegative()
      .default(0)
      .describe("The width of the running mean of amplitudes that is divided by; 0 keeps only the phase."),
  })
  .refine(({ low, high = Infinity }) => low < high, "low must lie below high");

export const whitenStep: TraceStep<z.output<typeof options>> = {
  name: "whiten",
  version: 1,
  description: "Flattens the amplitude spectrum within a band, and keeps the phase.",
  options,
  highestCornerHz: ({ low, high }) => high ?? low,
  marginSeconds: () => 0,
  seam: () => ({ because: "each day is whitened by its own spectrum" }),
  each: ({ channel }, chosen, { report }) => whitenChannel(channel, { ...chosen, reuse: true, report }),
};
