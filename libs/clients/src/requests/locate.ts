// From what a user asked for to centres, and from patterns to channels.
import { clipSpans, groupBy, idMatcher, SeisqError, subtractSpans, type ChannelEpoch } from "@seisq/core";
import { FdsnClient } from "../fdsn/client.js";
import type { Want } from "../fdsn/fetch-covered.js";
import { routeSelections } from "../fdsn/routing.js";
import { hasWildcard, type Selection } from "../fdsn/selection.js";
import { spanOfEpoch, type StationQuery } from "../fdsn/stations.js";
import { hasStatus } from "../http/errors.js";
import { centreNames, clientOptionsOf, warnProcess, type SourceOptions } from "./keywords.js";

/** A centre, and what to ask of it. */
export interface Errand {
  readonly client: FdsnClient;
  readonly selections: readonly Selection[];
}

/** The centres that `src` stands for, EarthScope by default. */
export async function errandsFor(
  selections: readonly Selection[],
  service: "dataselect" | "station",
  given: SourceOptions,
): Promise<Errand[]> {
  const options = clientOptionsOf(given);
  const { src = "EARTHSCOPE", report = warnProcess } = options;
  const names = centreNames(src);
  if (names.length === 0) throw new SeisqError("bad-argument", "no data centre is named");
  const isRouted = names.length === 1 && names[0]!.toLowerCase() === "auto";
  if ((isRouted || names.length > 1) && Object.keys(options.credentials ?? {}).length > 0)
    throw new SeisqError("bad-argument", "credentials are for one centre; for several, use SEISQ_CREDENTIALS");
  if (!isRouted) return names.map((name) => ({ client: new FdsnClient(name, options), selections }));
  const { routes, failures } = await routeSelections(selections, { ...options, service });
  for (const failure of failures) report({ kind: "warning", message: `some centres may be missed: ${failure}` });
  return routes.map((route) => ({ client: new FdsnClient(route.centre, options), selections: route.selections }));
}

async function epochsFor(
  { client, selections }: Errand,
  query: StationQuery,
  report = warnProcess,
): Promise<ChannelEpoch[]> {
  try {
    const { epochs, findings } = await client.stations(selections, query);
    findings.forEach((finding) => report(finding));
    return epochs;
  } catch (error) {
    if (query.area || !hasStatus(error, 404, 410)) throw error;
    report({ kind: "warning", message: `no station metadata: ${error.message}` });
    return [];
  }
}

/**
 * Names the channels of an errand, so that each can be checked for gaps. Patterns and areas are looked up at the
 * station service, as is everything at `level` "response". A pattern that it does not know stays as it is.
 */
export async function resolveWants(
  errand: Errand,
  query: StationQuery & Pick<SourceOptions, "report">,
): Promise<{ wants: Want[]; epochs: ChannelEpoch[] }> {
  const { selections } = errand;
  const needsLookUp = query.level === "response" || query.area || selections.some(({ id }) => hasWildcard(id));
  const epochs = needsLookUp ? await epochsFor(errand, query, query.report) : [];
  const named = selections.flatMap((selection): Selection[] => {
    if (!query.area && !hasWildcard(selection.id)) return [selection];
    const matches = idMatcher([selection.id]);
    const found = epochs.flatMap((epoch) =>
      matches(epoch.id) ? clipSpans([spanOfEpoch(epoch)], selection).map((span) => ({ id: epoch.id, ...span })) : [],
    );
    return found.length > 0 || query.area ? found : [selection];
  });
  const wants = [...groupBy(named, ({ id }) => id)].map(([id, spans]): Want => {
    const startUs = Math.min(...spans.map((span) => span.startUs));
    const endUs = Math.max(...spans.map((span) => span.endUs));
    // One epoch often ends a second before the next begins.
    const between = subtractSpans([{ startUs, endUs }], spans).filter((gap) => gap.endUs - gap.startUs > 60e6);
    return { id, startUs, endUs, ...(between.length > 0 && { held: between }) };
  });
  return { wants, epochs };
}
