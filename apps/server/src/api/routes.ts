import { auditedAccount, auditedParts, mayHaveOutdatedFiles, reportRows } from "@seisq/archive";
import { messageOf } from "@seisq/core";
import { loadCluster } from "@seisq/engine";
import type { FastifyInstance } from "fastify";
import { AvailabilityBuilder, type AvailabilityMap } from "../archive/availability.js";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "../fdsn/errors.js";
import { idIn, numberIn, type Asked } from "./asked.js";
import { correlationSection, medianChanges, pairHistory } from "./correlations.js";
import { eventList, recordSection } from "./events.js";
import { figureMap, figuresIn, figuresOfChannel } from "./figures.js";
import { networkHealth } from "./health.js";
import type { ArchiveEntry, Overview } from "./shapes.js";
import { spectralDensity, spectraOfDay, whyNoSpectra } from "./spectra.js";
import { waveform } from "./waveform.js";

export interface DashboardContext {
  readonly view: ArchiveView;
  /** Those of all archives that are served. */
  readonly views: readonly ArchiveView[];
  readonly redis: string | undefined;
}

/** It only lists a few folders, so that a large archive does not slow the pages of the others. */
async function entryOf({ name, archive }: ArchiveView): Promise<ArchiveEntry> {
  const reader = await archive.days.account.open();
  const folders = await archive.store.folders("");
  return {
    name,
    hasDays: folders.includes("data") || (await reader.hasDays()),
    hasEvents: folders.includes("events") || (await reader.hasEvents()),
    hasCorrelations: (await archive.correlationDatasets()).length > 0,
  };
}

async function overview({ view, views, redis }: DashboardContext): Promise<Overview> {
  const revision = await view.revision();
  const archiveIndex = views.indexOf(view);
  const unreachable = ({ name }: ArchiveView): ArchiveEntry => ({
    name,
    hasDays: false,
    hasEvents: false,
    hasCorrelations: false,
  });
  const archives = await Promise.all(
    views.map((each) => (each === view ? entryOf(each) : entryOf(each).catch(() => unreachable(each)))),
  );
  const { hasEvents, hasCorrelations } = archives[archiveIndex]!;
  return {
    name: view.archive.store.location.split("/").slice(-2).join("/"),
    isMade: !!(await view.archive.manifest()),
    revision,
    ids: await view.knownIds(),
    hasQuality: await view.hasQuality(),
    figures: await figuresIn(view),
    hasEvents,
    hasCorrelations,
    hasCluster: redis !== undefined,
    archives,
    archiveIndex,
  };
}

async function availability({ archive }: ArchiveView): Promise<AvailabilityMap> {
  const builder = new AvailabilityBuilder();
  const parts = (await mayHaveOutdatedFiles(archive))
    ? auditedParts(archive)
    : (await archive.days.account.open()).byStation();
  for await (const part of parts) builder.add(part);
  return builder.finish();
}

export function addDashboardApi(app: FastifyInstance, prefix: string, context: DashboardContext): void {
  const { view, redis } = context;
  const { archive } = view;
  const routes: Record<string, (asked: Asked) => Promise<unknown>> = {
    overview: () => overview(context),
    revision: async () => ({ revision: await view.revision() }),
    health: () => view.once("health", () => networkHealth(view)),
    map: () => view.once("map", () => availability(view)),
    "figure-map": (asked) => figureMap(view, asked.get("figure") ?? ""),
    figures: async (asked) => figuresOfChannel(view, await idIn(asked, view)),
    async rows(asked) {
      const selection = { channels: [await idIn(asked, view)] };
      const rows = [...reportRows(await auditedAccount(archive, selection), selection)];
      return rows.filter(({ id, event }) => id === selection.channels[0] && event === undefined);
    },
    waveform: async (asked) =>
      waveform(view, await idIn(asked, view), {
        startUs: Math.floor(numberIn(asked, "start")),
        endUs: Math.ceil(numberIn(asked, "end")),
      }),
    spectra: async (asked) => spectraOfDay(archive, await idIn(asked, view), numberIn(asked, "day")),
    "why-no-spectra": async (asked) => ({
      text: await whyNoSpectra(archive, await idIn(asked, view), numberIn(asked, "day")),
    }),
    density: async (asked) => ({
      density: await spectralDensity(archive, await idIn(asked, view), numberIn(asked, "day"), numberIn(asked, "days")),
    }),
    events: () => eventList(view),
    section: (asked) => recordSection(view, asked),
    correlations: (asked) => correlationSection(archive, Object.fromEntries(asked)),
    pair: (asked) => pairHistory(archive, Object.fromEntries(asked)),
    dvv: (asked) => medianChanges(archive, Object.fromEntries(asked)),
    async cluster() {
      if (redis === undefined) throw new Refusal(404, "start seisq serve with --redis to see a cluster");
      return (await loadCluster())
        .clusterStatus(redis)
        .catch((error: unknown) => Promise.reject(new Refusal(503, messageOf(error))));
    },
  };
  for (const [name, answer] of Object.entries(routes))
    app.get(`${prefix}/api/${name}`, ({ url }) => answer(new URLSearchParams(url.split("?")[1])));
}
