// What the fake centre makes of a request: FDSN web services 1.1, read strictly.
import { idMatcher } from "@seisq/core";

export class Refusal extends Error {
  constructor(
    readonly status: number,
    detail: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(detail);
  }
}

/** A line of a request. Both ends are inclusive. */
export interface Line {
  id: string;
  startUs: number;
  lastUs: number;
  matches(id: string): boolean;
}

export interface Query {
  keys: Record<string, string>;
  lines: Line[];
}

const SHORT = {
  ...{ net: "network", sta: "station", loc: "location", cha: "channel", start: "starttime", end: "endtime" },
  ...{ minlat: "minlatitude", maxlat: "maxlatitude", minlon: "minlongitude", maxlon: "maxlongitude" },
  ...{ lat: "latitude", lon: "longitude", minmag: "minmagnitude", maxmag: "maxmagnitude", magtype: "magnitudetype" },
};
const typed = (type: string, names: string) => Object.fromEntries(names.split(" ").map((name) => [name, type]));
const COMMON = { ...typed("dateTime", "starttime endtime"), format: "string", nodata: "int" };
const CODES = typed("string", "network station location channel");
const AREA = typed(
  "double",
  "minlatitude maxlatitude minlongitude maxlongitude latitude longitude minradius maxradius",
);

export const PARAMETERS: Record<string, Record<string, string>> = {
  dataselect: { ...COMMON, ...CODES, quality: "string" },
  station: { ...COMMON, ...CODES, ...AREA, level: "string", includerestricted: "boolean" },
  event: {
    ...{ ...COMMON, ...AREA, ...typed("double", "mindepth maxdepth minmagnitude maxmagnitude") },
    ...{ ...typed("string", "orderby eventid magnitudetype"), ...typed("int", "limit offset") },
    ...typed("boolean", "includearrivals"),
    ...typed("dateTime", "updatedafter"),
  },
  routing: { ...COMMON, ...CODES, ...AREA, service: "string" },
};

function timeUs(text: string | undefined, otherwise: number): number {
  if (text === undefined) return otherwise;
  const match = /^(\d{4}-\d\d-\d\d)(?:T(\d\d:\d\d:\d\d)(?:\.(\d{1,6}))?)?$/.exec(text);
  if (!match) throw new Refusal(400, `invalid time: ${text}`);
  return Date.parse(`${match[1]}T${match[2] ?? "00:00:00"}Z`) * 1000 + Number((match[3] ?? "").padEnd(6, "0"));
}

function lineOf(codes: string[], start?: string, end?: string): Line {
  const ids = codes
    .map((list) => list.split(","))
    .reduce((heads, tails) => heads.flatMap((head) => tails.map((tail) => `${head}.${tail}`)));
  const line = { id: codes.join("."), startUs: timeUs(start, -Infinity), lastUs: timeUs(end, Infinity) };
  if (line.startUs > line.lastUs) throw new Refusal(400, "the start is after the end");
  return { ...line, id: line.id.replace(".--.", ".."), matches: idMatcher(ids) };
}

export function parseQuery(service: string, url: URL, body: string | undefined): Query {
  const rows = (body ?? "").split("\n").filter((row) => row.trim());
  const pairs =
    body === undefined ? [...url.searchParams] : rows.filter((row) => row.includes("=")).map((row) => row.split("="));
  const keys: Record<string, string> = {};
  for (const [given, value] of pairs) {
    const name = SHORT[given] ?? given;
    const type = PARAMETERS[service][name];
    if (!type || name in keys) throw new Refusal(400, `unknown or repeated parameter: ${given}`);
    if (type === "double" && !/^-?\d+(\.\d+)?$/.test(value)) throw new Refusal(400, `invalid number: ${value}`);
    keys[name] = value;
  }
  if (body === undefined) {
    const codes = Object.keys(CODES).map((name) => keys[name] ?? "*");
    return { keys, lines: [lineOf(codes, keys.starttime, keys.endtime)] };
  }
  const fields = rows.filter((row) => !row.includes("=")).map((row) => row.trim().split(/\s+/));
  if (service === "event" || fields.length === 0 || fields.some((row) => row.length !== 6))
    throw new Refusal(400, "expected lines of NET STA LOC CHA START END");
  return { keys, lines: fields.map((row) => lineOf(row.slice(0, 4), row[4], row[5])) };
}

export const within = (keys: Query["keys"], name: string, value: number): boolean =>
  !(value < Number(keys[`min${name}`]) || value > Number(keys[`max${name}`]));

export function inArea(keys: Query["keys"], latitude = 0, longitude = 0): boolean {
  if (Number(keys.minlongitude) > Number(keys.maxlongitude))
    throw new Refusal(400, "minlongitude exceeds maxlongitude");
  const [a, b, turn] = [Number(keys.latitude ?? 0), latitude, Number(keys.longitude ?? 0) - longitude].map(
    (degrees) => (degrees * Math.PI) / 180,
  );
  const radius =
    (Math.acos(Math.min(1, Math.sin(a) * Math.sin(b) + Math.cos(a) * Math.cos(b) * Math.cos(turn))) * 180) / Math.PI;
  return within(keys, "latitude", latitude) && within(keys, "longitude", longitude) && within(keys, "radius", radius);
}

export function wadl(base: string, service: string): string {
  const parameters = Object.entries(PARAMETERS[service]).map(
    ([name, type]) => `<param name="${name}" style="query" type="xs:${type}"/>`,
  );
  return `<?xml version="1.0"?>
<application xmlns="http://wadl.dev.java.net/2009/02" xmlns:xs="http://www.w3.org/2001/XMLSchema">
<resources base="${base}/fdsnws/${service}/1/"><resource path="query"><method name="GET" id="query">
<request>${parameters.join("")}</request></method></resource></resources></application>`;
}
