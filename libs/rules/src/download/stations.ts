// Finds out from station metadata which channels there are, when, and at which centres.
import { canonicalJson } from "@seisq/build";
import {
  budgetLimitsOf,
  resolveCentre,
  routeSelections,
  spanOfEpoch,
  type Centre,
  type Selection,
} from "@seisq/clients";
import {
  clipSpans,
  hasCode,
  idFilter,
  matchesWildcard,
  messageOf,
  SeisqError,
  splitId,
  subtractSpans,
  uniteSpans,
  type ChannelEpoch,
  type Span,
} from "@seisq/core";
import { encodeStationXml, readContents } from "@seisq/formats";
import type { FdsnSource } from "@seisq/job";
import { isWithin } from "@seisq/quake";
import { mustGet, nameIn, type Store } from "@seisq/store";
import type { Run } from "../run/run.js";
import { loadJobMetadata } from "../run/source-files.js";
import { clientFor } from "./download-task.js";
import { savedStations, STATIONS, stationsPrefix } from "./saved-stations.js";

/** A channel that a job can download. */
export interface OfferedChannel {
  readonly id: string;
  readonly rateHz: number;
  readonly restricted: boolean;
  /** Its epochs, less the times in which a channel of higher priority takes its place. */
  spans: Span[];
  /** In the order in which to ask them. */
  readonly centres: string[];
}

export interface Stations {
  readonly epochs: ChannelEpoch[];
  readonly offered: Map<string, OfferedChannel>;
  /** The StationXML as it came. Undefined if it is not all there is. */
  readonly documents?: Uint8Array[];
}

/** Centres and a region in words that do not depend on which name of a centre was used. */
export function describeCentres(centres: readonly string[], region: FdsnSource["region"]): string {
  const names = centres.map((name) => (name.toLowerCase() === "auto" ? "auto" : resolveCentre(name).key));
  return names.join(", ") + (region ? ` within ${canonicalJson(region)}` : "");
}

function offer(offered: Map<string, OfferedChannel>, epochs: readonly ChannelEpoch[], centre: string): void {
  for (const epoch of epochs) {
    if (epoch.rateHz === 0) continue; // A log channel has no samples.
    const { id } = epoch;
    const { spans = [], centres = [], rateHz = 0, restricted = true } = offered.get(id) ?? {};
    offered.set(id, {
      ...{ id, rateHz: Math.max(rateHz, epoch.rateHz ?? 0), restricted: restricted && !!epoch.restricted },
      // An epoch that ends at 23:59:59 means that last second too.
      spans: uniteSpans([...spans, spanOfEpoch(epoch)], 1_000_000),
      centres: [...new Set([...centres, centre])],
    });
  }
}

/** A channel that matches no priority is kept whole. */
export function applyPriorities(offered: Map<string, OfferedChannel>, priorities: readonly string[] = []): void {
  const taken = new Map<string, Span[]>();
  const ranked = new Set<OfferedChannel>();
  for (const priority of priorities) {
    const [code, location = "*"] = priority.toUpperCase().split(".").reverse() as [string, string?];
    const claims: [station: string, OfferedChannel][] = [];
    for (const channel of offered.values()) {
      const codes = splitId(channel.id);
      if (
        ranked.has(channel) ||
        !matchesWildcard(`${code}*`, codes.channel) ||
        !matchesWildcard(location.replace("--", ""), codes.location)
      )
        continue;
      const station = `${codes.network}.${codes.station}`;
      channel.spans = subtractSpans(channel.spans, taken.get(station) ?? []);
      claims.push([station, channel]);
      ranked.add(channel);
    }
    for (const [station, { spans }] of claims) taken.set(station, [...(taken.get(station) ?? []), ...spans]);
  }
}

async function centresToAsk(
  run: Run,
  { centres, connections, region }: FdsnSource,
  selections: Selection[],
): Promise<[string, Selection[]][]> {
  const queries: [string, Selection[]][] = [];
  for (const name of centres) {
    if (name.toLowerCase() !== "auto") queries.push([name, selections]);
    else {
      const budgetFor = (centre: Centre) => run.engine.budgets(centre.key, budgetLimitsOf(centre, connections));
      const { routes, alternatives, failures } = await routeSelections(selections, {
        service: "dataselect",
        area: region,
        budgetFor,
        signal: run.dispatcher.signal,
      });
      for (const failure of failures) run.readError(failure);
      for (const route of [...routes, ...alternatives]) queries.push([route.centre.name, route.selections]);
    }
  }
  return queries;
}

