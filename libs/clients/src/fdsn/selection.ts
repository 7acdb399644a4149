import { dateUs, formatTime, SeisqError, splitId, type Span } from "@seisq/core";

/** Channels over a span, whose end is exclusive. For stations the span may be open (±Infinity). */
export interface Selection extends Span {
  /** NET.STA.LOC.CHA, with `*` and `?`. An empty location is the blank one; codes left off the end match anything. */
  readonly id: string;
}

/** Parameters of a query by their FDSN names. Those that are undefined are left out. */
export type QueryParameters = Readonly<Record<string, string | number | boolean | undefined>>;

/** The times that are sent for an open start or end, where the request needs a time. */
export const EARLIEST_US = Date.UTC(1900, 0, 1) * 1000;
export const LATEST_US = Date.UTC(2200, 0, 1) * 1000;

export const hasWildcard = (id: string): boolean => /[*?]/.test(id);

/** An id with four codes in upper case. Throws on characters that would mean something else in a query. */
export function fullId(id: string): string {
  const [network = "", station = "*", location = "*", channel = "*", ...rest] = id.trim().toUpperCase().split(".");
  const codes = [network, station, location === "--" ? "" : location, channel];
  if (network && station && channel && rest.length === 0 && codes.every((code) => /^[\w*?-]{0,16}$/.test(code)))
    return codes.join(".");
  throw new SeisqError("bad-argument", `${JSON.stringify(id)} is not a valid channel id; write NET.STA.LOC.CHA`);
}

export function checkSelection({ id, startUs, endUs }: Selection, open: "open" | "bounded"): Selection {
  if (!(startUs < endUs)) throw new SeisqError("bad-argument", `${id}: the end must come after the start`);
  if (open === "bounded" && !Number.isFinite(endUs - startUs))
    throw new SeisqError("bad-argument", `${id}: a request for waveforms needs a start and an end`);
  return { id: fullId(id), startUs: Math.round(startUs), endUs: Math.round(endUs) };
}

/** Formats a time as the FDSN specification requires, without a zone. */
export const fdsnTime = (timeUs: number): string =>
  formatTime(Math.max(timeUs, dateUs(1, 1, 1))).replace(/(\.0{6})?Z$/, "");

/** Formats a number without an exponent, which the services reject. */
const plainDecimal = (value: number): string =>
  value.toLocaleString("en-US", { useGrouping: false, maximumFractionDigits: 12 });

function pairs(parameters: QueryParameters): [string, string][] {
  return Object.entries(parameters).flatMap(([name, value]): [string, string][] => {
    if (value === undefined) return [];
    const text = typeof value === "number" ? plainDecimal(value) : String(value);
    if (!/^[\w.-]+$/.test(name) || /\p{C}/u.test(text) || (typeof value === "number" && !Number.isFinite(value)))
      throw new SeisqError("bad-argument", `${JSON.stringify(`${name}=${text}`)} cannot be a parameter of a query`);
    // With nodata=404, an empty result would be indistinguishable from a wrong path.
    return name.toLowerCase() === "nodata" ? [] : [[name, text]];
  });
}

// FDSN end times are inclusive, so the exclusive end is moved back by one microsecond.
const lastUs = ({ endUs }: Span): number => endUs - 1;

export function getQuery(selection: Selection | undefined, parameters: QueryParameters): string {
  const codes = selection && splitId(selection.id);
  const chosen = codes && {
    ...codes,
    location: codes.location || "--",
    starttime: Number.isFinite(selection.startUs) ? fdsnTime(selection.startUs) : undefined,
    endtime: Number.isFinite(selection.endUs) ? fdsnTime(lastUs(selection)) : undefined,
  };
  const encode = (text: string): string => encodeURIComponent(text).replaceAll("%3A", ":").replaceAll("%2C", ",");
  return pairs({ ...parameters, ...chosen })
    .map(([name, value]) => `${name}=${encode(value)}`)
    .join("&");
}

export function postBody(selections: readonly Selection[], parameters: QueryParameters): string {
  const lines = selections.map((selection) => {
    const { network, station, location, channel } = splitId(selection.id);
    const start = fdsnTime(Number.isFinite(selection.startUs) ? selection.startUs : EARLIEST_US);
    const end = fdsnTime(Number.isFinite(selection.endUs) ? lastUs(selection) : LATEST_US);
    return `${network} ${station} ${location || "--"} ${channel} ${start} ${end}`;
  });
  return `${[...pairs(parameters).map((pair) => pair.join("=")), ...lines].join("\n")}\n`;
}

export function inGroups<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

/**
 * Splits a request in two: by lines if it has several, otherwise by time. Returns undefined for one line no longer than
 * `floorUs`.
 */
export function halve<S extends Span>(selections: readonly S[], floorUs: number): S[][] | undefined {
  if (selections.length > 1) return inGroups(selections, Math.ceil(selections.length / 2));
  const only = selections[0]!;
  const startUs = Math.max(only.startUs, EARLIEST_US);
  const endUs = Math.min(only.endUs, LATEST_US);
  if (endUs - startUs <= floorUs) return undefined;
  const middleUs = startUs + Math.round((endUs - startUs) / 2);
  return [[{ ...only, endUs: middleUs }], [{ ...only, startUs: middleUs }]];
}
