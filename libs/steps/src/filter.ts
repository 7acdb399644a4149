import { SeisqError } from "@seisq/core";
import {
  FILTER_DEFAULTS,
  FILTER_DESIGNS,
  FILTER_TYPES,
  filterChannel,
  filterMarginSeconds,
  MAX_FILTER_POLES,
} from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const positive = z.number().positive();

const options = z
  .strictObject({
    type: z.enum(FILTER_TYPES).default(FILTER_DEFAULTS.type).describe("Which frequencies pass."),
    low: positive
      .optional()
      .describe(`The lower corner in Hz, and that of a highpass; ${FILTER_DEFAULTS.low} by default.`),
    high: positive
      .optional()
      .describe(`The upper corner in Hz, and that of a lowpass; ${FILTER_DEFAULTS.high} by default.`),
    poles: z
      .int()
      .min(1)
      .max(MAX_FILTER_POLES)
      .default(FILTER_DEFAULTS.poles)
      .describe("The order given to the design, as in SciPy."),
    design: z.enum(FILTER_DESIGNS).default(FILTER_DEFAULTS.design).describe("The family of the filter."),
    passRipple: positive
      .default(FILTER_DEFAULTS.passRipple)
      .describe("The ripple in the pass band in dB, for chebyshev1 and elliptic."),
    stopRipple: positive
      .default(FILTER_DEFAULTS.stopRipple)
      .describe("The least attenuation in the stop band in dB, for chebyshev2 and elliptic."),
    zeroPhase: z
      .boolean()
      .default(FILTER_DEFAULTS.zeroPhase)
      .describe("Filter forwards and backwards. If false, the filter is causal."),
  })
  .overwrite((given) => ({
    ...given,
    ...(given.type !== "lowpass" && { low: given.low ?? FILTER_DEFAULTS.low }),
    ...(given.type !== "highpass" && { high: given.high ?? FILTER_DEFAULTS.high }),
  }))
  .superRefine(({ type, low, high, design, passRipple, stopRipple }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: "custom", path: [key], message });
    if (low !== undefined && high !== undefined) {
      if (type === "lowpass") refuse("low", "a lowpass has one corner, and its name is high");
      else if (type === "highpass") refuse("high", "a highpass has one corner, and its name is low");
      else if (low >= high) refuse("low", `low (${low} Hz) must be below high (${high} Hz)`);
    }
    if (design === "elliptic" && passRipple >= stopRipple) refuse("passRipple", "passRipple must be below stopRipple");
  });

export const filterStep: TraceStep<z.output<typeof options>> = {
  name: "filter",
  version: 1,
  description: "Applies a band-pass, band-stop, low-pass or high-pass filter, by default with zero phase.",
  options,
  highestCornerHz: ({ low, high }) => high ?? low,
  marginSeconds(chosen, rateHz) {
    try {
      return filterMarginSeconds(chosen, rateHz);
    } catch (error) {
      if (error instanceof SeisqError) return 0; // The channel is irregular, or fails by name when it is filtered.
      throw error;
    }
  },
  seam({ type, design, poles }) {
    // Of even order, these two designs only weaken 0 Hz by stopRipple.
    const leaks = (design === "chebyshev2" || design === "elliptic") && poles % 2 === 0;
    return (type === "bandpass" || type === "highpass") && !leaks ? "removes-offsets" : undefined;
  },
  worksInTiles: true,
  each: ({ channel, known, pending }, chosen) =>
    filterChannel(channel, { ...chosen, isFinite: known?.isFinite, pending, reuse: true }),
};
