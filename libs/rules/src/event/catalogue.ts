// The events of a job: from files, or from a centre.
import { listWithoutResults } from "@seisq/archive";
import { compareText, magnitudeOf, messageOf, SeisqError, type CatalogEvent, type Finding } from "@seisq/core";
import { encodeQuakeMl, readContents } from "@seisq/formats";
import type { JobEvents } from "@seisq/job";
import { isWithin } from "@seisq/quake";
import type { OwnPart } from "@seisq/sources";
import { mustGet, nameIn } from "@seisq/store";
import { clientFor } from "../download/download-task.js";
import { describeCentres } from "../download/stations.js";
import type { Run } from "../run/run.js";

/** Where the events that a centre gave are kept, for `--offline`. */
const SAVED = "catalogue.xml";

export interface Catalogue {
  /** Those that the job asks for, by time. Each `hdr.id` is its own. */
  readonly events: CatalogEvent[];
  /** The origin times of all, also of those that the job leaves out, in order. */
  readonly originsUs: number[];
  /** Where it comes from. */
  readonly parts: OwnPart[];
  /** Keeps what a centre gave. */
  save(): Promise<void>;
}

function reportFindings(run: Run, findings: readonly Finding[]): void {
  for (const { kind, message } of findings) {
    if (kind === "damaged") run.readError(message);
    else if (kind !== "skipped") run.log.say(message);
  }
}

async function readFiles(
  run: Run,
  locations: readonly string[],
): Promise<{ events: CatalogEvent[]; parts: OwnPart[] }> {
  const all: CatalogEvent[] = [];
  const parts: OwnPart[] = [];
  for (const [index, location] of locations.entries()) {
    const refuse = (error: unknown): SeisqError => run.job.mistake(["events", "catalog", index], messageOf(error));
    const listing = listWithoutResults(location, { onVanished: (path) => run.noteVanished(path) });
    const { store, objects } = await listing.catch((error: unknown) => Promise.reject(refuse(error)));
    let isEmpty = true;
    for (const { key } of objects) {
      try {
        const file = nameIn(store, key);
        const { events, findings, format } = await readContents((await mustGet(store, key)).bytes, { file });
        if (format.holds !== "events" && events.length === 0)
          throw new SeisqError("unsupported", `${file} holds ${format.holds}, not events`);
        reportFindings(run, findings);
        isEmpty = false;
        for (const event of events) all.push(event);
      } catch (error) {
        if (objects.length === 1) throw refuse(error);
        if (error instanceof SeisqError && ["unknown-format", "unsupported"].includes(error.code))
          run.log.say(`passed over: ${error.message}`);
        else run.readError(messageOf(error));
      }
    }
    parts.push({ location, isCatalogue: true, isEmpty });
  }
  return { events: all, parts };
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

export async function loadCatalogue(run: Run, asked: JobEvents): Promise<Catalogue> {
  const { job, engine, dispatcher, flags } = run;
  const { catalog, fdsn, region, picks, minMagnitude, maxMagnitude, minDepthKm, maxDepthKm } = asked;
  const asksCentre = fdsn !== undefined && !flags.offline;
  let found: CatalogEvent[];
  let parts: OwnPart[] =
    fdsn === undefined ? [] : [{ centres: describeCentres([fdsn], region), isCatalogue: true, isEmpty: false }];
  if (asksCentre) {
    const query = {
      startUs: job.span.startUs,
      endUs: Number.isFinite(job.span.endUs) ? job.span.endUs : undefined,
      area: region,
      signal: dispatcher.signal,
    };
    const reply = await clientFor(engine.budgets, fdsn, undefined).events({
      ...query,
      picks: picks ?? asked.picksOnly,
      minMagnitude,
      maxMagnitude,
      minDepthKm,
      maxDepthKm,
    });
    reportFindings(run, reply.findings);
    found = reply.events;
  } else if (catalog) ({ events: found, parts } = await readFiles(run, catalog));
  else found = (await readFiles(run, [nameIn(run.cacheStore, SAVED)])).events;
  const document = asksCentre ? Buffer.from(encodeQuakeMl(found)) : undefined;

  const all = withUniqueIds(run, found).sort((a, b) => a.hdr.ot - b.hdr.ot || compareText(a.hdr.id, b.hdr.id));
  const isAsked = ({ hdr: { ot, loc, mag } }: CatalogEvent): boolean =>
    !(ot < job.span.startUs || ot >= job.span.endUs) &&
    (!catalog ||
      (isBetween(magnitudeOf({ mag }) ?? NaN, minMagnitude, maxMagnitude) &&
        isBetween(loc.dep, minDepthKm, maxDepthKm) &&
        (!region || isWithin(region, [loc.lat, loc.lon]))));
  return {
    events: all.filter(isAsked),
    parts,
    originsUs: all
      .map(({ hdr }) => hdr.ot)
      .filter(Number.isFinite)
      .sort((a, b) => a - b),
    async save() {
      for (const { archive } of run.outputs) if (document) await archive.store.put(SAVED, [document]);
    },
  };
}
