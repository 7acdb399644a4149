import { countBefore, formatTime, groupBy, sampleTimeUs, SECOND_US, splitId } from "@seisq/core";
import { csvRow } from "@seisq/formats";
import type { ArchiveView } from "../view.js";
import { piecesFor, type Found } from "./pieces.js";
import { CODES, type Query } from "./query.js";
import type { Answer, Service } from "./routes.js";

/** `query` reads each file's header, and `extent` only those at the ends. */
const MAX_FILES = { query: 20_000, extent: 2_000_000 };

/** From a first sample to a last. */
interface Stretch {
  readonly id: string;
  readonly rateHz: number;
  readonly firstUs: number;
  lastUs: number;
}

async function stretchesIn({ archive }: ArchiveView, { id, key, startUs, endUs }: Found): Promise<Stretch[]> {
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

/** The stretches of one channel's pieces. If both ends are of one rate, all between is taken to be. */
async function endsOf(view: ArchiveView, pieces: readonly Found[]): Promise<Stretch[]> {
  if (pieces.length === 1) return stretchesIn(view, pieces[0]!);
  const ends = [await stretchesIn(view, pieces[0]!), await stretchesIn(view, pieces.at(-1)!)];
  if (
    pieces.length === 2 ||
    (ends.every(({ length }) => length > 0) && new Set(ends.flat().map(({ rateHz }) => rateHz)).size === 1)
  )
    return ends.flat();
  return [
    ...(await endsOf(view, pieces.slice(0, pieces.length >> 1))),
    ...(await endsOf(view, pieces.slice(pieces.length >> 1))),
  ];
}

function joined(stretches: readonly Stretch[], gapUs: number): Stretch[] {
  const result: Stretch[] = [];
  for (const stretch of stretches.toSorted((a, b) => a.rateHz - b.rateHz || a.firstUs - b.firstUs)) {
    const last = result.at(-1);
    if (
      last?.rateHz === stretch.rateHz &&
      stretch.firstUs - last.lastUs <= Math.max(gapUs, (1.5 * SECOND_US) / (last.rateHz || Infinity))
    )
      last.lastUs = Math.max(last.lastUs, stretch.lastUs);
    else result.push({ ...stretch });
  }
  return result;
}

function asJson(stretches: readonly Stretch[], isExtent: boolean): string {
  const sources = new Map<string, { timespans: string[][] } & Record<string, unknown>>();
  for (const { id, rateHz, firstUs, lastUs } of stretches) {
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

function asText(stretches: readonly Stretch[], format: string): string {
  const titles = ["Network", "Station", "Location", "Channel", "Quality", "SampleRate", "Earliest", "Latest"];
  const rows = stretches.map(({ id, rateHz, firstUs, lastUs }) => {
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
  async (asked: Query, view: ArchiveView): Promise<Answer | undefined> => {
    const byId = groupBy(await piecesFor(view, asked.lines, MAX_FILES[kind]), ({ id }) => id);
    const all: Stretch[][] = [];
    for (const pieces of byId.values()) {
      const own: Stretch[][] = [];
      if (kind === "extent") own.push(await endsOf(view, pieces));
      else for (const piece of pieces) own.push(await stretchesIn(view, piece));
      all.push(joined(own.flat(), kind === "extent" ? Infinity : (asked.number("mergegaps") ?? 0) * SECOND_US));
    }
    const stretches = all.flat().slice(0, asked.number("limit") || undefined);
    const format = asked.text("format")!;
    if (stretches.length === 0) return undefined;
    return format === "json"
      ? { type: "application/json", body: asJson(stretches, kind === "extent") }
      : { type: `text/${format === "geocsv" ? "csv" : "plain"}; charset=utf-8`, body: asText(stretches, format) };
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
