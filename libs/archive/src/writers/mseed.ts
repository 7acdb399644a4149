import type { Report, SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { sdsKey } from "../sds/keys.js";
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
