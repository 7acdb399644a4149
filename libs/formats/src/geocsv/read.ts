import {
  FormatError,
  groundMotionOf,
  normalizeUnits,
  SeisChannel,
  tryParseTime,
  type Misc,
  type Place,
} from "@seisq/core";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { findHeader, Lines } from "../support/lines.js";
import { locOfHeader } from "../support/placing.js";
import {
  cellsOf,
  excerpt,
  hasDecimalComma,
  parseNumber,
  readEachSeries,
  readRows,
  type RowLayout,
  type TextFile,
} from "../support/rows.js";
import { Series } from "../support/series.js";
import { findingAt, idOf } from "../support/traces.js";

/** A dataset's `# key: value` lines, by lower-case key. */
type Keys = Map<string, { readonly value: string; readonly place: Place }>;

const POSITION_KEYS = ["latitude_deg", "longitude_deg", "elevation_m", "depth_m", "azimuth_deg", "dip_deg"];
const OPENING_KEYS = ["dataset", "delimiter", "sid", "sample_count", "sample_rate_hz", "start_time"];
const OWN_KEYS = [...OPENING_KEYS, ...POSITION_KEYS, "scale_factor", "scale_units", "field_unit", "field_type"];
const DELIMITERS = ["\t", ";", "|", ","];

