import { countBefore, formatTime, groupBy, sampleTimeUs, SECOND_US, splitId } from "@seisq/core";
import { csvRow } from "@seisq/formats";
import type { ArchiveView } from "../archive/view.js";
import { piecesFor, type Found } from "./pieces.js";
import { CODES, type Query } from "./query.js";
import type { Answer, Service } from "./routes.js";

/** `query` reads the header of every file; `extent` reads only the first and last, so its limit is higher. */
const MAX_FILES = { query: 20_000, extent: 2_000_000 };

/** A continuous span of data, from the time of its first sample to the time of its last. */
interface DataSpan {
  readonly id: string;
  readonly rateHz: number;
  readonly firstUs: number;
  lastUs: number;
}

async function readSpans({ archive }: ArchiveView, { id, key, startUs, endUs }: Found): Promise<DataSpan[]> {
  return (await archive.header(key)).header.channels.flatMap(({ channel: { id: own, fs }, runs }) =>
    (own === id ? runs : []).flatMap((run) => {
      const [first, end] = [startUs, endUs].map((timeUs) => countBefore(run.startUs, run.length, fs, timeUs)) as [
        number,
        number,
      ];
      return first < end
        ? { id, rateHz: fs, firstUs: sampleTimeUs(run, fs, first), lastUs: sampleTimeUs(run, fs, end - 1) }
        : [];
    }),
  );
}

/**
 * Returns the spans in a channel's first and last files. If the sample rates of those two differ, the files between
 * them are searched too; otherwise they are assumed to have the same rate.
 */
async function readOuterSpans(view: ArchiveView, pieces: readonly Found[]): Promise<DataSpan[]> {
  if (pieces.length === 1) return readSpans(view, pieces[0]!);
  const ends = [await readSpans(view, pieces[0]!), await readSpans(view, pieces.at(-1)!)];
  if (
    pieces.length === 2 ||
    (ends.every(({ length }) => length > 0) && new Set(ends.flat().map(({ rateHz }) => rateHz)).size === 1)
  )
    return ends.flat();
  return [
    ...(await readOuterSpans(view, pieces.slice(0, pieces.length >> 1))),
    ...(await readOuterSpans(view, pieces.slice(pieces.length >> 1))),
  ];
}

function mergeSpans(spans: readonly DataSpan[], gapUs: number): DataSpan[] {
  const result: DataSpan[] = [];
  for (const span of spans.toSorted((a, b) => a.rateHz - b.rateHz || a.firstUs - b.firstUs)) {
    const last = result.at(-1);
    if (
      last?.rateHz === span.rateHz &&
      span.firstUs - last.lastUs <= Math.max(gapUs, (1.5 * SECOND_US) / (last.rateHz || Infinity))
    )
      last.lastUs = Math.max(last.lastUs, span.lastUs);
    else result.push({ ...span });
  }
  return result;
}

function asJson(spans: readonly DataSpan[], isExtent: boolean): string {
  const sources = new Map<string, { timespans: string[][] } & Record<string, unknown>>();
  for (const { id, rateHz, firstUs, lastUs } of spans) {
    const key = `${id} ${rateHz}`;
    if (!sources.has(key)) sources.set(key, { ...splitId(id), quality: "D", samplerate: rateHz, timespans: [] });
    sources.get(key)!.timespans.push([formatTime(firstUs), formatTime(lastUs)]);
  }
  const datasources = [...sources.values()].map(({ timespans, ...rest }) =>
    isExtent
      ? { ...rest, earliest: timespans[0]![0], latest: timespans[0]![1], restriction: "OPEN" }
      : { ...rest, timespans },
  );
  return JSON.stringify({ created: new Date().toISOString(), version: 1, datasources });
}

function asText(spans: readonly DataSpan[], format: string): string {
  const titles = ["Network", "Station", "Location", "Channel", "Quality", "SampleRate", "Earliest", "Latest"];
  const rows = spans.map(({ id, rateHz, firstUs, lastUs }) => {
    const { network, station, location, channel } = splitId(id);
    return [
      network,
      station,
      location || (format === "geocsv" ? "" : "--"),
      channel,
      "D",
      rateHz,
      formatTime(firstUs),
      formatTime(lastUs),
    ];
  });
  if (format === "geocsv") return `#dataset: GeoCSV 2.0\n#delimiter: ,\n${[titles, ...rows].map(csvRow).join("")}`;
  if (format === "request")
    return rows
      .map((row) => `${[...row.slice(0, 4), ...row.slice(6).map((time) => String(time).slice(0, -1))].join(" ")}\n`)
      .join("");
  return `#${[titles, ...rows].map((row) => `${row.join(" ")}\n`).join("")}`;
}

const resource =
  (kind: keyof typeof MAX_FILES) =>
  async (request: Query, view: ArchiveView): Promise<Answer | undefined> => {
    const byId = groupBy(await piecesFor(view, request.lines, MAX_FILES[kind]), ({ id }) => id);
    const all: DataSpan[][] = [];
    for (const pieces of byId.values()) {
      const own: DataSpan[][] = [];
      if (kind === "extent") own.push(await readOuterSpans(view, pieces));
      else for (const piece of pieces) own.push(await readSpans(view, piece));
      all.push(mergeSpans(own.flat(), kind === "extent" ? Infinity : (request.number("mergegaps") ?? 0) * SECOND_US));
    }
    const spans = all.flat().slice(0, request.number("limit") || undefined);
    const format = request.text("format")!;
    if (spans.length === 0) return undefined;
    return format === "json"
      ? { type: "application/json", body: asJson(spans, kind === "extent") }
      : { type: `text/${format === "geocsv" ? "csv" : "plain"}; charset=utf-8`, body: asText(spans, format) };
  };

export const availability: Service = {
  parameters: {
    ...CODES,
    quality: ["D", "*"],
    merge: ["overlap", "quality"],
    mergegaps: "double",
    orderby: ["nslc_time_quality_samplerate"],
    limit: "int",
    includerestricted: "boolean",
    format: ["text", "geocsv", "json", "request"],
  },
  resources: { query: resource("query"), extent: resource("extent") },
  takesPost: true,
};
