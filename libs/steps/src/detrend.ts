import { detrendChannel, MAX_DETREND_DEGREE } from "@seisq/dsp";
import * as z from "zod";
import { centred } from "./demean.js";
import type { TraceStep } from "./step.js";

const options = z.strictObject({
  degree: z.int().min(0).max(MAX_DETREND_DEGREE).default(1).describe("The polynomial's degree; 1 is a straight line."),
});

export const detrendStep: TraceStep<z.output<typeof options>> = {
  name: "detrend",
  version: 1,
  description: "Subtracts from each segment its least-squares line or polynomial.",
  options,
  marginSeconds: () => 0,
  seam: () => "offset",
  worksInTiles: true,
  usesMoments: ({ degree }) => degree <= 1,
  each: (trace, { degree }) => centred(trace, (channel, fit) => detrendChannel(channel, { ...fit, degree })),
};
