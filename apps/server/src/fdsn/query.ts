// The parameters of a service, by GET or POST. One table serves both for checking them and for the WADL.
import {
  ALL_TIME,
  matchesWildcard,
  splitId,
  tryParseTime,
  withBlankLocation,
  type SearchArea,
  type Span,
} from "@seisq/core";
import { isWithin } from "@seisq/quake";
import { Refusal } from "./errors.js";

const MAX_LINES = 1000;
const MAX_CODE_CHARACTERS = 2000;

/** A list stands for its choices, of which the first is the default. */
export type Parameters = Readonly<Record<string, "time" | "string" | "double" | "int" | "boolean" | readonly string[]>>;

export const CODES = {
  starttime: "time",
  endtime: "time",
  network: "string",
  station: "string",
  location: "string",
  channel: "string",
} as const;
export const AREA = Object.fromEntries(
  ["minlatitude", "maxlatitude", "minlongitude", "maxlongitude", "latitude", "longitude", "minradius", "maxradius"].map(
    (name) => [name, "double" as const],
  ),
);

const SHORT_NAMES: Readonly<Record<string, string>> = {
  ...{
    net: "network",
    sta: "station",
    loc: "location",
    cha: "channel",
    start: "starttime",
    end: "endtime",
    lat: "latitude",
    lon: "longitude",
  },
  ...{
    minlat: "minlatitude",
    maxlat: "maxlatitude",
    minlon: "minlongitude",
    maxlon: "maxlongitude",
    minmag: "minmagnitude",
    maxmag: "maxmagnitude",
    magtype: "magnitudetype",
  },
};

/** Channels over a span. FDSN's end is inclusive, so this one lies a microsecond later. */
export interface Line extends Span {
  readonly matches: (id: string) => boolean;
}

const bad = (message: string): Refusal => new Refusal(400, message);

function timeOf(text: string, name: string): number {
  const timeUs = tryParseTime(text);
  if (timeUs === undefined) throw bad(`${name}: "${text.slice(0, 60)}" is not a time; write 2018-01-31T12:00:00`);
  return timeUs;
}

function lineOf(codes: readonly (string | undefined)[], startUs = ALL_TIME.startUs, lastUs = ALL_TIME.endUs): Line {
  if (lastUs < startUs) throw bad("the end lies before the start");
  if (codes.join().length > MAX_CODE_CHARACTERS)
    throw bad(`the codes of one selection may have up to ${MAX_CODE_CHARACTERS} characters`);
  const lists = codes.map((list = "*") =>
    list
      .toUpperCase()
      .split(",")
      .map((code) => code.trim().replace(/^--$/, "")),
  );
  const matches = (id: string): boolean => {
    const { network, station, location, channel } = splitId(withBlankLocation(id).toUpperCase());
    return [network, station, location, channel].every((code, index) =>
      lists[index]!.some((pattern) => matchesWildcard(pattern, code)),
    );
  };
  return { startUs, endUs: lastUs + 1, matches };
}

export class Query {
  readonly lines: Line[] = [];
  readonly #values = new Map<string, string | number | boolean>();
  readonly #parameters: Parameters;
  #areas: SearchArea[] | undefined;

  constructor(parameters: Parameters, url: string, body: string | undefined) {
    this.#parameters = parameters;
    for (const [name, value] of new URLSearchParams(url.split("?").slice(1).join("?"))) this.#set(name, value);
    for (const [index, text] of (body?.split(/\r\n?|\n/) ?? []).entries()) {
      const pair = /^\s*(\w+)\s*=(.*)$/.exec(text);
      const fields = text.trim().split(/\s+/);
      if (pair) this.#set(pair[1]!, pair[2]!.trim());
      else if (fields.length !== 6 && fields.length !== 4 && fields[0])
        throw bad(`line ${index + 1}: expected NET STA LOC CHA START END`);
      else if (fields[0]) {
        const times = ["starttime", "endtime"].map((name, side) =>
          (fields[4 + side] ?? "*") === "*" ? this.number(name) : timeOf(fields[4 + side]!, `line ${index + 1}`),
        );
        if (this.lines.push(lineOf(fields.slice(0, 4), ...times)) > MAX_LINES)
          throw new Refusal(413, `a request may have up to ${MAX_LINES} lines`);
      }
    }
    if (body !== undefined && this.lines.length === 0)
      throw bad("the body selects nothing; expected lines of NET STA LOC CHA START END");
    if (body === undefined)
      this.lines.push(
        lineOf(
          ["network", "station", "location", "channel"].map((name) => this.text(name)),
          this.number("starttime"),
          this.number("endtime"),
        ),
      );
  }

  #set(given: string, text: string): void {
    const name = Object.hasOwn(SHORT_NAMES, given) ? SHORT_NAMES[given]! : given;
    const kind = Object.hasOwn(this.#parameters, name) ? this.#parameters[name]! : undefined;
    if (!kind)
      throw bad(`unknown parameter "${given.slice(0, 60)}"; there are ${Object.keys(this.#parameters).join(", ")}`);
    if (this.#values.has(name)) throw bad(`${name} is given twice`);
    const choices = kind === "boolean" ? ["true", "false"] : typeof kind === "string" ? undefined : kind;
    const choice = choices?.find((each) => each.toLowerCase() === text.toLowerCase());
    if (choices && choice === undefined) throw bad(`${name} is one of ${choices.join(", ")}`);
    if (kind === "int" && !/^\d+$/.test(text)) throw bad(`${name} must be a whole number`);
    if (kind === "double" && !(text.trim() && Number.isFinite(Number(text)))) throw bad(`${name} must be a number`);
    this.#values.set(
      name,
      kind === "time" ? timeOf(text, name) : kind === "double" || kind === "int" ? Number(text) : (choice ?? text),
    );
  }

  number(name: string): number | undefined {
    return this.#values.get(name) as number | undefined;
  }

  text(name: string): string | undefined {
    const kind = this.#parameters[name];
    return (this.#values.get(name) as string | undefined) ?? (typeof kind === "object" ? kind[0] : undefined);
  }

  /** Whether a value lies between the parameters minNAME and maxNAME. */
  allows(name: string, value: number): boolean {
    const least = this.number(`min${name}`);
    const most = this.number(`max${name}`);
    return (least === undefined || value >= least) && (most === undefined || value <= most);
  }

  /** Whether a point lies in the box and the ring, as far as they are given. */
  holds(latitude = NaN, longitude = NaN): boolean {
    return (this.#areas ??= this.#areasAsked()).every((area) => isWithin(area, [latitude, longitude]));
  }

  #areasAsked(): SearchArea[] {
    const areas: SearchArea[] = [];
    const numbers = (...names: string[]): (number | undefined)[] => names.map((name) => this.number(name));
    const sides = numbers("minlatitude", "maxlatitude", "minlongitude", "maxlongitude");
    const [minLatitude = -90, maxLatitude = 90, minLongitude = -180, maxLongitude = 180] = sides;
    if (sides.some((side) => side !== undefined)) areas.push({ minLatitude, maxLatitude, minLongitude, maxLongitude });
    const [minRadius, maxRadius, latitude = 0, longitude = 0] = numbers(
      "minradius",
      "maxradius",
      "latitude",
      "longitude",
    );
    if ((minRadius ?? maxRadius) === undefined) return areas;
    if (Math.abs(latitude) > 90) throw bad("latitude lies from -90 to 90");
    return [...areas, { latitude, longitude, minRadius, maxRadius: maxRadius ?? 180 }];
  }
}
