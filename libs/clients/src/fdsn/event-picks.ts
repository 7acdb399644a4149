// Gets picks from a centre that refuses `includearrivals`. Its events are listed first, which costs little, and then
// only those are fetched whole that are not saved or have changed.
import { forEachConcurrently, groupsByWeight, SECOND_US, SeisHdr, type CatalogEvent, type Finding } from "@seisq/core";
import { hasStatus, HttpError } from "../http/errors.js";
import { areaParameters } from "./area.js";
import type { PickAccess } from "./centres.js";
import {
  filterParameters,
  isOverflow,
  requestEvents,
  searchEvents,
  type EventSearch,
  type FoundEvents,
} from "./event-search.js";
import { currentCopies, saveCopy, type SavedEvents } from "./saved-events.js";
import { fdsnTime, type QueryParameters } from "./selection.js";
import type { FdsnService } from "./service.js";

/** With its picks, an event of GeoNet's is about 120 kB. */
const EVENTS_PER_REQUEST = 200;
/** If so many events fail in a row with temporary errors, the centre is taken to be down. */
const MAX_FAILURES_IN_A_ROW = 3;
/** What USGS answers for an event that it has deleted. */
const DELETED = 409;

export interface PickOptions {
  /** Where to keep the events of a centre that gives picks only at some cost. */
  readonly saved?: SavedEvents;
  /** Counts the events whose picks are fetched. */
  readonly meter?: { expect(count: number): void; advance(): void } | undefined;
}

type Query = EventSearch & PickOptions;

/** Divides the wanted events into runs of consecutive ones, each of which one span of time selects. */
function runsOf(listed: readonly CatalogEvent[], isWanted: (event: CatalogEvent) => boolean): CatalogEvent[][] {
  const runs: CatalogEvent[][] = [[]];
  for (const event of listed) {
    if (isWanted(event)) runs.at(-1)!.push(event);
    else if (runs.at(-1)!.length > 0) runs.push([]);
  }
  return runs.flatMap((run) => [...groupsByWeight(run, EVENTS_PER_REQUEST)]);
}

class PickFetcher {
  /** By the id in the list. */
  readonly fetched: Map<string, CatalogEvent>;
  readonly failures = new Map<string, string>();
  readonly findings: Finding[] = [];
  readonly #service: FdsnService;
  readonly #query: Query;
  #failuresInARow = 0;

  constructor(service: FdsnService, query: Query, copies: Map<string, CatalogEvent>) {
    this.#service = service;
    this.#query = query;
    this.fetched = copies;
  }

  async #request(parameters: QueryParameters): Promise<CatalogEvent[]> {
    const { events, findings } = await requestEvents(
      this.#service,
      { ...parameters, format: "xml" },
      this.#query.signal,
    );
    this.findings.push(...findings);
    return events;
  }

  async #keep(listed: CatalogEvent, event: CatalogEvent): Promise<void> {
    const { saved, meter } = this.#query;
    this.fetched.set(listed.hdr.id, saved ? await saveCopy(saved, listed, event) : event);
    meter?.advance();
  }

  #fail({ hdr }: CatalogEvent, cause: string): void {
    this.failures.set(hdr.id, `its picks could not be fetched: ${cause}`);
    this.#query.meter?.advance();
  }

  /** An event that the centre cannot give fails alone. */
  async fetchOne(listed: CatalogEvent): Promise<void> {
    let event: CatalogEvent | undefined;
    try {
      [event] = await this.#request({ eventid: listed.hdr.id });
      this.#failuresInARow = 0;
    } catch (error) {
      if (!(error instanceof HttpError) || (error.retryable && ++this.#failuresInARow >= MAX_FAILURES_IN_A_ROW))
        throw error;
      if (!hasStatus(error, DELETED)) return this.#fail(listed, (error as HttpError).message);
      event = { ...listed, hdr: new SeisHdr({ ...listed.hdr, typ: "not existing" }) };
    }
    return event ? this.#keep(listed, event) : this.#fail(listed, "the centre has no event of this id");
  }

  /** Asks for the time that some consecutive events span. Lists round their times, so it is widened by a second. */
  async fetchRun(run: readonly CatalogEvent[]): Promise<void> {
    const span = { starttime: fdsnTime(run[0]!.hdr.ot - SECOND_US), endtime: fdsnTime(run.at(-1)!.hdr.ot + SECOND_US) };
    const events: CatalogEvent[] = [];
    try {
      for (const area of areaParameters(this.#query.area))
        events.push(...(await this.#request({ ...filterParameters(this.#query), ...area, ...span })));
    } catch (error) {
      if (!isOverflow(error)) throw error;
      if (run.length === 1) return this.fetchOne(run[0]!);
      const middle = run.length >> 1;
      for (const half of [run.slice(0, middle), run.slice(middle)]) await this.fetchRun(half);
      return;
    }
    // If no event has any picks, this centre may give them only for one event at a time.
    const byId = new Map(
      events.some(({ picks }) => picks.length > 0) ? events.map((event) => [event.hdr.id, event]) : [],
    );
    for (const listed of run) {
      const event = byId.get(listed.hdr.id);
      await (event ? this.#keep(listed, event) : this.fetchOne(listed));
    }
  }
}

/**
 * USGS answers for one event with the document of the network that located it, under another id. So such an event stays
 * as it is listed, and gets only its picks and its mechanism from there.
 */
function withDetails(listed: CatalogEvent, { hdr, source, picks }: CatalogEvent): CatalogEvent {
  if (hdr.typ === "not existing") listed.hdr.typ = hdr.typ;
  return { ...listed, source: Object.assign(source, { eid: listed.hdr.id }), picks };
}

export async function searchWithPicks(
  service: FdsnService,
  query: Query,
  access: PickAccess,
): Promise<FoundEvents & { withoutPicks: Map<string, string> }> {
  const { saved, meter } = query;
  const listedUs = Date.now() * 1000;
  const { events: listed, findings } = await searchEvents(service, {
    ...query,
    format: access === "always" ? "text" : "xml",
  });

  async function updatedAfter(timeUs: number): Promise<Set<string>> {
    const parameters = { ...query.parameters, updatedafter: fdsnTime(timeUs) };
    const updated = await searchEvents(service, { ...query, format: "text", parameters }).catch((error: unknown) => {
      if (!hasStatus(error, 400)) throw error;
      return { events: listed }; // The centre cannot say, so any event may have changed.
    });
    return new Set(updated.events.map(({ hdr }) => hdr.id));
  }

  const fetcher = new PickFetcher(
    service,
    query,
    saved ? await currentCopies(saved, listed, listedUs, updatedAfter) : new Map(),
  );
  const isWanted = ({ hdr }: CatalogEvent): boolean => !fetcher.fetched.has(hdr.id) && Number.isFinite(hdr.ot);
  if (!saved?.isReadOnly) {
    const { connections } = service.centre.limits;
    const wanted = listed.filter(isWanted);
    meter?.expect(wanted.length);
    if (access === "by-event") await forEachConcurrently(wanted, connections, (event) => fetcher.fetchOne(event));
    else await forEachConcurrently(runsOf(listed, isWanted), connections, (run) => fetcher.fetchRun(run));
  }

  const withoutPicks = new Map<string, string>();
  const events = listed.map((event) => {
    const fetched = fetcher.fetched.get(event.hdr.id);
    if (fetched) return access === "always" ? fetched : withDetails(event, fetched);
    withoutPicks.set(event.publicId, fetcher.failures.get(event.hdr.id) ?? "its picks have not been fetched");
    return event;
  });
  return { events, findings: [...findings, ...fetcher.findings], withoutPicks };
}
