import {
  anglesOf,
  formatTime,
  GeoLoc,
  hasPosition,
  isUnsetLoc,
  sampleTimeUs,
  SECOND_US,
  splitId,
  type Report,
  type Samples,
  type SeisChannel,
} from "@seisq/core";

/** Options of {@link encodeGeoCsv}. */
export interface GeoCsvOptions {
  /** "tspair" (the default) gives each sample's time, "slist" only the values. Irregular channels are always pairs. */
  readonly layout?: "tspair" | "slist";
  /** Called for any information that GeoCSV cannot store. */
  readonly report?: Report;
}

/** The samples under one header. */
interface Dataset {
  readonly samples: Samples;
  timeUs(index: number): number;
}

const ROWS_PER_CHUNK = 16_384;
const MINUTE_US = 60 * SECOND_US;

function datasetsOf(channel: SeisChannel): Dataset[] {
  const { fs } = channel;
  const filled = channel.segments.filter(({ samples }) => samples.length > 0);
  if (fs > 0) return filled.map((run) => ({ samples: run.samples, timeUs: (index) => sampleTimeUs(run, fs, index) }));
  return filled.length > 0 ? [{ samples: channel.x, timeUs: (index) => filled[index]!.startUs }] : [];
}

/** Removes line breaks, and separators that would make a spreadsheet read the following text as a formula. */
const plain = (text: string): string => text.replace(/[\p{Cc}\u2028\u2029]|[,;](?=[\s"]*[=+@-])/gu, " ");

/** The codes joined by `_`, or by dots if a code has a `_` of its own. */
function sidOf(id: string): string {
  return Object.values(splitId(id)).join(id.includes("_") ? "." : "_");
}

function headerOf(channel: SeisChannel, { samples, timeUs }: Dataset, pairs: boolean): string {
  const { id, fs, loc, gain, units, misc } = channel;
  const type = samples.every((value) => Number.isInteger(value) && Math.abs(value) < 2 ** 31) ? "INTEGER" : "FLOAT";
  const unit = gain === 1 && units ? units : "Counts";
  const { azimuth, dip } = isUnsetLoc(loc) ? {} : anglesOf(channel);
  const fields = {
    dataset: "GeoCSV 2.0",
    delimiter: ",",
    SID: sidOf(id),
    sample_count: samples.length,
    sample_rate_hz: fs,
    start_time: formatTime(timeUs(0)),
    ...(hasPosition(loc) && { latitude_deg: loc.lat, longitude_deg: loc.lon, elevation_m: loc.el, depth_m: loc.dep }),
    azimuth_deg: azimuth,
    dip_deg: dip,
    instrument: misc.get("instrument"),
    ...((gain !== 1 || units) && { scale_factor: gain, scale_frequency_hz: misc.get("scale_frequency_hz") }),
    scale_units: units,
    field_unit: pairs ? `UTC, ${unit}` : unit,
    field_type: pairs ? `datetime, ${type}` : type,
  };
  const lines = Object.entries(fields).flatMap(([key, value]) =>
    Number.isFinite(value) || (typeof value === "string" && value) ? [`# ${key}: ${plain(String(value))}\n`] : [],
  );
  return `${lines.join("")}${pairs ? "Time, Sample" : "Sample"}\n`;
}

/** Like `formatTime`, but faster for consecutive times within the same minute. */
function timeFormatter(): (timeUs: number) => string {
  let minuteUs = NaN;
  let prefix = "";
  return (timeUs) => {
    if (!(timeUs >= minuteUs && timeUs < minuteUs + MINUTE_US)) {
      minuteUs = Math.floor(timeUs / MINUTE_US) * MINUTE_US;
      prefix = formatTime(minuteUs).slice(0, -"00.000000Z".length);
    }
    const digits = String(1e8 + timeUs - minuteUs);
    return `${prefix}${digits.slice(1, 3)}.${digits.slice(3)}Z`;
  };
}

/** {@link encodeGeoCsv} in pieces of under a megabyte, for writing more than fits in memory. */
export function* geoCsvChunks(channels: Iterable<SeisChannel>, options: GeoCsvOptions = {}): Generator<Uint8Array> {
  const timeText = timeFormatter();
  for (const channel of channels) {
    const { id, fs, loc } = channel;
    if (!(loc instanceof GeoLoc) && !isUnsetLoc(loc)) {
      const message = `${id}: GeoCSV has no fields for a position of type ${loc.type}, so it was left out`;
      options.report?.({ kind: "warning", message, id });
    }
    const pairs = options.layout !== "slist" || !(fs > 0);
    for (const dataset of datasetsOf(channel)) {
      yield Buffer.from(headerOf(channel, dataset, pairs));
      const { samples, timeUs } = dataset;
      for (let first = 0; first < samples.length; first += ROWS_PER_CHUNK) {
        let rows = "";
        for (let index = first; index < Math.min(first + ROWS_PER_CHUNK, samples.length); index++)
          rows += pairs ? `${timeText(timeUs(index))}, ${samples[index]}\n` : `${samples[index]}\n`;
        yield Buffer.from(rows, "latin1");
      }
    }
  }
}

/** Channels as one GeoCSV 2.0 file, with a dataset per segment. Every value reads back exactly. */
export function encodeGeoCsv(channels: Iterable<SeisChannel>, options?: GeoCsvOptions): Uint8Array {
  return Buffer.concat([...geoCsvChunks(channels, options)]);
}
