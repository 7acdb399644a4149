import { nanfillChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({});

export const nanfillStep: TraceStep<z.output<typeof options>> = {
  name: "nanfill",
  version: 1,
  description: "Replaces each NaN by the channel's mean, and records where.",
  options,
  marginSeconds: () => 0,
  seam: () => ({ because: "where there are NaNs, each day fills them with its own mean" }),
  each: ({ channel }, _options, { report }) => nanfillChannel(channel, { report, reuse: true }),
};
