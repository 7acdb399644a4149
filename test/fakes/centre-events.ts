// The event service of the fake centre.
import { formatTime, parseTime } from "@seisq/core";
import { inArea, Refusal, within, type Query } from "./centre-request.js";

export interface FakeEvent {
  id: string;
  timeUs: number;
  latitude: number;
  longitude: number;
  depthKm: number;
  magnitude: number;
  picks?: { id: string; phase: string; timeUs: number }[];
  /** When the centre last changed it. By default that is its origin time. */
  updatedUs?: number;
}

export interface EventHoldings {
  events: FakeEvent[];
  maxEvents: number;
  /** Status 413; USGS's 400; just the first rows; or the first rows and then an error under status 200. */
  tooManyEvents: "413" | "400" | "truncate" | "append-error";
  /** By default it is as SeisComP, which gives picks for `includearrivals` and refuses `updatedafter`. */
  eventService?: "usgs" | "geonet";
}

function refuseParameters({ eventService }: EventHoldings, keys: Query["keys"]): void {
  if (eventService === "usgs" && keys.includearrivals === "true")
    throw new Refusal(501, "includearrivals parameter is not supported.");
  const unknown = {
    usgs: [],
    geonet: ["limit", "offset", "magnitudetype", "includearrivals"],
    seiscomp: ["updatedafter"],
  };
  const refused = unknown[eventService ?? "seiscomp"].find((name) => name in keys);
  if (refused) throw new Refusal(400, `"${refused}" is not supported`);
}

/** USGS lists an event under its own address, and gives it by itself under the id of the network that located it. */
function publicIdOf({ id }: FakeEvent, { eventService }: EventHoldings, keys: Query["keys"]): string {
  if (eventService === "geonet") return `smi:nz.org.geonet/${id}`;
  if (eventService !== "usgs") return `smi:fake/event/${id}`;
  if (keys.eventid) return `quakeml:us.anss.org/event/${id.slice(2)}`;
  return `quakeml:earthquake.usgs.gov/fdsnws/event/1/query?eventid=${id}&amp;format=quakeml`;
}

const hasPicks = ({ eventService }: EventHoldings, keys: Query["keys"]): boolean =>
  eventService === "geonet" || (eventService === "usgs" ? "eventid" in keys : /true/i.test(keys.includearrivals));

function eventXml(event: FakeEvent, holdings: EventHoldings, keys: Query["keys"]) {
  const { id, timeUs, latitude, longitude, depthKm, magnitude, picks = [], updatedUs = timeUs } = event;
  const stamp =
    holdings.eventService === "usgs"
      ? `<creationInfo><creationTime>${formatTime(updatedUs)}</creationTime></creationInfo>`
      : "";
  const value = (name: string, text: unknown) => `<${name}><value>${text}</value></${name}>`;
  const sent = hasPicks(holdings, keys) ? picks : [];
  const pickXml = sent.map((pick, n) => {
    const [net, sta, loc, cha] = pick.id.split(".");
    return `<pick publicID="smi:fake/pick/${id}.${n}">${value("time", formatTime(pick.timeUs))}
<waveformID networkCode="${net}" stationCode="${sta}" locationCode="${loc}" channelCode="${cha}"/><phaseHint>${pick.phase}</phaseHint></pick>`;
  });
  const arrivals = sent.map(
    ({ phase }, n) =>
      `<arrival publicID="smi:fake/arrival/${id}.${n}"><pickID>smi:fake/pick/${id}.${n}</pickID><phase>${phase}</phase></arrival>`,
  );
  return `<event publicID="${publicIdOf(event, holdings, keys)}">${stamp}<preferredOriginID>smi:fake/origin/${id}</preferredOriginID>
<preferredMagnitudeID>smi:fake/magnitude/${id}</preferredMagnitudeID><type>earthquake</type>${pickXml.join("")}
<origin publicID="smi:fake/origin/${id}">${value("time", formatTime(timeUs))}${value("latitude", latitude)}
${value("longitude", longitude)}${value("depth", depthKm * 1000)}${arrivals.join("")}</origin>
<magnitude publicID="smi:fake/magnitude/${id}">${value("mag", magnitude)}<type>Mw</type></magnitude></event>`;
}

const EVENT_HEADER =
  "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|EventLocationName";

export function events(holdings: EventHoldings, { keys, lines: [line] }: Query): string {
  refuseParameters(holdings, keys);
  const { orderby = "time", offset = "1", limit = "Infinity" } = keys;
  const rank = (event: FakeEvent) =>
    (/^time/.test(orderby) ? event.timeUs : event.magnitude) * (/asc$/.test(orderby) ? 1 : -1);
  const { maxEvents, tooManyEvents } = holdings;
  const matching = holdings.events
    .filter(
      (event) => event.timeUs >= line.startUs && event.timeUs <= line.lastUs && (keys.eventid ?? event.id) === event.id,
    )
    .filter((event) => within(keys, "depth", event.depthKm) && within(keys, "magnitude", event.magnitude))
    .filter(({ timeUs, updatedUs = timeUs }) => !keys.updatedafter || updatedUs > parseTime(keys.updatedafter))
    .filter((event) => inArea(keys, event.latitude, event.longitude))
    .sort((a, b) => rank(a) - rank(b))
    .slice(Number(offset) - 1, Number(offset) - 1 + Number(limit));
  const over = matching.length > maxEvents;
  if (over && /^\d/.test(tooManyEvents))
    throw new Refusal(
      Number(tooManyEvents),
      `${matching.length} matching events exceeds search limit of ${maxEvents}.`,
    );
  const sent = matching.slice(0, maxEvents);
  // USGS answers an empty text with its titles, and not with "no data".
  if (sent.length === 0 && !(holdings.eventService === "usgs" && keys.format === "text")) return "";
  const error = over && tooManyEvents === "append-error" ? "Error 413: Request Entity Too Large\n" : undefined;
  if (keys.format === "text") {
    const row = (event: FakeEvent) =>
      `${event.id}|${formatTime(event.timeUs).slice(0, -1)}|${event.latitude}|${event.longitude}|${event.depthKm}|||||Mw|${event.magnitude}||\n`;
    return `${EVENT_HEADER}\n${sent.map(row).join("")}${error ?? ""}`;
  }
  return `<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns="http://quakeml.org/xmlns/bed/1.2" xmlns:q="http://quakeml.org/xmlns/quakeml/1.2">
<eventParameters publicID="smi:fake/catalog">${sent.map((event) => eventXml(event, holdings, keys)).join("\n")}
${error ?? "</eventParameters></q:quakeml>\n"}`;
}
