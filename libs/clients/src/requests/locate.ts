// Resolves a user's request to data centres, and wildcard patterns to channels.
import { clipSpans, groupBy, idMatcher, SeisqError, subtractSpans, type ChannelEpoch } from "@seisq/core";
import { FdsnClient } from "../fdsn/client.js";
import type { Want } from "../fdsn/fetch-covered.js";
import { routeSelections } from "../fdsn/routing.js";
import { hasWildcard, type Selection } from "../fdsn/selection.js";
import { spanOfEpoch, type StationQuery } from "../fdsn/stations.js";
import { hasStatus } from "../http/errors.js";
import {
  centreNames,
  clientOptionsOf,
  searchOf,
  warnProcess,
  type SearchOptions,
  type SourceOptions,
} from "./keywords.js";

/** A centre's client, and the selections to request from it. */
export interface CentreRequest {
  readonly client: FdsnClient;
  readonly selections: readonly Selection[];
}

/** Resolves `src` to data centres (EarthScope by default), each with the selections to request from it. */
export async function resolveCentreRequests(
  selections: readonly Selection[],
  service: "dataselect" | "station",
  given: SearchOptions,
): Promise<CentreRequest[]> {
  const options = clientOptionsOf(given);
  const { src = "EARTHSCOPE", report = warnProcess } = options;
  const names = centreNames(src);
  if (names.length === 0) throw new SeisqError("bad-argument", "no data centre is named");
  const isRouted = names.length === 1 && names[0]!.toLowerCase() === "auto";
  if ((isRouted || names.length > 1) && Object.keys(options.credentials ?? {}).length > 0)
    throw new SeisqError("bad-argument", "credentials are for one centre; for several, use SEISQ_CREDENTIALS");
  if (!isRouted) return names.map((name) => ({ client: new FdsnClient(name, options), selections }));
  const { routes, failures } = await routeSelections(selections, { ...options, service, area: searchOf(given).area });
  for (const failure of failures) report({ kind: "warning", message: `some centres may be missed: ${failure}` });
  return routes.map((route) => ({ client: new FdsnClient(route.centre, options), selections: route.selections }));
}

async function epochsFor(
  { client, selections }: CentreRequest,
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
 * Expands the selections to exact channel ids, so that each channel can be checked for gaps. The station service is
 * queried for patterns and areas, and always at `level` "response". A pattern that matches nothing there is kept
 * unchanged.
 */
export async function resolveWants(
  request: CentreRequest,
  query: StationQuery & Pick<SourceOptions, "report">,
): Promise<{ wants: Want[]; epochs: ChannelEpoch[] }> {
  const { selections } = request;
  const needsLookUp = query.level === "response" || query.area || selections.some(({ id }) => hasWildcard(id));
  const epochs = needsLookUp ? await epochsFor(request, query, query.report) : [];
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
    // Ignore short gaps between epochs: one epoch often ends a second before the next begins.
    const between = subtractSpans([{ startUs, endUs }], spans).filter((gap) => gap.endUs - gap.startUs > 60e6);
    return { id, startUs, endUs, ...(between.length > 0 && { held: between }) };
  });
  return { wants, epochs };
}
