import { fctoresp, PZResp64, splitId } from "@seisq/core";
import { removeRespChannel, translateRespChannel } from "@seisq/dsp";
import * as z from "zod";
import { WHOLE_TRACE_MARGIN_SECONDS } from "./remove-response.js";
import type { TraceStep } from "./step.js";

const roots = z.array(z.tuple([z.number(), z.number()])).max(200);
const options = z
  .strictObject({
    corner: z.number().positive().optional().describe("The corner, in Hz, of a geophone to translate to."),
    damping: z.number().positive().optional().describe("That geophone's damping; 0.707 by default."),
    poles: roots.optional().describe("In place of a corner: the new poles in rad/s, each as [real, imaginary]."),
    zeros: roots.optional().describe("The new zeros, likewise."),
    a0: z
      .number()
      .refine((a0) => a0 !== 0, "must not be 0")
      .optional()
      .describe("The factor of those poles and zeros; 1 by default."),
    waterLevel: z.number().nonnegative().optional().describe("In dB below the old response's peak; 138 by default."),
  })
  .refine(
    ({ corner, poles, zeros, a0 }) => !corner || !(poles ?? zeros ?? a0),
    "give a corner, or poles and zeros, but not both",
  )
  .refine(({ corner, damping }) => corner || !damping, "damping needs a corner")
  .refine(({ poles, zeros, a0 }) => poles ?? zeros ?? !a0, "a0 needs poles or zeros");

export const translateResponseStep: TraceStep<z.output<typeof options>> = {
  name: "translateResponse",
  version: 1,
  description: "Replaces a seismic sensor's poles and zeros by others, or by a flat response; gain and units stay.",
  options,
  needsMetadata: true,
  marginSeconds: () => WHOLE_TRACE_MARGIN_SECONDS,
  seam: () => ({ because: "each sample of a translated response depends on the whole trace" }),
  each({ channel }, { corner, damping, poles, zeros, a0, waterLevel }, { report }) {
    const { id } = channel;
    if (!/^.[HJLMNPZ]/.test(splitId(id).channel)) {
      report({
        kind: "warning",
        id,
        message: `${id}: its response was not translated, since it is no seismic channel`,
      });
      return channel;
    }
    const common = { wl: waterLevel === undefined ? undefined : 10 ** (-waterLevel / 20), reuse: true, report };
    if (!corner && !poles && !zeros) return removeRespChannel(channel, common);
    const resp = corner ? fctoresp(corner, damping) : new PZResp64({ a0, p: poles, z: zeros });
    return translateRespChannel(channel, { ...common, resp });
  },
};
