import { convertChannel, MOTIONS } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({
  to: z.enum(MOTIONS).default("velocity").describe("The quantity wanted. The data must be in m, m/s or m/s2."),
});

export const convertStep: TraceStep<z.output<typeof options>> = {
  name: "convert",
  version: 1,
  description: "Converts between displacement, velocity and acceleration, by differences or sums.",
  options,
  retimes: true,
  marginSeconds: (_options, rateHz) => (rateHz > 0 ? 4 / rateHz : 0),
  // A sum starts from 0 each day. Only acceleration is sure to need none.
  seam: ({ to }) => (to === "acceleration" ? undefined : "offset"),
  each: ({ channel }, { to }) => convertChannel(channel, { to, reuse: true }),
};
