// The events of a job: from files, or from a centre.
import { listWithoutResults } from "@seisq/archive";
import {
  compareText,
  magnitudeOf,
  messageOf,
  SeisqError,
  whyRetracted,
  type CatalogEvent,
  type Finding,
  type PhasePick,
} from "@seisq/core";
import { joinPickTables, quakeMlPieces, readContents, type Contents } from "@seisq/formats";
import type { JobEvents } from "@seisq/job";
import { isWithin } from "@seisq/quake";
import type { OwnPart } from "@seisq/sources";
import { mustGet, nameIn } from "@seisq/store";
import { clientFor } from "../download/download-task.js";
import { describeCentres } from "../download/stations.js";
import type { Run } from "../run/run.js";
import { SavedPicks } from "./saved-picks.js";

/** Where the events that a centre gave are kept, for `--offline`. */
const SAVED = "catalogue.xml";

/** Why no window is cut of an event that the catalogue lists. Only in a dry run does one await its picks. */
export interface Obstacle {
  readonly kind: "retracted" | "failed" | "awaits-picks";
  readonly reason: string;
}

interface Loaded {
  readonly events: CatalogEvent[];
  readonly parts: OwnPart[];
  readonly unnamedPicks?: PhasePick[];
  /** By public id, why a centre has not given the picks of an event. */
  readonly withoutPicks?: ReadonlyMap<string, string> | undefined;
}

export interface Catalogue {
  /** Those that the job asks for, by time. Each `hdr.id` is its own. */
  readonly events: CatalogEvent[];
  /** The origin times of all, also of those that the job leaves out, in order. */
  readonly originsUs: number[];
  /** Where it comes from. */
  readonly parts: OwnPart[];
  /** The picks of the tables that name no events. */
  readonly unnamedPicks: readonly PhasePick[];
  readonly obstacleOf: (event: CatalogEvent) => Obstacle | undefined;
  /** Keeps what a centre gave. */
  save(): Promise<void>;
}

function reportFindings(run: Run, findings: readonly Finding[]): void {
  for (const { kind, message } of findings) {
    if (kind === "damaged") run.readError(message);
    else if (kind !== "skipped") run.log.say(message);
  }
}

async function readFiles(run: Run, locations: readonly string[]): Promise<Loaded> {
  const files: Pick<Contents, "events" | "picks">[] = [];
  const parts: OwnPart[] = [];
  for (const [index, location] of locations.entries()) {
    const refuse = (error: unknown): SeisqError => run.job.mistake(["events", "catalog", index], messageOf(error));
    const listing = listWithoutResults(location, { onVanished: (path) => run.noteVanished(path) });
    const { store, objects } = await listing.catch((error: unknown) => Promise.reject(refuse(error)));
    let isEmpty = true;
    for (const { key } of objects) {
      try {
        const file = nameIn(store, key);
        const { events, picks, findings, format } = await readContents((await mustGet(store, key)).bytes, { file });
        if (format.holds !== "events" && events.length === 0)
          throw new SeisqError("unsupported", `${file} holds ${format.holds}, not events`);
        reportFindings(run, findings);
        isEmpty = false;
        files.push({ events, picks });
      } catch (error) {
        if (objects.length === 1) throw refuse(error);
        if (error instanceof SeisqError && ["unknown-format", "unsupported"].includes(error.code))
          run.log.say(`passed over: ${error.message}`);
        else run.readError(messageOf(error));
      }
    }
    parts.push({ location, isCatalogue: true, isEmpty });
  }
  if (files.length > 0 && files.every(({ picks, events }) => picks?.length && events.length === 0))
    throw run.job.mistake(["events", "catalog"], "these files have only picks; add the file that has their events");
  const unnamedPicks: PhasePick[] = [];
  const events = joinPickTables(
    files,
    ({ message }) => run.log.say(message),
    (pick) => unnamedPicks.push(pick),
  );
  return { events, parts, unnamedPicks };
}

const isBetween = (value: number, least: number | undefined, most: number | undefined): boolean =>
  (least === undefined || value >= least) && (most === undefined || value <= most);

