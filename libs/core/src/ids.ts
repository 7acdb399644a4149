/** The four codes of a channel id, NET.STA.LOC.CHA. */
export interface Codes {
  readonly network: string;
  readonly station: string;
  readonly location: string;
  readonly channel: string;
}

/** The id of a channel whose file states none of its codes. */
export const NO_ID = "...";

/** Splits an id into its codes. Missing codes are empty, and any further dots stay in the channel code. */
export function splitId(id: string): Codes {
  const codes = id.split(".");
  const channel = codes.length === 4 ? codes[3]! : codes.slice(3).join(".");
  return { network: codes[0]!, station: codes[1] ?? "", location: codes[2] ?? "", channel };
}

export function joinId({ network, station, location, channel }: Codes): string {
  return `${network}.${station}.${location}.${channel}`;
}

/** The NET.STA that an id begins with. */
export function stationOf(id: string): string {
  const secondDot = id.indexOf(".", id.indexOf(".") + 1);
  return secondDot < 0 ? id : id.slice(0, secondDot);
}

/** The part of an id that the components of one sensor share. */
export const sensorOf = (id: string): string => id.slice(0, -1);

/**
 * Replaces the location code `--`, which some miniSEED files contain, by the empty code that metadata and patterns use.
 */
export const withBlankLocation = (id: string): string => id.replace(/^([^.]*\.[^.]*\.)--\./, "$1.");

/** Whether text fits a pattern with `*` and `?`, in time that is at worst the product of their lengths. */
export function matchesWildcard(pattern: string, text: string): boolean {
  let p = 0;
  let t = 0;
  let star = -1;
  let resume = 0;
  while (t < text.length) {
    if (pattern[p] === "*") {
      star = p++;
      resume = t;
    } else if (pattern[p] === "?" || pattern[p] === text[t]) {
      p = p + 1;
      t = t + 1;
    } else if (star >= 0) {
      p = star + 1;
      t = ++resume;
    } else return false;
  }
  while (pattern[p] === "*") p++;
  return p === pattern.length;
}

/**
 * Returns a function that tests ids against patterns such as `UW.*..EH?`, code by code and ignoring case. Omitted
 * trailing codes match anything. An empty location, or `--`, matches only an empty one. If there are no patterns, every
 * id matches.
 */
export function idMatcher(patterns: readonly string[] | undefined): (id: string) => boolean {
  if (!patterns?.length) return () => true;
  const split = patterns.map((pattern) =>
    pattern
      .trim()
      .toUpperCase()
      .split(".")
      .map((code) => (code === "--" ? "" : code)),
  );
  return (id) => {
    const { network, station, location, channel } = splitId(withBlankLocation(id).toUpperCase());
    const codes = [network, station, location, channel];
    return split.some((pattern) => pattern.every((code, index) => matchesWildcard(code, codes[index] ?? "")));
  };
}

/**
 * Like {@link idMatcher}, for what people type into a search box. Terms are parted by commas or blanks. A term may also be
 * any part of the id, such as `S03`, or a pattern for the whole id or for one code, such as `*UHZ`.
 */
export function idSearch(text: string): (id: string) => boolean {
  const terms = text
    .toUpperCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  const matchesCodes = idMatcher(terms);
  const isFound = (term: string, id: string): boolean =>
    id.includes(term) || [id, ...id.split(".")].some((part) => matchesWildcard(term, part));
  return (id) => matchesCodes(id) || terms.some((term) => isFound(term, id.toUpperCase()));
}

/** A test of whether any channel of a station, given as NET.STA, can match some patterns. */
export const stationMatcher = (patterns: readonly string[] | undefined): ((station: string) => boolean) =>
  idMatcher(patterns?.map((pattern) => pattern.split(".", 2).join(".")));

/** Makes any text safe as one part of a path or key: all but letters, digits, `.`, `-` and `_` is percent-encoded. */
export function escapeName(text: string): string {
  const percent = (character: string): string =>
    [...new TextEncoder().encode(character)]
      .map((byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`)
      .join("");
  return /^\.+$/.test(text) ? percent(text) : text.replace(/[^\w.-]/gu, percent);
}

/** Undoes {@link escapeName}. */
export const unescapeName = (name: string): string => (name.includes("%") ? decodeURIComponent(name) : name);

/** Compares strings by character code. All ids and keys are sorted this way. */
export const compareText = (a: string, b: string): number => (a < b ? -1 : a > b ? 1 : 0);
