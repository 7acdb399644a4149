import type { Span } from "@seisq/core";
import type { Selection } from "./selection.js";

/** A channel and span to download. Prefer exact channel ids, because a wildcard causes a second download. */
export interface Want extends Selection {
  /** Spans to skip: data that is already stored (from a first sample to one interval after a last), and known gaps. */
  readonly held?: readonly Span[];
  /** The channel's sample rate, used to distinguish jitter between held spans from a gap. */
  readonly rateHz?: number;
}
