import { resampleChannel, resampleMarginSeconds, resampleWithDroop } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({
  rate: z.number().positive().max(1e6).describe("The new rate, in Hz."),
  causal: z
    .boolean()
    .default(false)
    .describe("Use a minimum-phase filter, which puts no energy before an onset but delays it."),
});

export const resampleStep: TraceStep<z.output<typeof options>> = {
  name: "resample",
  version: 1,
  description: "Resamples onto whole multiples of 1/rate since 1970, with no delay and no aliasing.",
  options,
  retimes: true,
  marginSeconds: resampleMarginSeconds,
  rateAfter: ({ rate }, rateHz) => (rateHz > 0 ? rate : rateHz),
  worksInTiles: true,
  each({ channel, known, pending }, chosen, { report, nextPassBand }) {
    const given = { ...chosen, pending, reuse: true, report };
    if (!nextPassBand || !known?.hasNoOffset) return resampleChannel(channel, given);
    const { resampled, droop } = resampleWithDroop(channel, { ...given, isFinite: known.isFinite }, nextPassBand);
    return { channel: resampled, known: { droop } };
  },
};
