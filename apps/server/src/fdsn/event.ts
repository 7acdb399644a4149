import { EVENTS } from "@seisq/archive";
import { magnitudeOf, matchesWildcard, type CatalogEvent } from "@seisq/core";
import { encodeEventText, encodeQuakeMl, quakeMlIdOf } from "@seisq/formats";
import type { ArchiveView } from "../view.js";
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

/** Clients may ask with the id that they were given in QuakeML. */
const isNamed = (event: CatalogEvent, id: string | undefined): boolean =>
  id === undefined || [event.hdr.id, event.publicId, quakeMlIdOf(event)].includes(id);

async function query(asked: Query, view: ArchiveView): Promise<Answer | undefined> {
  const { startUs, endUs } = asked.lines[0]!;
  const id = asked.text("eventid");
  const scale = asked.text("magnitudetype")?.toLowerCase();
  const types = asked.text("eventtype")?.toLowerCase().split(",");
  const isAsked = ({ hdr: { ot, loc, mag, typ } }: CatalogEvent): boolean =>
    (types?.some((type) => matchesWildcard(type.trim(), typ.toLowerCase() || "unknown")) ?? true) &&
    ot >= startUs &&
    ot < endUs &&
    asked.holds(loc.lat, loc.lon) &&
    asked.allows("depth", loc.dep) &&
    asked.allows("magnitude", magnitudeOf({ mag }) ?? NaN) &&
    (scale ?? mag.scale.toLowerCase()) === mag.scale.toLowerCase();
  const first = Math.max(1, asked.number("offset") ?? 1) - 1;
  const matching = (await view.events()).flatMap(({ event: held }) =>
    held && isNamed(held, id) && isAsked(held) ? held : [],
  );
  const events = matching
    .sort(ORDERS[asked.text("orderby")!])
    .slice(first, first + (asked.number("limit") ?? Infinity));
  if (events.length === 0) return undefined;
  if (events.length > MAX_EVENTS)
    throw new Refusal(413, `a reply may have up to ${MAX_EVENTS} events; divide the request`);
  if (asked.text("format") === "text") return { type: "text/plain; charset=utf-8", body: encodeEventText(events) };
  return {
    type: "application/xml",
    body: encodeQuakeMl(
      asked.text("includearrivals") === "true" ? events : events.map((each) => ({ ...each, picks: [] })),
    ),
  };
}

export const event: Service = {
  parameters: {
    ...{
      starttime: "time",
      endtime: "time",
      ...AREA,
      mindepth: "double",
      maxdepth: "double",
      minmagnitude: "double",
      maxmagnitude: "double",
      magnitudetype: "string",
    },
    ...{
      eventid: "string",
      eventtype: "string",
      // An archive holds one origin and one magnitude of an event, so these change nothing.
      includeallorigins: "boolean",
      includeallmagnitudes: "boolean",
      includearrivals: "boolean",
      limit: "int",
      offset: "int",
      orderby: Object.keys(ORDERS),
      format: ["xml", "text"],
    },
  },
  resources: { query },
  takesPost: false,
  isOffered: (view) => view.once("has events", async () => (await view.archive.store.folders(EVENTS)).length > 0),
};