/** A spreadsheet may have quoted the line, and padded it with empty cells. */
function parseKey(line: string): [key: string, value: string] | undefined {
  const colon = line.indexOf(":");
  if (!/^"?#/.test(line) || colon < 0) return undefined;
  const key = line.slice(0, colon).replace(/^"?#+/, "").trim().toLowerCase().replaceAll(" ", "_");
  let end = line.length;
  while (end > colon + 1 && ' \t,;|"'.includes(line[end - 1]!)) end--;
  return [key, line.slice(colon + 1, end).trim()];
}

const isHeader = (line: string): boolean => OPENING_KEYS.includes(parseKey(line)?.[0] ?? "");

/** Reads up to the column names, or to the next dataset if this one has none. */
function readKeys(lines: Lines): Keys {
  const keys: Keys = new Map();
  for (; !lines.done && /^"?#|^[\s,;|"]*$/.test(lines.peek()); lines.skipLine()) {
    const [key, value = ""] = parseKey(lines.peek()) ?? [];
    if (key && keys.has(key) && (key === "dataset" || key === "sid")) break;
    if (key && value) keys.set(key, { value, place: lines.place });
  }
  return keys;
}

/**
 * Detects the layout from the column names or the first row. A spreadsheet may change the delimiter without updating
 * the `delimiter` key.
 */
function layoutOf(line: string, keys: Keys): RowLayout & { readonly hasNames: boolean } {
  const stated = keys.get("delimiter")?.value.replace("\\t", "\t");
  const candidates = [...(stated?.length === 1 ? [stated] : []), ...DELIMITERS];
  const spaced = /^(?:time|\d{4}-\S+) +[^\s,;|]+$/i.test(line) ? " " : undefined;
  const delimiter = candidates.find((mark) => line.includes(mark)) ?? spaced ?? candidates[0]!;
  const cells = cellsOf(line, delimiter);
  const hasNames = !cells.some((cell) => /^[-+.]?\d|^nan$/i.test(cell));
  if (cells.length < 2) return { delimiter, isHeader, hasNames };
  const time = Math.max(
    cells.findIndex((cell) => /time|date|utc/i.test(cell)),
    0,
  );
  const named = cells.findIndex((cell, column) => column !== time && /^(?:sample|value|count)s?$/i.test(cell));
  return { delimiter, isHeader, hasNames, pair: [time, named >= 0 ? named : Number(time === 0)] };
}

function idFrom(sid: string): string {
  const [network, station, location, ...rest] = sid.replace(/^FDSN:/i, "").split(/\..*\..*\./.test(sid) ? "." : "_");
  // A source identifier spells the channel B_H_Z; a fifth code after a whole channel is a quality letter.
  const channel = rest.length === 3 ? rest.join(rest.every((code) => code.length <= 1) ? "" : "_") : rest[0];
  return idOf({ network, station, location, channel });
}

function readDataset(text: TextFile, { file, options }: ReadContext): SeisChannel {
  const { lines, faults, findings } = text;
  const { place } = lines;
  const keys = readKeys(lines);
  const hasRows = !isHeader(lines.peek());
  const layout = layoutOf(hasRows ? lines.peek() : "", keys);
  if (hasRows && layout.hasNames) lines.skipLine();
  const field = (key: string, expected: string, parse: (value: string) => number | undefined): number | undefined => {
    const entry = keys.get(key);
    const parsed = entry && parse(entry.value);
    if (!entry || Number.isFinite(parsed)) return parsed;
    throw new FormatError("malformed", entry.place, `${key} is ${excerpt(entry.value)}, which is not ${expected}`);
  };
  const number = (key: string): number | undefined =>
    field(key, "a number", (value) => parseNumber(value, hasDecimalComma(layout.delimiter)));
  const optional = (key: string): number | undefined => faults.attempt(() => number(key), "it was left unset");

  const sid = keys.get("sid")?.value;
  if (!sid) throw new FormatError("malformed", place, 'the dataset has no "# SID:" line to name its channel');
  const id = idFrom(sid.slice(0, 200));
  const rateHz = number("sample_rate_hz") ?? 0;
  const startUs = layout.pair
    ? tryParseTime(keys.get("start_time")?.value ?? "")
    : field("start_time", "an ISO 8601 time", tryParseTime);
  if (rateHz < 0 || (!layout.pair && (rateHz === 0 || startUs === undefined)))
    throw new FormatError("malformed", place, `${id} needs a positive sample_rate_hz and a start_time`);
  if (!keys.has("sample_rate_hz"))
    findings.push(findingAt("assumed", place, `${id} has no sample_rate_hz, so it was read as irregular`, { id }));
  const series = new Series({ id, place, rateHz, startUs, count: optional("sample_count") }, faults);
  readRows(text, series, layout);

  const [latitude, longitude, elevationM, depthM, azimuth, dip] = POSITION_KEYS.map(optional);
  const sampleUnits =
    keys
      .get("field_unit")
      ?.value.split(/[,;|\t]/)
      .at(layout.pair?.[1] ?? -1) ?? "";
  // Samples that are ground motion have been divided by the scale factor already.
  const isCorrected = groundMotionOf(sampleUnits) !== undefined;
  const scale = isCorrected ? 1 : optional("scale_factor");
  const units = isCorrected ? sampleUnits : (keys.get("scale_units")?.value ?? "");
  const misc: Misc = new Map();
  for (const [key, { value }] of keys)
    if (options?.full || !OWN_KEYS.includes(key)) misc.set(key, (key.endsWith("_hz") && parseNumber(value)) || value);
  return new SeisChannel({
    id,
    fs: rateHz,
    segments: series.finish(findings),
    loc: locOfHeader(id, { latitude, longitude, elevationM, depthM, azimuth, dip }, place, findings),
    gain: scale || 1,
    units: scale ? normalizeUnits(units) : "",
    src: file,
    misc,
  });
}

function read(bytes: Uint8Array, context: ReadContext): Contents {
  const expected = 'a GeoCSV header such as "# dataset: GeoCSV 2.0"';
  const found = readEachSeries(new Lines(bytes, context.file), expected, isHeader, (text) =>
    readDataset(text, context),
  );
  const channels = new Map<string, SeisChannel>();
  for (const channel of found.channels) {
    const key = JSON.stringify([channel.id, channel.fs, channel.gain, channel.units, channel.loc]);
    const first = channels.get(key);
    if (first) for (const segment of channel.segments) first.segments.push(segment);
    else channels.set(key, channel);
  }
  return { ...found, channels: [...channels.values()] };
}

/** GeoCSV also carries tables of stations and events, which name no channel. */
function layoutInHead(head: Uint8Array): "tspair" | "slist" | undefined {
  const lines = findHeader(head, isHeader);
  const keys = lines && readKeys(lines);
  if (!keys?.has("sid") || !(keys.has("sample_rate_hz") || /geocsv/i.test(keys.get("dataset")?.value ?? "")))
    return undefined;
  return layoutOf(lines!.peek(), keys).pair ? "tspair" : "slist";
}

/** GeoCSV with a time in each row. Either GeoCSV format reads both layouts. */
export const geoCsvFormat: Format = {
  name: "geocsv",
  aliases: ["geocsv.tspair"],
  description: "GeoCSV, time-sample pairs",
  holds: "waveforms",
  detect: (head) => (layoutInHead(head) === "tspair" ? {} : undefined),
  read,
};

/** GeoCSV with only values. */
export const geoCsvListFormat: Format = {
  name: "geocsv.slist",
  description: "GeoCSV, sample list",
  holds: "waveforms",
  detect: (head) => (layoutInHead(head) === "slist" ? {} : undefined),
  read,
};
