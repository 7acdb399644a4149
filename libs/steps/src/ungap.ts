import { TAPER_DEFAULTS, UNGAP_FILLS, ungapChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({
  fill: z.enum(UNGAP_FILLS).default("mean").describe("What goes into the gaps."),
  taper: z.boolean().default(false).describe("Taper the data on both sides of each gap first."),
  maxGapSeconds: z
    .number()
    .positive()
    .max(86_400)
    .optional()
    .describe(
      "Longer gaps stay open. With it, gaps across midnight are filled too; without it, all gaps within the day.",
    ),
});

export const ungapStep: TraceStep<z.output<typeof options>> = {
  name: "ungap",
  version: 1,
  description: "Fills the gaps between segments, and records where.",
  options,
  retimes: true,
  marginSeconds: ({ taper, maxGapSeconds }, rateHz) =>
    (maxGapSeconds && rateHz > 0 ? maxGapSeconds + 2 / rateHz : 0) +
    (taper ? TAPER_DEFAULTS.maxSeconds / TAPER_DEFAULTS.fraction : 0),
  seam: () => ({ because: "where there are gaps, each day fills them by itself, on the grid of its own first sample" }),
  each: ({ channel }, chosen, { report }) => ungapChannel(channel, { ...chosen, report, reuse: true }),
};
