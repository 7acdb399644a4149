import { envelopeChannel } from "@seisq/dsp";
import * as z from "zod";
import type { TraceStep } from "./step.js";

const options = z.strictObject({});

/** The Hilbert transform's reach falls off only as 1/lag, so this lessens a seam and cannot close it. */
const MARGIN_SAMPLES = 2000;

export const envelopeStep: TraceStep<z.output<typeof options>> = {
  name: "envelope",
  version: 1,
  description: "Replaces the samples by the modulus of their analytic signal.",
  options,
  marginSeconds: (_, rateHz) => (rateHz > 0 ? Math.min(MARGIN_SAMPLES / rateHz, 3600) : 0),
  seam: () => ({ because: "each sample of an envelope depends on the whole trace" }),
  each: ({ channel }, _, { report }) => envelopeChannel(channel, { reuse: true, report }),
};
