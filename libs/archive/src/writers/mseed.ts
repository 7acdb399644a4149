import { escapeName, SeisqError, splitId, withBlankLocation, type Report, type SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { sdsKey, yearAndDay, type SdsDay } from "../sds/keys.js";
import { dayName, type ExportFormat } from "./format.js";
import { appendingWriter } from "./target.js";

/** Each segment starts a record, so where they are many and shorter than this, long records would be mostly padding. */
const SHORT_SEGMENT_SAMPLES = 1000;
const MANY_SEGMENTS = 10;

export function recordsOf(channels: readonly SeisChannel[], version: 2 | 3, report: Report): Uint8Array {
  const segments = channels.reduce((count, channel) => count + channel.segments.length, 0);
  const samples = channels.reduce((count, channel) => count + channel.sampleCount, 0);
  const isFragmented = segments > MANY_SEGMENTS && samples < segments * SHORT_SEGMENT_SAMPLES;
  return encodeMseed(channels, { version, report, recordLength: isFragmented ? 512 : undefined });
}

function miniSeed(version: 2 | 3, names: Pick<ExportFormat, "name" | "aliases" | "extensions">): ExportFormat {
  return {
    ...names,
    holds: ["jitter"],
    dayFiles: (day, { report }) => [
      { key: dayName(day, names.extensions[0]!), parts: [recordsOf(day.channels, version, report)] },
    ],
    openFile: (path, { report }) => appendingWriter(path, (channels) => [recordsOf(channels, version, report)]),
  };
}

const EXTENSIONS = [".mseed", ".miniseed", ".ms", ".msd"];

export const MSEED = miniSeed(2, { name: "mseed", aliases: ["miniseed", "mseed2"], extensions: EXTENSIONS });

export const MSEED3 = miniSeed(3, {
  name: "mseed3",
  aliases: ["miniseed3", "ms3"],
  extensions: [".mseed3", ".ms3", ...EXTENSIONS],
});

export const SDS: ExportFormat = {
  name: "sds",
  extensions: [],
  holds: ["jitter"],
  dayFiles: ({ id, day, channels }, { report }) => [{ key: sdsKey(id, day), parts: [recordsOf(channels, 2, report)] }],
};

/** As in 2022/2022_002/CIGMR__LHN___2022002.ms, where each code has its fixed columns. */
function scedcKey({ id, day }: SdsDay): string {
  if (!/^[A-Z\d]{2}\.[A-Z\d]{1,5}\.[A-Z\d]{0,2}\.[A-Z\d]{3}$/i.test(withBlankLocation(id))) {
    const rule =
      "2 letters or digits for the network, up to 5 for the station, up to 2 for the location, and 3 for the channel";
    throw new SeisqError("unsupported", `${id} has no name in the scedc layout, which needs ${rule}`);
  }
  const { network, station, location, channel } = splitId(withBlankLocation(id));
  const [year, dayOfYear] = yearAndDay(day).split(".");
  return `${year}/${year}_${dayOfYear}/${network}${station.padEnd(5, "_")}${channel}${location.padEnd(3, "_")}${year}${dayOfYear}.ms`;
}

/** The layout of the Southern California Earthquake Data Center's bucket, which NoisePy reads. */
export const MSEED_SCEDC: ExportFormat = {
  name: MSEED.name,
  layout: "scedc",
  extensions: [],
  holds: MSEED.holds,
  stationStemOf: (station) => `FDSNstationXML/${escapeName(station.replace(".", "_"))}`,
  dayFiles: (day, { report }) => [{ key: scedcKey(day), parts: [recordsOf(day.channels, 2, report)] }],
};