/** The epochs in the job's own metadata that a station service would have given. */
async function ownEpochs({ job }: Run, { region }: FdsnSource): Promise<ChannelEpoch[]> {
  const { inventory } = (await loadJobMetadata(job))!;
  return inventory
    .ids()
    .flatMap((id) => inventory.epochsOf(id))
    .filter(({ latitude = NaN, longitude = NaN }) => !region || isWithin(region, [latitude, longitude]));
}

/** Asks the centres. One that does not answer is an error of the run, and ends it only if no other does. */
export async function askStations(run: Run, source: FdsnSource, span: Span): Promise<Stations> {
  const { job, engine, dispatcher, log } = run;
  const queries = await centresToAsk(
    run,
    source,
    job.channels!.map((id) => ({ id, ...span })),
  );
  const query = {
    level: job.metadata.length > 0 ? "channel" : "response",
    format: "xml",
    area: source.region,
    signal: dispatcher.signal,
  } as const;
  const replies = await Promise.allSettled(
    queries.map(([name, selections]) =>
      clientFor(engine.budgets, name, source.connections)
        .stations(selections, query)
        .catch(async (error: unknown) => {
          if (!hasCode(error, "not-found")) throw error;
          if (job.metadata.length === 0) {
            const advice = 'if this centre has no station service, give the job "metadata"';
            throw new SeisqError(error.code, `${error.message}; ${advice}`, { cause: error });
          }
          log.say(`${error.message}; the job's metadata says which channels to ask for`);
          const epochs = await ownEpochs(run, source);
          return { epochs, documents: [Buffer.from(encodeStationXml(epochs, { level: "channel" }))], findings: [] };
        }),
    ),
  );
  dispatcher.signal.throwIfAborted();
  const stations = {
    epochs: [] as ChannelEpoch[],
    offered: new Map<string, OfferedChannel>(),
    documents: [] as Uint8Array[],
  };
  const failures = replies.flatMap((reply) => (reply.status === "rejected" ? [reply.reason as unknown] : []));
  if (failures.length > 0 && failures.length === replies.length) throw failures[0];
  for (const failure of failures) run.readError(messageOf(failure));
  run.metadataInDoubt ||= run.sourceInDoubt;
  const isWanted = idFilter(job);
  replies.forEach((reply, index) => {
    if (reply.status === "rejected") return;
    const epochs = reply.value.epochs.filter(({ id }) => isWanted(id));
    // The first centre that knows a channel describes it, so that two copies of its metadata cannot disagree.
    for (const epoch of epochs.filter(({ id }) => !stations.offered.has(id))) stations.epochs.push(epoch);
    offer(stations.offered, epochs, queries[index]![0]);
    stations.documents.push(...reply.value.documents);
    for (const { kind, message } of reply.value.findings) if (kind !== "skipped") log.say(message);
  });
  for (const channel of stations.offered.values())
    if (clipSpans(channel.spans, span).length === 0) stations.offered.delete(channel.id);
  return run.metadataInDoubt ? { ...stations, documents: undefined } : stations;
}

/** The parts of an epoch that lie outside some spans. */
function partsOutside(epoch: ChannelEpoch, spans: readonly Span[]): ChannelEpoch[] {
  return subtractSpans([spanOfEpoch(epoch)], spans).map(({ startUs, endUs }) => ({
    ...epoch,
    ...(Number.isFinite(startUs) && { startUs }),
    ...(Number.isFinite(endUs) && { endUs }),
  }));
}

/** Reads the StationXML that earlier runs saved. The first document that knows a channel at a time describes it. */
export async function readStations(run: Run, source: FdsnSource, raw: Store, span: Span): Promise<Stations> {
  const saved = await savedStations(raw, stationsPrefix(run, source), span);
  if (saved.length === 0)
    throw new SeisqError("not-found", `${nameIn(raw, STATIONS)} has no StationXML; run the job once without --offline`);
  const stations = { epochs: [] as ChannelEpoch[], offered: new Map<string, OfferedChannel>() };
  const isWanted = idFilter(run.job);
  for (const key of saved) {
    const epochs = (await readContents((await mustGet(raw, key)).bytes, { file: nameIn(raw, key) })).epochs.filter(
      ({ id }) => isWanted(id),
    );
    for (const epoch of epochs)
      stations.epochs.push(...partsOutside(epoch, stations.offered.get(epoch.id)?.spans ?? []));
    offer(stations.offered, epochs, "");
  }
  return stations;
}
