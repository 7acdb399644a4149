import { NORMALIZE_DEFAULTS, NORMALIZE_METHODS, normalizeChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({
  method: z
    .enum(NORMALIZE_METHODS)
    .default(NORMALIZE_DEFAULTS.method)
    .describe("Keep only the sign, or divide by the running mean of the absolute values."),
  windowSeconds: z
    .number()
    .positive()
    .max(86_400)
    .default(NORMALIZE_DEFAULTS.windowSeconds)
    .describe("The whole length of the running mean's window."),
});

export const normalizeStep: TraceStep<z.output<typeof options>> = {
  name: "normalize",
  version: 1,
  description: "Evens out amplitudes in time, as before correlating noise.",
  options,
  marginSeconds: ({ method, windowSeconds }, rateHz) =>
    method === "running-mean" && rateHz > 0 ? windowSeconds / 2 + 1 / rateHz : 0,
  each: ({ channel }, chosen) => normalizeChannel(channel, { ...chosen, reuse: true }),
};
