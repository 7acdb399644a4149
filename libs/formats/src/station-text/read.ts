import { FormatError, tryParseTime, type Place } from "@seisq/core";
import { EpochCollector } from "../epochs/collector.js";
import { idOfCodes, withoutUndefined } from "../epochs/fields.js";
import { textHead, textLines } from "../epochs/lines.js";
import type { Contents, Format, ReadContext } from "../common/format.js";
import { parseDecimal, quoted } from "../xml/values.js";
import { cellsOf, layoutOf, STANDARD, type Column, type Layout } from "./layout.js";

/** Adds a line of a table of channels, or of stations. */
function addRow(
  collector: EpochCollector,
  cells: readonly string[],
  { separator, columns }: Layout,
  place: Place,
): void {
  if (cells.length !== columns.length) {
    const expected = `${columns.length} fields separated by ${quoted(separator)}`;
    throw new FormatError("malformed", place, `expected ${expected}, found ${cells.length}`);
  }
  const text = (column: Column): string | undefined => cells[columns.indexOf(column)] || undefined;
  const parsed = (column: Column, parse: (text: string) => number | undefined, kind: string): number | undefined => {
    const cell = text(column);
    const value = cell === undefined ? undefined : parse(cell);
    if (value !== undefined || cell === undefined || /^(?:nan|none|null|n\/a)$/i.test(cell)) return value;
    throw new FormatError("malformed", place, `${column} is ${quoted(cell)}, not ${kind}`);
  };
  const number = (column: Column): number | undefined => parsed(column, parseDecimal, "a number");
  const [network, station, location, channel] = (["Network", "Station", "Location", "Channel"] as const).map(text);
  const listsChannels = columns.includes("Channel");
  if (!station || (listsChannels && !channel))
    throw new FormatError("malformed", place, "the station or channel code is empty");
  const dates = {
    startUs: parsed("StartTime", tryParseTime, "a time"),
    endUs: parsed("EndTime", tryParseTime, "a time"),
  };
  const position = { latitude: number("Latitude"), longitude: number("Longitude"), elevationM: number("Elevation") };
  if (!listsChannels)
    return collector.addStation(
      { network: network ?? "", station },
      withoutUndefined({ name: text("SiteName"), ...position, ...dates }),
    );
  const overall = withoutUndefined({
    sensitivity: number("Scale"),
    sensitivityFrequencyHz: number("ScaleFreq"),
    inputUnits: text("ScaleUnits"),
  });
  const epoch = withoutUndefined({
    id: idOfCodes({ network, station, location, channel }),
    ...dates,
    rateHz: number("SampleRate"),
    ...position,
    depthM: number("Depth"),
    azimuth: number("Azimuth"),
    dip: number("Dip"),
    sensor: text("SensorDescription"),
    response: Object.keys(overall).length ? { ...overall, stages: [] } : undefined,
  });
  collector.add(epoch);
}

/** Whether a line is a row as the service writes it, which makes a table even without a header. */
function isStandardRow(line: string): boolean {
  const cells = line.split("|");
  return (
    cells.length === STANDARD.columns.length && /^\w{1,8}$/.test(cells[0]!) && tryParseTime(cells.at(-2)!) !== undefined
  );
}

const opensTable = (line: string): boolean => isStandardRow(line) || layoutOf(line) !== undefined;

function read(bytes: Uint8Array, { file }: ReadContext): Contents {
  const collector = new EpochCollector();
  const lines = textLines(bytes, file);
  // Lines before the header are a title. If there is no header, every line with a "|" is a row.
  const opening = lines.findIndex(opensTable);
  const first = layoutOf(lines[opening] ?? "") ? opening : lines.findIndex((line) => line.includes("|"));
  if (first < 0 && lines.some((line) => line.trim()))
    throw new FormatError("malformed", { file, line: 1 }, 'no line has fields separated by "|"');
  let layout = STANDARD;
  lines.forEach((line, index) => {
    const place = { file, line: index + 1 };
    const announced = layoutOf(line);
    if (announced && !announced.columns.includes("Station"))
      throw new FormatError("unsupported", place, "the table lists only networks; ask the service for level=channel");
    layout = announced ?? layout;
    if (index < first || announced || /^\s*#|^[\s|;,"`=-]*$/.test(line)) return;
    collector.attempt("the line", () => addRow(collector, cellsOf(line, layout), layout, place));
  });
  return collector.finish(file);
}

/** The text table of the FDSN station service, at channel or station level. */
export const stationTextFormat: Format = {
  name: "station-text",
  description: "FDSN station text, at channel or station level",
  holds: "metadata",
  detect: (head) => (textHead(head.subarray(0, 4096)).slice(0, 20).some(opensTable) ? {} : undefined),
  read,
};
