import { FormatError, normalizeUnits, SeisChannel, tryParseTime } from "@seisq/core";
import type { Format, ReadContext } from "../common/format.js";
import { findHeader, Lines } from "../support/lines.js";
import { excerpt, parseNumber, readEachSeries, readRows, type TextFile } from "../support/rows.js";
import { Series } from "../support/series.js";
import { fullMisc, idOf } from "../support/traces.js";

const EXPECTED = '"TIMESERIES NET_STA_LOC_CHA, 100 samples, 40 sps, 2008-01-15T00:00:00, SLIST, INTEGER"';
const QUALITIES = ["R", "D", "Q", "M"];

const isHeader = (line: string): boolean => /^"?TIMESERIES\s/i.test(line);
const fieldsOf = (line: string): string[] =>
  line
    .slice(0, 1000)
    .split(/[,;\t]/)
    .flatMap((field) => field.replaceAll('"', "").trim() || []);

function readTrace(text: TextFile, context: ReadContext): SeisChannel {
  const { lines, faults, findings } = text;
  const { place } = lines;
  const line = lines.peek();
  const [source = "", samples = "", rate = "", start = "", layout = "SLIST", type = "", unit = ""] = fieldsOf(
    line.replace(/^"?\w+\s+/, ""),
  );
  const count = parseNumber(samples.replace(/ *samples$/i, ""));
  const rateHz = /sps$|hz$/i.test(rate) ? parseNumber(rate.replace(/ *(?:sps|hz)$/i, "")) : undefined;
  const startUs = tryParseTime(start);
  const pairs = /^tspair$/i.test(layout);
  const fail = (what: string, found: string): never => {
    throw new FormatError("malformed", place, `the ${what} is ${excerpt(found)}; expected a header like ${EXPECTED}`);
  };
  if (!pairs && !/^slist$/i.test(layout)) fail("layout", layout);
  if (rateHz === undefined || !(rateHz < Infinity && (rateHz > 0 || (pairs && rateHz === 0))))
    return fail("rate", rate);
  if (startUs === undefined) fail("start", start);
  lines.skipLine();

  const [network, station, location, channel, quality = ""] = source
    .replace(/^FDSN:(.*)_(\w)_(\w)_(\w)$/, "$1_$2$3$4")
    .split("_");
  const id = idOf({ network, station, location, channel });
  const series = new Series({ id, place, rateHz, startUs, count }, faults);
  readRows(text, series, { isHeader, ...(pairs && { pair: [0, 1] }) });
  const rank = QUALITIES.indexOf(quality.toUpperCase()) + 1;
  return new SeisChannel({
    id,
    fs: rateHz,
    segments: series.finish(findings).map((segment) => (rank ? { ...segment, rank } : segment)),
    units: /^counts?$/i.test(unit) ? "" : normalizeUnits(unit),
    src: context.file,
    misc: fullMisc(context, { quality, samples: count ?? NaN, layout, type, unit }),
  });
}

/** The text form that mseed2ascii and ObsPy write. */
export const slistFormat: Format = {
  name: "slist",
  aliases: ["tspair"],
  description: "SLIST and TSPAIR text",
  holds: "waveforms",
  detect: (head) => findHeader(head, (line) => isHeader(line) && /\d ?samples\b/i.test(line)) && {},
  read: (bytes, context) =>
    readEachSeries(new Lines(bytes, context.file), `a header like ${EXPECTED}`, isHeader, (text) =>
      readTrace(text, context),
    ),
};
