import { provenanceOf, readEvent, reportRows, spectraIn } from "@seisq/archive";
import { DAY_US, daySpan, idMatcher, magnitudeOf, messageOf, type Span } from "@seisq/core";
import type { Psds } from "@seisq/dsp";
import { loadCluster } from "@seisq/engine";
import type { FastifyInstance } from "fastify";
import { AvailabilityBuilder } from "../archive/availability.js";
import { chunksOf } from "../archive/samples.js";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "../fdsn/errors.js";
import { event as eventService } from "../fdsn/event.js";
import { correlationSection, medianChanges, pairHistory } from "./correlations.js";
import { CurveBuilder } from "./curve.js";
import type { EventEntry, Overview, Section, Spectra, Waveform } from "./shapes.js";

const MAX_VIEW_DAYS = 7;
const COLUMNS = 2000;
const SECTION_COLUMNS = 600;
const MAX_TRACES = 120;
const MAX_GAPS_SHOWN = 2000;

type Asked = URLSearchParams;

function numberIn(asked: Asked, name: string): number {
  const value = Number(asked.get(name) || NaN);
  if (!Number.isFinite(value) || Math.abs(value) > 9e15) throw new Refusal(400, `${name} must be a number`);
  return value;
}

async function idIn(asked: Asked, view: ArchiveView): Promise<string> {
  const id = asked.get("id") ?? "";
  if ((await view.ids()).includes(id) || (await view.account()).ids().includes(id)) return id;
  throw new Refusal(404, `the archive has no channel ${id}`);
}

async function waveform(view: ArchiveView, id: string, span: Span): Promise<Waveform> {
  if (!(span.startUs < span.endUs) || span.endUs - span.startUs > MAX_VIEW_DAYS * DAY_US)
    throw new Refusal(400, `a view may span up to ${MAX_VIEW_DAYS} days`);
  const [curve, files, units] = [new CurveBuilder(span, COLUMNS), [] as Waveform["files"][number][], new Set<string>()];
  for (const { key } of await view.archive.filesOf(id, span)) {
    const [notes, inputs] = [new Set<string>(), new Set<string>()];
    for await (const chunk of chunksOf(view, { ...span, id, key })) {
      curve.add(chunk);
      units.add(chunk.gain === 1 && chunk.units ? chunk.units : "counts");
      for (const note of chunk.notes) notes.add(note);
      for (const input of provenanceOf(chunk)?.inputs ?? []) inputs.add(input);
    }
    files.push({ key, notes: [...notes], inputs: [...inputs] });
  }
  return {
    ...curve.finish(),
    gaps: curve.gaps.slice(0, MAX_GAPS_SHOWN),
    gapCount: curve.gaps.length,
    units: [...units].join(", "),
    files,
  };
}

async function spectra({ archive }: ArchiveView, id: string, day: number): Promise<Spectra[]> {
  const sets: Psds[] = [];
  for await (const found of spectraIn(archive, { channels: [id], span: daySpan(day) }))
    if (found.id === id && found.day === day) sets.push(...found.sets);
  return sets.map(({ periodsSeconds, decibels, units }) => ({
    periodsSeconds,
    units,
    decibels: decibels.map((row) => Array.from(row, (value) => Math.round(10 * value) / 10)),
  }));
}

async function section(view: ArchiveView, id: string, patterns: string): Promise<Section> {
  const held = (await view.events()).find(({ file }) => file.event === id);
  if (!held) throw new Refusal(404, `the archive has no event ${id}`);
  const { hdr, data } = await readEvent(view.archive, held.file.key);
  const isWanted = idMatcher(patterns ? patterns.split(",") : []);
  const channels = data.channels.filter(({ id: own }) => isWanted(own)).sort((a, b) => a.dist - b.dist);
  const traces = channels.slice(0, MAX_TRACES).map((channel) => ({
    ...new CurveBuilder({ startUs: channel.startUs, endUs: channel.lastUs + 1 }, SECTION_COLUMNS).add(channel).finish(),
    id: channel.id,
    distance: channel.dist,
    phases: Object.fromEntries([...channel.pha].map(([name, { tt }]) => [name, tt])),
  }));
  return { originUs: hdr.ot, channelCount: channels.length, traces };
}

async function events(view: ArchiveView): Promise<EventEntry[]> {
  return (await view.events()).toReversed().flatMap(({ file, event, windows }) => {
    if (!event) return [];
    const { loc, mag } = event.hdr;
    return {
      id: file.event,
      originUs: file.originUs,
      magnitude: magnitudeOf({ mag }) ?? null,
      latitude: loc.lat,
      longitude: loc.lon,
      depthKm: loc.dep,
      channels: new Set(windows.map(({ id }) => id)).size,
    };
  });
}

export function addDashboardApi(app: FastifyInstance, view: ArchiveView, redis: string | undefined): void {
  const routes: Record<string, (asked: Asked) => Promise<unknown>> = {
    overview: async (): Promise<Overview> => ({
      name: view.archive.store.location.split("/").slice(-2).join("/"),
      ids: [...new Set([...(await view.ids()), ...(await view.account()).ids()])].sort(),
      hasEvents: await eventService.isOffered!(view),
      hasCorrelations: (await view.archive.correlationDatasets()).length > 0,
      hasCluster: redis !== undefined,
    }),
    map: () => view.once("map", async () => new AvailabilityBuilder().add(await view.account()).finish()),
    async rows(asked) {
      const id = await idIn(asked, view);
      return [...reportRows(await view.account(), { channels: [id] })].filter(
        (row) => row.id === id && row.event === undefined,
      );
    },
    waveform: async (asked) =>
      waveform(view, await idIn(asked, view), {
        startUs: Math.floor(numberIn(asked, "start")),
        endUs: Math.ceil(numberIn(asked, "end")),
      }),
    spectra: async (asked) => spectra(view, await idIn(asked, view), numberIn(asked, "day")),
    events: () => events(view),
    section: (asked) => section(view, asked.get("id") ?? "", asked.get("channels") ?? ""),
    correlations: (asked) => correlationSection(view.archive, Object.fromEntries(asked)),
    pair: (asked) => pairHistory(view.archive, Object.fromEntries(asked)),
    dvv: (asked) => medianChanges(view.archive, Object.fromEntries(asked)),
    async cluster() {
      if (redis === undefined) throw new Refusal(404, "start seisq serve with --redis to see a cluster");
      return (await loadCluster())
        .clusterStatus(redis)
        .catch((error: unknown) => Promise.reject(new Refusal(503, messageOf(error))));
    },
  };
  for (const [name, answer] of Object.entries(routes))
    app.get(`/api/${name}`, ({ url }) => answer(new URLSearchParams(url.split("?")[1])));
}
