// Parses a service's GET or POST parameters. The same parameter table is used to validate them and to write the WADL.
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

/** The type of each parameter. A list gives the allowed values, and its first item is the default. */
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
  net: "network",
  sta: "station",
  loc: "location",
  cha: "channel",
  start: "starttime",
  end: "endtime",
  lat: "latitude",
  lon: "longitude",
  minlat: "minlatitude",
  maxlat: "maxlatitude",
  minlon: "minlongitude",
  maxlon: "maxlongitude",
  minmag: "minmagnitude",
  maxmag: "maxmagnitude",
  magtype: "magnitudetype",
};

/** One selection of channels and time. FDSN's end time is inclusive, so `endUs` is one microsecond later. */
export interface Line extends Span {
  readonly matches: (id: string) => boolean;
}

const badRequest = (message: string): Refusal => new Refusal(400, message);

function timeOf(text: string, name: string): number {
  const timeUs = tryParseTime(text);
  if (timeUs === undefined)
    throw badRequest(`${name}: "${text.slice(0, 60)}" is not a time; write 2018-01-31T12:00:00`);
  return timeUs;
}

function lineOf(codes: readonly (string | undefined)[], startUs = ALL_TIME.startUs, lastUs = ALL_TIME.endUs): Line {
  if (lastUs < startUs) throw badRequest("the end lies before the start");
  if (codes.join().length > MAX_CODE_CHARACTERS)
    throw badRequest(`the codes of one selection may have up to ${MAX_CODE_CHARACTERS} characters`);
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
        throw badRequest(`line ${index + 1}: expected NET STA LOC CHA START END`);
      else if (fields[0]) {
        const times = ["starttime", "endtime"].map((name, side) =>
          (fields[4 + side] ?? "*") === "*" ? this.number(name) : timeOf(fields[4 + side]!, `line ${index + 1}`),
        );
        if (this.lines.push(lineOf(fields.slice(0, 4), ...times)) > MAX_LINES)
          throw new Refusal(413, `a request may have up to ${MAX_LINES} lines`);
      }
    }
    if (body !== undefined && this.lines.length === 0)
      throw badRequest("the body selects nothing; expected lines of NET STA LOC CHA START END");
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
      throw badRequest(
        `unknown parameter "${given.slice(0, 60)}"; there are ${Object.keys(this.#parameters).join(", ")}`,
      );
    if (this.#values.has(name)) throw badRequest(`${name} is given twice`);
    const choices = kind === "boolean" ? ["true", "false"] : typeof kind === "string" ? undefined : kind;
    const choice = choices?.find((each) => each.toLowerCase() === text.toLowerCase());
    if (choices && choice === undefined) throw badRequest(`${name} is one of ${choices.join(", ")}`);
    if (kind === "int" && !/^\d+$/.test(text)) throw badRequest(`${name} must be a whole number`);
    if (kind === "double" && !(text.trim() && Number.isFinite(Number(text))))
      throw badRequest(`${name} must be a number`);
    if (kind === "time") this.#values.set(name, timeOf(text, name));
    else if (kind === "double" || kind === "int") this.#values.set(name, Number(text));
    else this.#values.set(name, choice ?? text);
  }

  number(name: string): number | undefined {
    return this.#values.get(name) as number | undefined;
  }

  text(name: string): string | undefined {
    const kind = this.#parameters[name];
    return (this.#values.get(name) as string | undefined) ?? (typeof kind === "object" ? kind[0] : undefined);
  }

  /** Whether a value lies between the parameters minNAME and maxNAME. */
  isInRange(name: string, value: number): boolean {
    const min = this.number(`min${name}`);
    const max = this.number(`max${name}`);
    return (min === undefined || value >= min) && (max === undefined || value <= max);
  }

  /** Whether a point lies within the requested box and ring. A box or ring that was not requested is ignored. */
  isInArea(latitude = NaN, longitude = NaN): boolean {
    return (this.#areas ??= this.#requestedAreas()).every((area) => isWithin(area, [latitude, longitude]));
  }

  #requestedAreas(): SearchArea[] {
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
    if (Math.abs(latitude) > 90) throw badRequest("latitude must be from -90 to 90");
    return [...areas, { latitude, longitude, minRadius, maxRadius: maxRadius ?? 180 }];
  }
}
