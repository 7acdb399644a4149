import {
  compareText,
  formatTime,
  SECOND_US,
  SeisqError,
  type CatalogEvent,
  type Finding,
  type SearchArea,
  type Span,
} from "@seisq/core";
import { eventTextFormat, quakeMlFormat, type Contents } from "@seisq/formats";
import { fetchDocument, type DocumentKind } from "../http/document.js";
import { hasStatus, isTooLarge } from "../http/errors.js";
import { areaParameters } from "./area.js";
import { EARLIEST_US, fdsnTime, halve, type QueryParameters } from "./selection.js";
import type { FdsnService } from "./service.js";

/** Which events are wanted, and in what form. */
export interface EventSearch {
  /** From 1900 by default. */
  readonly startUs?: number;
  /** Exclusive; open by default. */
  readonly endUs?: number;
  readonly area?: SearchArea;
  readonly minMagnitude?: number;
  readonly maxMagnitude?: number;
  readonly minDepthKm?: number;
  readonly maxDepthKm?: number;
  /** Select this one event. The other filters are then ignored. */
  readonly eventId?: string;
  /** "xml" (QuakeML) by default. "text" is far smaller, and has neither picks nor mechanisms. */
  readonly format?: "xml" | "text";
  /** Further parameters by their FDSN names. With `limit` or `offset` there is no paging. */
  readonly parameters?: QueryParameters;
  readonly signal?: AbortSignal;
}

/** The result of a search. It is empty if nothing matched. */
export interface FoundEvents {
  /** Without duplicates, oldest first. */
  readonly events: CatalogEvent[];
  readonly findings: Finding[];
}

/** Whether a query has too many events for one reply. */
export const isOverflow = (error: unknown): boolean =>
  isTooLarge(error) || (hasStatus(error, 400) && /exceeds search limit/i.test(error.message));

const keyOf = ({ publicId, hdr }: CatalogEvent): string => publicId || JSON.stringify([hdr.ot, hdr.loc, hdr.mag]);

function kindOf(format: "xml" | "text", file: string): DocumentKind<Contents> {
  return format === "xml"
    ? { name: "QuakeML", root: "quakeml", parse: (bytes) => quakeMlFormat.read(bytes, { file }) }
    : { name: "event text", parse: (bytes) => eventTextFormat.read(bytes, { file }) };
}

/**
 * Returns the part of `span` beyond the last row of a sorted reply. It overlaps that row by a second, because printed
 * times are rounded.
 */
function spanBeyondLastRow(events: readonly CatalogEvent[], span: Span): Span | undefined {
  const times = events.map(({ hdr }) => hdr.ot).filter(Number.isFinite);
  const last = times.at(-1);
  if (last === undefined || times.length < 2) return undefined;
  if (times.every((time, n) => n === 0 || time <= times[n - 1]!))
    return { startUs: span.startUs, endUs: Math.min(span.endUs, last + SECOND_US) };
  if (times.every((time, n) => n === 0 || time >= times[n - 1]!))
    return { startUs: Math.max(span.startUs, last - SECOND_US), endUs: span.endUs };
  return undefined;
}

/** The parameters of a search's limits on magnitude and depth. */
export const filterParameters = (search: EventSearch): QueryParameters => ({
  minmagnitude: search.minMagnitude,
  maxmagnitude: search.maxMagnitude,
  mindepth: search.minDepthKm,
  maxdepth: search.maxDepthKm,
});

/** Sends one request. */
export async function requestEvents(
  service: FdsnService,
  parameters: QueryParameters & { readonly format: "xml" | "text" },
  signal: AbortSignal | undefined,
): Promise<FoundEvents> {
  const kind = kindOf(parameters.format, `${service.centre.name} event`);
  const reply = await service.query("event", { selections: [], parameters, signal }, (request) =>
    fetchDocument(service.http, request, kind),
  );
  return reply ?? { events: [], findings: [] };
}

/** Pages by time, since `limit` and `offset` are optional and a catalogue changes between requests. */
export async function searchEvents(service: FdsnService, query: EventSearch): Promise<FoundEvents> {
  const { startUs = EARLIEST_US, endUs = Infinity, format = "xml", eventId, signal } = query;
  if (!(startUs < endUs)) throw new SeisqError("bad-argument", "the end of an event search must come after its start");
  const { name, limits } = service.centre;
  const common = { ...query.parameters, format };
  const usesPaging = !["limit", "offset"].some((key) => key in common);
  const found = new Map<string, CatalogEvent>();
  const findings: Finding[] = [];

  const fetchEvents = async (parameters: QueryParameters): Promise<CatalogEvent[]> => {
    const reply = await requestEvents(service, { ...parameters, format }, signal);
    for (const event of reply.events) found.set(keyOf(event), event);
    findings.push(...reply.findings);
    return reply.events;
  };

  const search = async (area: QueryParameters): Promise<void> => {
    const spans: Span[] = [{ startUs: Number.isFinite(startUs) ? startUs : EARLIEST_US, endUs }];
    for (let span = spans.pop(); span; span = spans.pop()) {
      const endtime = Number.isFinite(span.endUs) ? fdsnTime(span.endUs - 1) : undefined;
      const known = found.size;
      try {
        const events = await fetchEvents({
          ...filterParameters(query),
          ...common,
          ...area,
          starttime: fdsnTime(span.startUs),
          endtime,
        });
        // A centre may silently truncate a reply at its row limit, so the time beyond the last row is always requested.
        const rest = usesPaging && found.size > known ? spanBeyondLastRow(events, span) : undefined;
        if (rest && rest.startUs < rest.endUs) spans.push(rest);
        if (rest || !usesPaging || events.length < (limits.maxEvents ?? Infinity)) continue;
      } catch (error) {
        if (!usesPaging || !isOverflow(error)) throw error;
      }
      const halves = halve([span], SECOND_US);
      if (!halves)
        throw new SeisqError("limit", `${name} event: too many events within a second of ${formatTime(span.startUs)}`);
      spans.push(...halves.flat());
    }
  };

  if (eventId === undefined) for (const area of areaParameters(query.area)) await search(area);
  else await fetchEvents({ ...common, eventid: eventId });
  const events = [...found.values()].sort((a, b) => a.hdr.ot - b.hdr.ot || compareText(a.publicId, b.publicId));
  return { events, findings };
}
