// One sensor, and an earthquake one degree south of it. Its predicted P comes after 19 s.
import { formatTime } from "@seisq/core";
import { parse } from "csv-parse/sync";
import { readFileSync } from "node:fs";
import { at, E, N, noise, Project, sensorEpoch, Z } from "../jobs/kit.js";

export * from "../jobs/kit.js";

export const RATE_HZ = 20;
export const ORIGIN_US = at(1, 1000);
export const after = (seconds: number) => formatTime(ORIGIN_US + Math.round(seconds * 1e6));
export const EPOCHS = [
  sensorEpoch(Z, 1),
  { ...sensorEpoch(N, 1), dip: 0 },
  { ...sensorEpoch(E, 1), azimuth: 90, dip: 0 },
];
export const DATASET = { format: "seisbench", to: "set" };
export const WINDOW = { anchor: "P", before: 10, after: 50 };

export function sensorProject(events: object, exported: object = {}, job: object = {}) {
  return new Project({ events: { window: WINDOW, ...events }, export: { ...DATASET, ...exported }, ...job })
    .metadata(...EPOCHS)
    .days(...[Z, N, E].map((id, seed) => noise(id, at(1), 4000, RATE_HZ, seed)));
}

export const csvRows = (text: string | Uint8Array): Record<string, string>[] =>
  parse(Buffer.from(text), { columns: true });
export const rowsOf = (project: Project, folder = "set") =>
  csvRows(readFileSync(project.path(`${folder}/metadata.csv`)));

/** The seconds from the origin to a row's label, or undefined if it has none. */
export function labelOf(row: Record<string, string>, phase = "p") {
  const sample = row[`trace_${phase}_arrival_sample`];
  const startSeconds = (Date.parse(row.trace_start_time) - Date.parse(row.source_origin_time)) / 1000;
  return sample ? Number((startSeconds + Number(sample) / Number(row.trace_sampling_rate_hz)).toFixed(3)) : undefined;
}

const tag = (name: string, text: unknown) => (text === undefined ? "" : `<${name}>${text}</${name}>`);
const value = (name: string, text: unknown, more = "") => tag(name, tag("value", text) + more);

export interface MadePick {
  seconds: number;
  phase?: string;
  id?: string;
  mode?: string;
  /** The origin has an arrival for it, with this weight unless it is `true`. */
  used?: number | true;
  more?: string;
}

export function originXml(name: string, { lat = 45.5, status = undefined, picks = [] as MadePick[] } = {}) {
  const arrivals = picks.map(({ used, phase = "P" }, index) => {
    const weight = tag("timeWeight", used === true ? undefined : used);
    return used === undefined
      ? ""
      : tag("arrival", tag("pickID", `smi:local/pick/${index}`) + tag("phase", phase) + weight);
  });
  const place = value("latitude", lat) + value("longitude", -121.25) + value("depth", 10_000);
  return `<origin publicID="smi:local/${name}">${value("time", after(0))}${place}${tag("evaluationStatus", status)}${arrivals.join("")}</origin>`;
}

export function pickedXml(picks: MadePick[]) {
  const elements = picks.map(({ seconds, phase = "P", id = "XX.ONE..", mode, more = "" }, index) => {
    const [network, station, location, channel] = id.split(".");
    const stream = `<waveformID networkCode="${network}" stationCode="${station}" locationCode="${location}" channelCode="${channel}"/>`;
    const time = value("time", after(seconds), tag("uncertainty", 0.05));
    return `<pick publicID="smi:local/pick/${index}">${time}${stream}${tag("phaseHint", phase)}${tag("evaluationMode", mode)}${more}</pick>`;
  });
  return originXml("origin", { picks }) + elements.join("");
}

export const quakeMl = (events: Record<string, string>) =>
  tag(
    "quakeml",
    tag(
      "eventParameters",
      Object.entries(events)
        .map(([id, body]) => `<event publicID="smi:local/${id}">${body}</event>`)
        .join(""),
    ),
  );

export const pickedProject = (picks: MadePick[], events = {}, exported = {}) =>
  sensorProject({ catalog: "quakes.xml", ...events }, exported).write("quakes.xml", quakeMl({ a: pickedXml(picks) }));
