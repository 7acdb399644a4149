// Formats the text output of `seisq inspect`.
import { counted, table } from "@seisq/core";
import type { EpochSummary, EventSummary } from "@seisq/formats";
import type { ChannelFields, Description, WaveformDescription } from "./description.js";

const indent = (text: string): string => text.replace(/^/gm, "  ");

function cell(value: unknown): string {
  if (typeof value === "number") return String(Number.isInteger(value) ? value : Number(value.toPrecision(8)));
  if (typeof value === "string") return value;
  return value === null || value === undefined ? "-" : JSON.stringify(value);
}

function columns<T>(items: readonly T[], headings: Partial<Record<keyof T & string, string>>): string[] {
  const fields = Object.keys(headings) as (keyof T & string)[];
  const rows = items.map((item) => fields.map((field) => cell(item[field])));
  return items.length > 0 ? [table([fields.map((field) => headings[field]!), ...rows])] : [];
}

/** Formats names and values, one pair on each line. Each item of a list gets its own line. */
function pairs(values: object): string {
  const rows = Object.entries(values).flatMap(([name, value]: [string, unknown]): string[][] => {
    if (value === undefined) return [];
    const items: unknown[] = Array.isArray(value) && value.every((item) => typeof item === "string") ? value : [value];
    return items.map((item, index) => [index === 0 ? name : "", cell(item)]);
  });
  return table(rows);
}

const section = (title: string, values: object): string[] =>
  pairs(values) ? [`${title}\n${indent(pairs(values))}`] : [];

const inline = (values: object): string =>
  Object.entries(values)
    .flatMap(([name, value]) =>
      value === "" || value === undefined || Number.isNaN(value) ? [] : `${name} ${cell(value)}`,
    )
    .join(", ");

function responseText(resp: ChannelFields["resp"]): string | undefined {
  if (!resp) return undefined;
  if ("p" in resp) return `${counted(resp.p.length, "pole")}, ${counted(resp.z.length, "zero")}, a0 ${cell(resp.a0)}`;
  return "stage" in resp ? counted(resp.stage.length, "stage") : resp.type;
}

function fieldsText(title: string, { name, loc, gain, resp, units, notes, misc }: ChannelFields): string[] {
  return section(title, {
    name,
    loc: loc && inline({ ...loc, type: undefined }),
    gain: gain === 1 && !units ? undefined : gain,
    units: units || undefined,
    resp: responseText(resp),
    notes,
    ...misc,
  });
}

function waveformsText(channels: readonly WaveformDescription[]): string[] {
  const headings = { id: "channel", fs: "Hz", start: "start", end: "end", n: "samples", segments: "segments" };
  return [
    ...columns(channels, { ...headings, min: "min", max: "max" }),
    ...channels.flatMap(
      (channel) =>
        channel.parts?.flatMap((part) => fieldsText(`${channel.id} from ${part.start}`, part)) ??
        fieldsText(channel.id, channel),
    ),
  ];
}

const epochsText = (epochs: readonly EpochSummary[]): string[] =>
  columns(epochs, {
    id: "channel",
    start: "start",
    end: "end",
    fs: "Hz",
    lat: "latitude",
    lon: "longitude",
    az: "azimuth",
    dip: "dip",
    sensitivity: "sensitivity",
    units: "per",
    stages: "stages",
  });

const eventsText = (events: readonly EventSummary[]): string[] =>
  columns(events, {
    time: "time",
    lat: "latitude",
    lon: "longitude",
    depthKm: "depth (km)",
    mag: "magnitude",
    magType: "type",
    id: "event",
  });

function provenanceText({
  version,
  fingerprint,
  steps,
  inputs,
  epochs,
  outcome,
}: Description["provenance"] & {}): string[] {
  const stepText = ({ name, options, channels }: (typeof steps)[number]): string =>
    [name, inline({ ...options, channels })].filter(Boolean).join(": ");
  const state = `${outcome.state}, ${(100 * outcome.coverage).toFixed(1)}% covered${outcome.reason && `: ${outcome.reason}`}`;
  const made = { steps: steps.length > 0 ? steps.map(stepText) : "none", inputs, epochs };
  return section(`made by seisq ${version}`, { fingerprint, state, ...made });
}

/** Formats one header, or a list or record of headers. */
function headersText(title: string, headers: unknown): string[] {
  if (headers === null || typeof headers !== "object") return [];
  if (Array.isArray(headers)) return headers.flatMap((each, index) => headersText(`${title} ${index + 1}`, each));
  const isNested = ([, value]: [string, unknown]): boolean =>
    [value].flat().some((inner) => inner !== null && typeof inner === "object");
  const entries = Object.entries(headers);
  return [
    ...section(title, Object.fromEntries(entries.filter((entry) => !isNested(entry)))),
    ...entries.filter(isNested).flatMap(([name, value]) => headersText(name, value)),
  ];
}

export function descriptionText(description: Description): string {
  const {
    file,
    format,
    channels = [],
    channelCount,
    stations = [],
    events = [],
    picks = [],
    provenance,
    headers,
  } = description;
  const waveforms = channelCount === undefined ? (channels as WaveformDescription[]) : [];
  const epochs = channelCount === undefined ? (description.epochs ?? []) : (channels as EpochSummary[]);
  const counts = Object.entries({
    channel: waveforms,
    "channel epoch": epochs,
    station: stations,
    event: events,
    pick: picks,
  })
    .filter(([, items]) => items.length > 0)
    .map(([noun, items]) => counted(items.length, noun));
  return [
    `${file}: ${format}, ${counts.join(", ") || "empty"}`,
    ...[
      ...waveformsText(waveforms),
      ...epochsText(epochs),
      ...columns(stations, {
        id: "station",
        start: "start",
        end: "end",
        lat: "latitude",
        lon: "longitude",
        ele: "elevation",
      }),
      ...eventsText(events),
      ...columns(events.length > 0 ? [] : picks, { id: "channel", phase: "phase", time: "time", event: "event" }),
      ...(provenance ? provenanceText(provenance) : []),
      ...headersText("header", headers),
    ].map(indent),
  ].join("\n");
}
