// Parses channel specifications: strings, lists and configuration files.
import { formatPlace, joinId, SeisqError, type Codes } from "@seisq/core";
import { decodeText, splitLines } from "@seisq/formats";
import { readFile, stat } from "node:fs/promises";

/**
 * Comma-separated ids, or the name of a file that lists ids, or a list of those. A list item may also be a row of
 * codes: network, station, location, channel.
 */
export type ChannelSpec = string | readonly (string | readonly string[])[];

/** One entry, in upper case. Codes that were left off are `*`. A location is empty or `--` as it was written. */
export interface ChannelPattern extends Codes {
  /** SeedLink's type flag: D, E, C, O, T or L. */
  readonly type?: string;
}

const MAX_FILE_BYTES = 2 ** 24;
const CODE = /^[A-Z0-9*?_-]{0,16}$/;
const TITLE = /^(channels?|ids?|(seed|channel|trace)[ _]?id|nslc|net(work)?([ _]?code)?)$/i;

function patternOf(codes: readonly string[], written: string): ChannelPattern {
  const fail = (why: string): never => {
    throw new SeisqError("bad-argument", `${JSON.stringify(written.slice(0, 80))} is not a channel: ${why}`);
  };
  const [network = "", station = "", location = "", channel = "", type = ""] = codes.map((code) =>
    code.trim().toUpperCase(),
  );
  if (codes.length > 5 || ![network, station, location, channel].every((code) => CODE.test(code)))
    fail("write NET.STA.LOC.CHA in letters, digits, * and ?, or name a file that exists");
  if (!network || !station) fail("a network and a station are always required, as in UW.*");
  if (codes.length === 3 && location.length > 2)
    fail(`the location is missing, as in ${network}.${station}..${location}`);
  if (!/^[DECOTL?]?$/.test(type)) fail("a fifth field must be one of D, E, C, O, T and L");
  const codesGiven = { network, station, location: location || (channel ? "" : "*"), channel: channel || "*" };
  return { ...codesGiven, ...(type && type !== "?" && { type }) };
}

function parseLine(line: string, inFile: boolean): ChannelPattern[] {
  const text = line
    .replace(/#.*/, "")
    .replace(/["'‘’“”\u200b\ufeff]/g, "")
    .trim();
  if (/^[\s,;|]*$/.test(text)) return [];
  if (text.includes(".") || !inFile)
    return text.split(/[\s,;|]+/).flatMap((id) => (id ? patternOf(id.split("."), id) : []));
  // A line without a dot is a row of codes, from a spreadsheet or an FDSN POST body.
  const cells = text.replace(/[\s,;|]+$/, "").split(/[,;|\t]/.test(text) ? /[,;|\t]/ : /\s+/);
  if (TITLE.test(cells[0]!.trim())) return [];
  if (cells[0]!.trim().length > 2) return [patternOf([text], text)];
  return [patternOf(cells, text)];
}

/** Reads a configuration file: an entry or several on each line, or a row of codes, and comments after `#`. */
export function parseChannelFile(bytes: Uint8Array, file: string): ChannelPattern[] {
  return splitLines(decodeText(bytes)).flatMap((line, index) => {
    try {
      return /^sep=.$/.test(line) ? [] : parseLine(line, true);
    } catch (cause) {
      throw new SeisqError("bad-argument", `${formatPlace({ file, line: index + 1 })}: ${(cause as Error).message}`);
    }
  });
}

async function readEntry(entry: string | readonly string[]): Promise<ChannelPattern[]> {
  if (typeof entry !== "string") return [patternOf(entry, entry.join("."))];
  const file = await stat(entry).catch(() => undefined);
  if (!file || file.isDirectory()) {
    if (/[/\\]|\.(conf|cfg|txt|csv|lst|list)$/.test(entry))
      throw new SeisqError("not-found", `${entry}: no such file of channels`);
    return splitLines(entry).flatMap((line) => parseLine(line, false));
  }
  if (file.size > MAX_FILE_BYTES) throw new SeisqError("limit", `${entry} is too large to be a list of channels`);
  const bytes = await readFile(entry).catch((cause: NodeJS.ErrnoException) => {
    throw new SeisqError("storage", `${entry} cannot be read (${cause.code})`, { cause });
  });
  return parseChannelFile(bytes, entry);
}

/** The entries of a channel specification, in their order and with any repeats. There is at least one. */
export async function readChannels(spec: ChannelSpec): Promise<ChannelPattern[]> {
  const patterns: ChannelPattern[][] = [];
  for (const entry of typeof spec === "string" ? [spec] : spec) patterns.push(await readEntry(entry));
  if (patterns.every((each) => each.length === 0)) throw new SeisqError("bad-argument", "no channel is named");
  return patterns.flat();
}

/** The distinct ids of a specification for the FDSN services, where an empty location is the blank one. */
export async function readChannelIds(spec: ChannelSpec): Promise<string[]> {
  const ids = (await readChannels(spec)).map((codes) => joinId(codes).replace(".--.", ".."));
  return [...new Set(ids)];
}
