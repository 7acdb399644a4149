import { FormatError, SeisChannel, tryParseTime } from "@seisq/core";
import type { Format, ReadContext } from "../common/format.js";
import { findHeader, Lines } from "../support/lines.js";
import { parseNumber, readEachSeries, readRows, type TextFile } from "../support/rows.js";
import { Series } from "../support/series.js";
import { baseName, findingAt, fullMisc, idOf } from "../support/traces.js";

const EXPECTED = `a header like "# station 'ERTA' samp 16 [ms] time 2002-02-15 16:20:00"`;
const HEADER = /station\s+(?:'([^']*)'|(\S+))\s+samp\s+([\d.]+)\s*\[ms\]\s+time\s+(\S+\s+[\d:.]+)/i;

const isHeader = (line: string): boolean => /^"?#\s*station\s.*\bsamp\b/i.test(line.slice(0, 200));

function readTrace(text: TextFile, context: ReadContext): SeisChannel {
  const { lines, faults, findings } = text;
  const { place, file } = lines;
  const line = lines.peek().slice(0, 200);
  const [, quoted, bare = "", interval = "", time = ""] = HEADER.exec(line) ?? [];
  const intervalMs = parseNumber(interval);
  const startUs = tryParseTime(time.replace(/\s+/, " "));
  if (!intervalMs || startUs === undefined) throw new FormatError("malformed", place, `expected ${EXPECTED}`);
  lines.skipLine();

  const id = idOf({ station: (quoted ?? bare).trim(), channel: /\.([^.]*)$/.exec(baseName(file))?.[1] });
  const detail = `the format names no channel, so the file's extension was taken, which gives ${id}`;
  findings.push(findingAt("assumed", place, detail, { id }));
  const rateHz = 1000 / intervalMs;
  const series = new Series({ id, place, rateHz, startUs }, faults);
  readRows(text, series, { isHeader });
  return new SeisChannel({
    id,
    fs: rateHz,
    segments: series.finish(findings),
    units: /values\s+in\s+(?!\s|microvolt)/i.test(line) ? "" : "uV",
    src: file,
    misc: fullMisc(context, { header: line }),
  });
}

/** The text output of Lennartz digitisers. */
export const lennartzFormat: Format = {
  name: "lennartz",
  aliases: ["lenartzascii", "lennartzascii", "lennasc"],
  description: "Lennartz ASCII",
  holds: "waveforms",
  detect: (head) => findHeader(head, isHeader) && {},
  read: (bytes, context) =>
    readEachSeries(new Lines(bytes, context.file), EXPECTED, isHeader, (text) => readTrace(text, context)),
};
