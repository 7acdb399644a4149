import { FormatError, tryParseTime, type ChannelEpoch, type Place } from "@seisq/core";
import { EpochCollector } from "../epochs/collector.js";
import { idOfCodes, stated } from "../epochs/fields.js";
import { textLines } from "../epochs/lines.js";
import type { Contents, Format, ReadContext } from "../format.js";
import { decodeText, splitLines } from "../text.js";
import { parseDecimal, quoted } from "../xml/values.js";
import { COLUMNS } from "./columns.js";

type Column = (typeof COLUMNS.channel)[number];
const WIDTH = COLUMNS.channel.length;
const SENSOR = COLUMNS.channel.indexOf("SensorDescription");
const HEADER = /^[#\s]*network\s*\|\s*(station\s*\|\s*location|station|description)/i;

function epochOf(line: string, place: Place): ChannelEpoch {
  const cells = line.split("|").map((cell) => cell.trim());
  if (cells.length < WIDTH)
    throw new FormatError("malformed", place, `expected ${WIDTH} fields separated by "|", found ${cells.length}`);
  // The format has no way to quote, so a bar too many belongs to the one field of free text.
  cells.splice(SENSOR, 0, cells.splice(SENSOR, cells.length - WIDTH + 1).join("|"));
  const text = (column: Column): string | undefined => cells[COLUMNS.channel.indexOf(column)] || undefined;
  const parsed = (column: Column, parse: (text: string) => number | undefined, kind: string): number | undefined => {
    const cell = text(column);
    const value = cell === undefined ? undefined : parse(cell);
    if (value !== undefined || cell === undefined || /^(?:nan|none|null)$/i.test(cell)) return value;
    throw new FormatError("malformed", place, `${column} is ${quoted(cell)}, not ${kind}`);
  };
  const number = (column: Column): number | undefined => parsed(column, parseDecimal, "a number");
  const [network, station, location, channel] = cells;
  const overall = stated({
    sensitivity: number("Scale"),
    sensitivityFrequencyHz: number("ScaleFreq"),
    inputUnits: text("ScaleUnits"),
  });
  return stated({
    id: idOfCodes({ network, station, location, channel }),
    startUs: parsed("StartTime", tryParseTime, "a time"),
    endUs: parsed("EndTime", tryParseTime, "a time"),
    rateHz: number("SampleRate"),
    latitude: number("Latitude"),
    longitude: number("Longitude"),
    elevationM: number("Elevation"),
    depthM: number("Depth"),
    azimuth: number("Azimuth"),
    dip: number("Dip"),
    sensor: text("SensorDescription"),
    response: Object.keys(overall).length ? { ...overall, stages: [] } : undefined,
  });
}

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EpochCollector();
  const lines = textLines(bytes, file);
  const first = lines.findIndex((line) => line.includes("|")); // What comes before it is a title.
  if (first < 0 && lines.some((line) => line.trim()))
    throw new FormatError("malformed", { file, line: 1 }, 'no line has fields separated by "|"');
  lines.forEach((line, index) => {
    const place = { file, line: index + 1 };
    const header = HEADER.exec(line)?.[1];
    if (header && !header.includes("|"))
      throw new FormatError("unsupported", place, "the table lists no channels; ask the service for level=channel");
    if (index >= first && !header && !/^\s*(?:#|$)/.test(line))
      collector.attempt("the line", () => collector.add(epochOf(line, place)));
  });
  return collector.finish(file);
}

/** The text table of the FDSN station service, at channel level. */
export const stationTextFormat: Format = {
  name: "station-text",
  description: "FDSN station text, at channel level",
  holds: "metadata",
  detect(head) {
    const first = splitLines(decodeText(head.subarray(0, 4096))).find((line) => line.includes("|")) ?? "";
    const cells = first.split("|");
    const isRow =
      cells.length === WIDTH && /^\w{1,8}$/.test(cells[0]!) && tryParseTime(cells[WIDTH - 2]!) !== undefined;
    return isRow || HEADER.test(first) ? {} : undefined;
  },
  read,
};
