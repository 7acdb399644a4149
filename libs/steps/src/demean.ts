import type { SeisChannel } from "@seisq/core";
import { demeanChannel, momentsOfSegments } from "@seisq/dsp";
import type { Moments } from "@seisq/kernels";
import * as z from "zod";
import type { StepResult, Trace, TraceStep } from "./step.js";

const options = z.strictObject({});

type Fit = Parameters<typeof demeanChannel>[1];

const hasFiniteMoment = ({ moment }: Moments): boolean => Number.isFinite(moment);

/** Has a fit subtracted from each segment of a trace. */
export function centred(
  { channel, known, pending }: Trace,
  subtract: (channel: SeisChannel, fit: Fit) => SeisChannel,
): StepResult {
  pending?.finish();
  const moments = momentsOfSegments(channel, known?.moments);
  const isFinite = moments.every(hasFiniteMoment);
  return {
    channel: subtract(channel, { perSegment: true, reuse: true, moments, pending }),
    known: { isFinite, isCentred: true, hasNoOffset: true },
  };
}

export const demeanStep: TraceStep<z.output<typeof options>> = {
  name: "demean",
  version: 1,
  description: "Subtracts from each segment its mean.",
  options,
  marginSeconds: () => 0,
  seam: () => "offset",
  worksInTiles: true,
  usesMoments: () => true,
  each: (trace) => centred(trace, demeanChannel),
};
