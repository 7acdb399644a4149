import { unscaleChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({});

export const unscaleStep: TraceStep<z.output<typeof options>> = {
  name: "unscale",
  version: 1,
  description: "Divides the samples by the channel's gain.",
  options,
  needsMetadata: true,
  marginSeconds: () => 0,
  each: ({ channel }) => unscaleChannel(channel, { irregular: true, reuse: true }),
};
