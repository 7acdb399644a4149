// The text files of NIED's strong-motion networks, K-NET and KiK-net: 17 lines of header, and then counts.
import { FormatError, HOUR_US, SECOND_US, SeisChannel, tryParseTime, type Angles, type Place } from "@seisq/core";
import type { Format, ReadContext } from "../common/format.js";
import { findHeader, Lines } from "../support/lines.js";
import { locOfHeader } from "../support/placing.js";
import { excerpt, parseNumber, readEachSeries, readRows, type TextFile } from "../support/rows.js";
import { Series } from "../support/series.js";
import { fullMisc, idOf } from "../support/traces.js";

const LABELS = [
  ...["Origin Time", "Lat.", "Long.", "Depth. (km)", "Mag.", "Station Code", "Station Lat.", "Station Long."],
  ...["Station Height(m)", "Record Time", "Sampling Freq(Hz)", "Duration Time(s)", "Dir.", "Scale Factor"],
  ...["Max. Acc. (gal)", "Last Correction", "Memo."],
];
const EXPECTED = `a header that begins with "${LABELS[0]}"`;
/** The FDSN code of NIED. */
const NETWORK = "BO";
const JST_US = 9 * HOUR_US;
/** The "Record Time" is that of the trigger, and the samples begin this much earlier. */
const BEFORE_TRIGGER_US = 15 * SECOND_US;
const M_PER_S2_IN_GAL = 0.01;

/** KiK-net numbers the components: those of the borehole, and then those at the surface. */
const NUMBERED = ["NS1", "EW1", "UD1", "NS2", "EW2", "UD2"];
const ANGLES: Readonly<Record<string, Angles>> = {
  NS: { azimuth: 0, dip: 0 },
  EW: { azimuth: 90, dip: 0 },
  UD: { azimuth: 0, dip: -90 },
};

const isHeader = (line: string): boolean => /^"?Origin Time[\s,;]+\d{4}\//i.test(line);

type Header = Map<string, { readonly text: string; readonly place: Place }>;

function readHeader(lines: Lines): Header {
  const header: Header = new Map();
  for (; !lines.done; lines.skipLine()) {
    const line = lines.peek().replace(/^"|"$/g, "");
    const label = LABELS.find((each) => line.toLowerCase().startsWith(each.toLowerCase()));
    if (label === undefined ? line !== "" : header.has(label)) break;
    if (label !== undefined) header.set(label, { text: line.slice(label.length).trim(), place: lines.place });
  }
  return header;
}

/** The header's scale factor is a fraction such as 2000(gal)/8388608. */
function countsPerUnit(text: string): number | undefined {
  const [, gals, counts] = /^([\d.]+) *\(gal\) *\/ *([\d.]+)$/i.exec(text) ?? [];
  return Number(counts) / (Number(gals) * M_PER_S2_IN_GAL) || undefined;
}

/** The sensors in KiK-net's boreholes are not aligned with the directions that name them. */
function anglesOfComponent(component: string): Angles | undefined {
  const direction = component.slice(0, 2);
  return component.endsWith("1") && direction !== "UD" ? { dip: 0 } : ANGLES[direction];
}

function readTrace(text: TextFile, context: ReadContext): SeisChannel {
  const { lines, faults, findings } = text;
  const { place } = lines;
  const header = readHeader(lines);
  function field<Value>(label: string, parse: (text: string) => Value | undefined, expected: string): Value {
    const line = header.get(label);
    if (!line) throw new FormatError("malformed", place, `the header has no line "${label}"`);
    const value = parse(line.text);
    if (value !== undefined && (typeof value !== "number" || Number.isFinite(value))) return value;
    throw new FormatError("malformed", line.place, `${label} is ${excerpt(line.text)}, which is not ${expected}`);
  }
  const number = (label: string): number =>
    field(label, (given) => parseNumber(given.replace(/ *Hz$/i, "")), "a number");
  const optional = (label: string): number | undefined => faults.attempt(() => number(label), "it was left unset");

  const direction = field("Dir.", (given) => given.replace("-", "").toUpperCase() || undefined, "a direction");
  const component = NUMBERED[Number(direction) - 1] ?? direction;
  const id = idOf({
    network: NETWORK,
    station: field("Station Code", (given) => given || undefined, "a code"),
    channel: component,
  });
  const rateHz = number("Sampling Freq(Hz)");
  const triggerUs = field("Record Time", (given) => tryParseTime(given.replaceAll("/", "-")), "a time");
  const gain = field("Scale Factor", countsPerUnit, "a fraction such as 2000(gal)/8388608");
  const position = {
    latitude: optional("Station Lat."),
    longitude: optional("Station Long."),
    elevationM: optional("Station Height(m)"),
  };
  const count = Math.round(number("Duration Time(s)") * rateHz);
  const series = new Series({ id, place, rateHz, startUs: triggerUs - JST_US - BEFORE_TRIGGER_US, count }, faults);
  readRows(text, series, { isHeader });
  return new SeisChannel({
    id,
    fs: rateHz,
    segments: series.finish(findings),
    loc: locOfHeader(id, { ...position, ...anglesOfComponent(component) }, place, findings),
    gain,
    units: "m/s2",
    src: context.file,
    misc: fullMisc(context, Object.fromEntries([...header].map(([label, line]) => [label, line.text]))),
  });
}

/** K-NET and KiK-net ASCII. */
export const knetFormat: Format = {
  name: "knet",
  aliases: ["kiknet", "k-net", "kik-net"],
  description: "K-NET and KiK-net ASCII",
  holds: "waveforms",
  detect: (head) => findHeader(head, isHeader) && {},
  read: (bytes, context) =>
    readEachSeries(new Lines(bytes, context.file), EXPECTED, isHeader, (text) => readTrace(text, context)),
};
