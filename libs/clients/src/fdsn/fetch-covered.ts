import { messageOf, SeisqError, type Finding, type Span } from "@seisq/core";
import type { FdsnClient } from "./client.js";
import { Download, type DownloadOptions } from "./download.js";
import type { Target } from "./intake.js";
import { checkSelection, hasWildcard, type Selection } from "./selection.js";

/** A channel and span to download. Name channels exactly where you can: a wildcard costs a second download. */
export interface Want extends Selection {
  /** What not to ask for: spans from a first sample to one interval after a last, and gaps that are already known. */
  readonly held?: readonly Span[];
  /** The channel's rate, by which jitter between held spans is told from a gap. */
  readonly rateHz?: number;
}

/**
 * - `complete`: nothing is missing.
 * - `partial`, `absent`: the centre has no more, or has nothing at all.
 * - `restricted`: the centre refused what is missing.
 * - `failed`: whether the centre has what is missing is not known.
 */
export type FetchOutcome = "complete" | "partial" | "absent" | "restricted" | "failed";

/** What became of one channel of a {@link Want}. */
export interface Fetched<W extends Want = Want> {
  readonly want: W;
  /** The channel. It is the want's own pattern if that matched nothing, or could not be asked about to the end. */
  readonly id: string;
  readonly outcome: FetchOutcome;
  /**
   * Runs of whole miniSEED records as they were received, each record once, whatever the outcome. Every record has a
   * sample within the want, and may reach beyond it or repeat one that is held. They are views of the replies.
   */
  readonly records: Uint8Array[];
  /** The time that `records` cover. */
  readonly received: Span[];
  /** What is neither held nor received. */
  readonly missing: Span[];
  /** Why it is restricted or failed. */
  readonly error?: SeisqError;
}

/** What {@link fetchCovered} gives. */
export interface FetchResult<W extends Want = Want> {
  /** In the order of the wants: one for each exact want, and for a pattern one for each channel that it found. */
  readonly fetched: Fetched<W>[];
  /** Bytes in the replies that were not kept, apart from repeats. */
  readonly findings: Finding[];
}

/** Options of {@link fetchCovered}. */
export type FetchCoveredOptions = DownloadOptions;

function resultOf<W extends Want>(want: W, { holding, error }: Target): Fetched<W> {
  const { id, records, received } = holding;
  const missing = holding.missing();
  const found = { want, id, records, received, missing };
  if (missing.length === 0) return { ...found, outcome: "complete" };
  if (error) return { ...found, outcome: error.code === "restricted" ? "restricted" : "failed", error };
  return { ...found, outcome: holding.isEmpty ? "absent" : "partial" };
}

/**
 * Downloads what is wanted and not held. A status never decides what is done: whole records of a cut reply are kept,
 * and what they leave uncovered is asked for again until the centre brings nothing new. Short windows share POSTs.
 * Requests run side by side as far as the client's budget allows, and all records are held in memory, so pass as
 * many wants at a time as should be. Throws only if cancelled; every other failure is the outcome of its own wants.
 */
export async function fetchCovered<W extends Want>(
  client: FdsnClient,
  wants: readonly W[],
  options: FetchCoveredOptions = {},
): Promise<FetchResult<W>> {
  const download = new Download(client, options);
  const targets = wants.map((want) => {
    try {
      return download.add({ ...want, ...checkSelection(want, "bounded") });
    } catch (error) {
      return download.refuse(want, new SeisqError("bad-argument", messageOf(error)));
    }
  });
  await download.run();
  const fetched = targets.flatMap((target, number) => {
    const found = [...target.found.values()];
    const standsForItself = !hasWildcard(target.holding.id) || found.length === 0 || target.error;
    return [...found, ...(standsForItself ? [target] : [])].map((each) => resultOf(wants[number]!, each));
  });
  return { fetched, findings: download.findings };
}
