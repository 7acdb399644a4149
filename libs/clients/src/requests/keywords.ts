// SeisIO's keywords for web requests.
import { parseRelativeTime, SECOND_US, SeisqError, type Report, type SearchArea, type Span } from "@seisq/core";
import type { RoutingOptions } from "../fdsn/routing.js";
import type { QueryParameters } from "../fdsn/selection.js";
import type { FdsnOptions } from "../fdsn/service.js";

/** A time as a date or a string, or seconds from the other end of a window. */
export type TimeSpec = Date | string | number;

/** Which centres to ask, and how. */
export interface SourceOptions extends FdsnOptions, Pick<RoutingOptions, "eidaRoutingUrl" | "fedcatalogUrl"> {
  /** A centre's name or base URL, a list of them, or "auto" to ask the routing services. */
  readonly src?: string | readonly string[];
  /** The timeout: how many seconds a server may send nothing. */
  readonly to?: number;
  /** Called for data that is missing, restricted or discarded. The default emits a process warning. */
  readonly report?: Report;
  readonly signal?: AbortSignal;
}

/** The keywords that all queries share. */
export interface SearchOptions extends SourceOptions {
  /** A ring: latitude, longitude, minimum and maximum radius in degrees, and for events the depth range in km. */
  readonly rad?: readonly number[];
  /** A box: minimum and maximum latitude, minimum and maximum longitude, and for events the depth range in km. */
  readonly reg?: readonly number[];
  /** Further parameters, as in "quality=M&repo=realtime". */
  readonly opts?: string;
}

const MINUTE_US = 60 * SECOND_US;

/** A date or a string, which may also be bare digits such as 201103110547, "now" or "-7d". */
export function timeUsOf(time: Date | string, nowUs = Date.now() * 1000): number {
  if (typeof time === "string") return parseRelativeTime(time.trim().replace(/^(\d{8})(?=\d\d)/, "$1T"), nowUs);
  if (time instanceof Date && !Number.isNaN(time.getTime())) return time.getTime() * 1000;
  throw new SeisqError("bad-argument", `${String(time)} is not a time`);
}

/**
 * The window between `s` and `t`, given in either order. A number is an offset in seconds from the other time. If both
 * are numbers, they are offsets from the start of the current minute.
 */
export function parseTimeWindow(s: TimeSpec = 0, t: TimeSpec = -600, nowUs = Date.now() * 1000): Span {
  const absolute = [s, t].find((time) => typeof time !== "number");
  const originUs = absolute === undefined ? Math.floor(nowUs / MINUTE_US) * MINUTE_US : timeUsOf(absolute, nowUs);
  const ends = [s, t].map((time) =>
    typeof time === "number" ? originUs + Math.round(time * SECOND_US) : timeUsOf(time, nowUs),
  );
  if (!ends.every(Number.isFinite)) throw new SeisqError("bad-argument", "s and t must be finite");
  return { startUs: Math.min(...ends), endUs: Math.max(...ends) };
}

/** The area and depths that `rad` or `reg` give. */
export function searchOf({ rad = [], reg = [] }: Pick<SearchOptions, "rad" | "reg">): {
  area?: SearchArea;
  minDepthKm?: number;
  maxDepthKm?: number;
} {
  if (rad.length > 0 && reg.length > 0) throw new SeisqError("bad-argument", "give a region or a radius, not both");
  const numbers = [...rad, ...reg];
  if (numbers.length === 0) return {};
  if (![4, 6].includes(numbers.length) || !numbers.every(Number.isFinite))
    throw new SeisqError("bad-argument", "a region or radius is four numbers, or six with the depths");
  const [a, b, c, d, minDepthKm, maxDepthKm] = numbers as [number, number, number, number, number?, number?];
  const area =
    rad.length > 0
      ? { latitude: a, longitude: b, minRadius: c, maxRadius: d }
      : { minLatitude: a, maxLatitude: b, minLongitude: c, maxLongitude: d };
  return { area, minDepthKm, maxDepthKm };
}

export const parametersOf = (opts = ""): QueryParameters => Object.fromEntries(new URLSearchParams(opts));

export function clientOptionsOf<O extends SourceOptions>(options: O): O {
  if (options.to === undefined) return options;
  if (!(options.to > 0)) throw new SeisqError("bad-argument", `the timeout must be above 0 seconds, not ${options.to}`);
  return { ...options, policy: { ...options.policy, silenceMs: options.to * 1000 } };
}

export const centreNames = (src: string | readonly string[]): string[] =>
  [src].flat().flatMap((names) => names.split(",").flatMap((name) => name.trim() || []));

export const warnProcess: Report = ({ kind, message }) => {
  if (kind !== "assumed" && kind !== "snapped") process.emitWarning(message, "SeisqWarning");
};
