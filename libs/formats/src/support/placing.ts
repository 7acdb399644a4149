import { checkEpoch, statedLoc, type Finding, type GeoLoc, type Place } from "@seisq/core";
import { findingAt } from "./traces.js";

/** The location that a waveform's header states. An impossible angle is reported, and is unknown. */
export function locOfHeader(
  id: string,
  placing: Parameters<typeof statedLoc>[0],
  place: Place,
  findings: Finding[],
): GeoLoc {
  for (const { code, text } of checkEpoch({ id, ...placing }))
    if (code === "impossible-angle") findings.push(findingAt("warning", place, `${id}: ${text}`, { id }));
  return statedLoc(placing);
}

/** SEED's dip for an angle from the vertical. */
export const dipOfIncidence = (degrees: number | undefined): number | undefined =>
  degrees === undefined ? undefined : degrees - 90;
