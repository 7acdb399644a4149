import { demeanChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({});

export const demeanStep: TraceStep<z.output<typeof options>> = {
  name: "demean",
  version: 1,
  description: "Subtracts from each segment its mean.",
  options,
  marginSeconds: () => 0,
  seam: () => "offset",
  centres: true,
  each: ({ channel }) => demeanChannel(channel, { perSegment: true, reuse: true }),
};
