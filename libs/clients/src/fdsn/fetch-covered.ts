import { messageOf, SeisqError, type Finding, type Span } from "@seisq/core";
import type { FdsnClient } from "./client.js";
import { Download, type DownloadOptions } from "./download.js";
import type { Target } from "./record-dispatcher.js";
import { checkSelection, hasWildcard } from "./selection.js";
import type { Want } from "./want.js";

export type { Want };

/**
 * - `complete`: nothing is missing.
 * - `partial`: the centre has only some of the data.
 * - `absent`: the centre has none of the data.
 * - `restricted`: the centre denied access to the missing data.
 * - `failed`: the request failed, so the centre may still have the missing data.
 */
export type FetchOutcome = "complete" | "partial" | "absent" | "restricted" | "failed";

/** The download result for one channel of a {@link Want}. */
export interface Fetched<W extends Want = Want> {
  readonly want: W;
  /** The channel id. It is the requested pattern instead, if that matched nothing or its request failed. */
  readonly id: string;
  readonly outcome: FetchOutcome;
  /**
   * The complete miniSEED records that were received, without duplicates, whatever the outcome. Each array holds
   * consecutive records and is a view of a reply. Every record has a sample within the requested span, but may extend
   * beyond it or overlap a held span.
   */
  readonly records: Uint8Array[];
  /** The time that `records` cover. */
  readonly received: Span[];
  /** The spans that are neither held nor received. */
  readonly missing: Span[];
  /** Why it is restricted or failed. */
  readonly error?: SeisqError;
}

/** The result of {@link fetchCovered}. */
export interface FetchResult<W extends Want = Want> {
  /** In request order: one entry for each exact id, and one for each channel that a pattern matched. */
  readonly fetched: Fetched<W>[];
  /** Reports of received bytes that were discarded, other than duplicate records. */
  readonly findings: Finding[];
}

/** Options of {@link fetchCovered}. */
export type FetchCoveredOptions = DownloadOptions;

function resultOf<W extends Want>(want: W, { coverage, error }: Target): Fetched<W> {
  const { id, records, received } = coverage;
  const missing = coverage.missing();
  const found = { want, id, records, received, missing };
  if (missing.length === 0) return { ...found, outcome: "complete" };
  if (error) return { ...found, outcome: error.code === "restricted" ? "restricted" : "failed", error };
  return { ...found, outcome: coverage.isEmpty ? "absent" : "partial" };
}

/**
 * Downloads the requested spans, except those that are already held. Completeness is judged by the time that the
 * received records cover, not by the HTTP status. The complete records of a truncated reply are kept, and the remaining
 * spans are requested again until the centre sends nothing new. Short windows are combined into one POST, and requests
 * run concurrently within the client's budget.
 *
 * All records are kept in memory, so limit the amount requested in one call. The function throws only if it is
 * cancelled; any other failure becomes the outcome of the affected channels.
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
      return download.failedTarget(want, new SeisqError("bad-argument", messageOf(error)));
    }
  });
  await download.run();
  const fetched = targets.flatMap((target, number) => {
    const found = [...target.found.values()];
    const hasOwnResult = !hasWildcard(target.coverage.id) || found.length === 0 || target.error;
    return [...found, ...(hasOwnResult ? [target] : [])].map((each) => resultOf(wants[number]!, each));
  });
  return { fetched, findings: download.findings };
}