/** An event is known by the last part of its public id, unless that is not enough to tell two apart. */
function withUniqueIds(run: Run, found: readonly CatalogEvent[]): CatalogEvent[] {
  const events = new Map<string, CatalogEvent>();
  for (const event of found) {
    if (events.has(event.publicId))
      run.log.say(`the catalogue has the event ${event.publicId} more than once; the last one counts`);
    events.set(event.publicId, event);
  }
  const uses = new Map<string, number>();
  for (const { hdr } of events.values()) uses.set(hdr.id, (uses.get(hdr.id) ?? 0) + 1);
  for (const { hdr, publicId } of events.values()) {
    if (!hdr.id || uses.get(hdr.id)! > 1) hdr.id = publicId;
    hdr.src = publicId;
  }
  return [...events.values()];
}

async function askCentre(run: Run, asked: JobEvents, centre: string): Promise<Loaded> {
  const { job, engine, dispatcher, isDry } = run;
  const { region, picks = asked.picksOnly, minMagnitude, maxMagnitude, minDepthKm, maxDepthKm } = asked;
  const client = clientFor(engine.budgets, centre, undefined);
  const { events, findings, withoutPicks } = await client.events({
    startUs: job.span.startUs,
    endUs: Number.isFinite(job.span.endUs) ? job.span.endUs : undefined,
    area: region,
    minMagnitude,
    maxMagnitude,
    minDepthKm,
    maxDepthKm,
    picks,
    saved: new SavedPicks(run.cacheStore, client.centre, isDry),
    meter: picks && !isDry ? run.log.meter("getting picks", "events") : undefined,
    signal: dispatcher.signal,
  });
  reportFindings(run, findings);
  return { events, withoutPicks, parts: partsOfCentre(centre, asked) };
}

const partsOfCentre = (centre: string, { region }: JobEvents): OwnPart[] => [
  { centres: describeCentres([centre], region), isCatalogue: true, isEmpty: false },
];

async function load(run: Run, asked: JobEvents): Promise<Loaded> {
  if (asked.catalog) return readFiles(run, asked.catalog);
  if (!run.flags.offline) return askCentre(run, asked, asked.fdsn!);
  return { ...(await readFiles(run, [nameIn(run.cacheStore, SAVED)])), parts: partsOfCentre(asked.fdsn!, asked) };
}

export async function loadCatalogue(run: Run, asked: JobEvents): Promise<Catalogue> {
  const { job, flags, isDry } = run;
  const { catalog, region, minMagnitude, maxMagnitude, minDepthKm, maxDepthKm } = asked;
  const { events: found, parts, unnamedPicks = [], withoutPicks } = await load(run, asked);
  const whole = found.filter(({ publicId }) => !withoutPicks?.has(publicId));
  const document =
    catalog || flags.offline || isDry ? undefined : [...quakeMlPieces(whole)].map((piece) => Buffer.from(piece));

  const all = withUniqueIds(run, found).sort((a, b) => a.hdr.ot - b.hdr.ot || compareText(a.hdr.id, b.hdr.id));
  const isAsked = ({ hdr: { ot, loc, mag } }: CatalogEvent): boolean =>
    !(ot < job.span.startUs || ot >= job.span.endUs) &&
    (!catalog ||
      (isBetween(magnitudeOf({ mag }) ?? NaN, minMagnitude, maxMagnitude) &&
        isBetween(loc.dep, minDepthKm, maxDepthKm) &&
        (!region || isWithin(region, [loc.lat, loc.lon]))));
  return {
    events: all.filter(isAsked),
    unnamedPicks,
    parts,
    originsUs: all
      .map(({ hdr }) => hdr.ot)
      .filter(Number.isFinite)
      .sort((a, b) => a - b),
    obstacleOf({ hdr, publicId }) {
      const retraction = whyRetracted(hdr);
      if (retraction) return { kind: "retracted", reason: retraction };
      if (Number.isNaN(hdr.ot)) return { kind: "failed", reason: "it has no origin time" };
      const reason = withoutPicks?.get(publicId);
      return reason === undefined ? undefined : { kind: isDry ? "awaits-picks" : "failed", reason };
    },
    async save() {
      for (const { archive } of run.outputs) if (document) await archive.store.put(SAVED, document);
    },
  };
}
