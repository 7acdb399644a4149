import { EVENTS } from "@seisq/archive";
import { magnitudeOf, matchesWildcard, type CatalogEvent } from "@seisq/core";
import { encodeEventText, encodeQuakeMl, quakeMlIdOf } from "@seisq/formats";
import type { ArchiveView } from "../archive/view.js";
import { Refusal } from "./errors.js";
import { AREA, type Query } from "./query.js";
import type { Answer, Service } from "./routes.js";

const MAX_EVENTS = 20_000;

const ORDERS: Readonly<Record<string, (a: CatalogEvent, b: CatalogEvent) => number>> = {
  time: (a, b) => b.hdr.ot - a.hdr.ot,
  "time-asc": (a, b) => a.hdr.ot - b.hdr.ot,
  magnitude: (a, b) => b.hdr.mag.val - a.hdr.mag.val,
  "magnitude-asc": (a, b) => a.hdr.mag.val - b.hdr.mag.val,
};

/** Whether an event has this id. Clients may also use the id that they received in QuakeML. */
const hasId = (event: CatalogEvent, id: string | undefined): boolean =>
  id === undefined || [event.hdr.id, event.publicId, quakeMlIdOf(event)].includes(id);

async function query(request: Query, view: ArchiveView): Promise<Answer | undefined> {
  const { startUs, endUs } = request.lines[0]!;
  const id = request.text("eventid");
  const scale = request.text("magnitudetype")?.toLowerCase();
  const types = request.text("eventtype")?.toLowerCase().split(",");
  const matchesRequest = ({ hdr: { ot, loc, mag, typ } }: CatalogEvent): boolean =>
    (types?.some((type) => matchesWildcard(type.trim(), typ.toLowerCase() || "unknown")) ?? true) &&
    ot >= startUs &&
    ot < endUs &&
    request.isInArea(loc.lat, loc.lon) &&
    request.isInRange("depth", loc.dep) &&
    request.isInRange("magnitude", magnitudeOf({ mag }) ?? NaN) &&
    (scale ?? mag.scale.toLowerCase()) === mag.scale.toLowerCase();
  const first = Math.max(1, request.number("offset") ?? 1) - 1;
  const matching = (await view.events()).flatMap(({ event: stored }) =>
    stored && hasId(stored, id) && matchesRequest(stored) ? stored : [],
  );
  const events = matching
    .sort(ORDERS[request.text("orderby")!])
    .slice(first, first + (request.number("limit") ?? Infinity));
  if (events.length === 0) return undefined;
  if (events.length > MAX_EVENTS)
    throw new Refusal(413, `a reply may have up to ${MAX_EVENTS} events; divide the request`);
  if (request.text("format") === "text") return { type: "text/plain; charset=utf-8", body: encodeEventText(events) };
  return {
    type: "application/xml",
    body: encodeQuakeMl(
      request.text("includearrivals") === "true" ? events : events.map((each) => ({ ...each, picks: [] })),
    ),
  };
}

export const event: Service = {
  parameters: {
    starttime: "time",
    endtime: "time",
    ...AREA,
    mindepth: "double",
    maxdepth: "double",
    minmagnitude: "double",
    maxmagnitude: "double",
    magnitudetype: "string",
    eventid: "string",
    eventtype: "string",
    // An archive holds one origin and one magnitude for each event, so the next two have no effect.
    includeallorigins: "boolean",
    includeallmagnitudes: "boolean",
    includearrivals: "boolean",
    limit: "int",
    offset: "int",
    orderby: Object.keys(ORDERS),
    format: ["xml", "text"],
  },
  resources: { query },
  takesPost: false,
  isOffered: (view) => view.once("has events", async () => (await view.archive.store.folders(EVENTS)).length > 0),
};
