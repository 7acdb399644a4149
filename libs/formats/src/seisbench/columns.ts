// The columns of metadata.csv. Those that SeisBench defines have its names, and the others follow its naming scheme.
import {
  anglesOf,
  formatTime,
  isUnsetLoc,
  magnitudeOf,
  PREDICTED_SUFFIX,
  SECOND_US,
  splitId,
  type GeoLoc,
  type SeisEvent,
  type SeisHdr,
  type SeisPha,
} from "@seisq/core";
import type { CsvValue } from "../common/csv.js";
import { KM_PER_DEGREE, miscText } from "../events/fields.js";
import type { Placement, Sensor, Shape } from "./sensors.js";

/** The inputs for one row. */
export interface Trace {
  readonly name: string;
  readonly split: string;
  readonly event: SeisEvent;
  readonly sensor: Sensor;
  readonly shape: Shape;
  readonly placement: Placement;
}

type Cells = Record<string, CsvValue>;

const FIRST_ARRIVALS = new Map([
  ["P", /^(?:p|P(?:[gbn*1]|diff?|KP(?:ab|bc|df)?|K[Ii]KP)?)$/],
  ["S", /^(?:s|S(?:[gbn*1]|diff?|KS(?:ac|df)?|KIKS)?)$/],
]);

/**
 * Whether `phase` counts as `name`. "P" and "S" match any phase that can be the first P or S; other names match
 * exactly.
 */
export const arrivesAs = (name: string, phase: string): boolean =>
  FIRST_ARRIVALS.get(name)?.test(phase) ?? phase === name;

export const isNoise = (hdr: SeisHdr): boolean => hdr.typ === "noise";

/** The id that decides the split. */
export const eventIdOf = (hdr: SeisHdr): string => (isNoise(hdr) && miscText(hdr, "seisq.event")) || hdr.src || hdr.id;

const rounded = (value: number, digits = 6): number => Number(value.toFixed(digits));

/** The phases of all components. If a name occurs more than once, the earliest is kept. */
function phasesOf({ components }: Sensor): [name: string, phase: SeisPha][] {
  const all = components.flatMap((channel) => [...(channel?.pha ?? [])]).filter(([, { tt }]) => Number.isFinite(tt));
  return all
    .sort(([, a], [, b]) => a.tt - b.tt)
    .filter(([name], at) => all.findIndex(([each]) => each === name) === at);
}

/** The sample nearest to an arrival, if that is within the row. */
function sampleOf(phase: SeisPha | undefined, { event, placement, shape }: Trace): number | undefined {
  if (!phase) return undefined;
  const sample = Math.round(((event.hdr.ot - placement.startUs) / SECOND_US + phase.tt) * shape.rateHz);
  return sample >= 0 && sample < shape.samples ? sample : undefined;
}

function labelCells(trace: Trace): Cells {
  const phases = isNoise(trace.event.hdr) ? [] : phasesOf(trace.sensor);
  const cells: Cells = {};
  for (const kind of FIRST_ARRIVALS.keys()) {
    const wave = kind.toLowerCase();
    const pick = phases.find(([name]) => arrivesAs(kind, name));
    const prediction = phases.find(
      ([name]) => name.endsWith(PREDICTED_SUFFIX) && arrivesAs(kind, name.slice(0, -PREDICTED_SUFFIX.length)),
    );
    const [name, phase] = pick ?? prediction ?? [];
    const sample = sampleOf(phase, trace);
    const mode = trace.sensor.components.map((each) => each && miscText(each, `seisq.mode.${name}`)).find(Boolean);
    const status = pick ? (mode ?? "picked") : "predicted";
    cells[`trace_${wave}_arrival_sample`] = sample;
    cells[`trace_${wave}_status`] = sample === undefined ? undefined : status;
    cells[`trace_${wave}_phase`] = name?.replace(PREDICTED_SUFFIX, "");
    cells[`trace_${wave}_uncertainty_s`] = pick?.[1].unc || undefined;
    cells[`trace_${wave}_predicted_sample`] = sampleOf(prediction?.[1], trace);
    cells[`path_${wave}_travel_s`] = phase && rounded(phase.tt);
    cells[`path_${wave}_residual_s`] = pick?.[1].res || undefined;
    if (wave === "p") cells.trace_polarity = POLARITIES[pick?.[1].pol ?? ""];
  }
  for (const [name, phase] of phases) {
    const bare = name.replace(PREDICTED_SUFFIX, "");
    const sample = sampleOf(phase, trace);
    if (sample !== undefined && !/^[ps]?$/i.test(bare))
      cells[`trace_${bare.replace(/\W/g, "_")}_${bare === name ? "arrival" : "predicted"}_sample`] ??= sample;
  }
  return cells;
}

const POLARITIES: Readonly<Record<string, string>> = { U: "positive", "+": "positive", D: "negative", "-": "negative" };

function sourceCells({ hdr }: SeisEvent): Cells {
  const { loc, mag } = hdr;
  const cells = {
    source_id: eventIdOf(hdr),
    source_origin_time: Number.isFinite(hdr.ot) ? formatTime(hdr.ot) : undefined,
    source_origin_uncertainty_sec: loc.dt || undefined,
    source_latitude_deg: loc.lat,
    source_longitude_deg: loc.lon,
    source_depth_km: loc.dep,
    source_depth_uncertainty_km: loc.dz || undefined,
    source_gap_deg: loc.gap || undefined,
    source_magnitude: rounded(magnitudeOf(hdr) ?? NaN, 5), // Archives hold it as Float32.
    source_magnitude_type: mag.scale,
    source_magnitude_author: mag.src,
    source_region: miscText(hdr, "place"),
  };
  return isNoise(hdr) ? Object.fromEntries(Object.keys(cells).map((name) => [name, undefined])) : cells;
}

function componentCells({ sensor, placement, shape }: Trace): Cells {
  const cells: Cells = {};
  sensor.components.forEach((channel, index) => {
    const prefix = `trace_${"ZNE"[index]}`;
    const { azimuth, dip } = channel && !isUnsetLoc(channel.loc) ? anglesOf(channel) : {};
    cells[`${prefix}_completeness`] = placement.counts[index]! / shape.samples;
    cells[`${prefix}_azimuth_deg`] = azimuth;
    cells[`${prefix}_dip_deg`] = dip;
    cells[`${prefix}_gain`] = channel?.gain;
  });
  return cells;
}

function positionOf({ lead: { loc } }: Sensor): GeoLoc | undefined {
  return loc.type === "GeoLoc" && (loc.lat || loc.lon || loc.el) ? loc : undefined;
}

/** A row's cells by column name. All rows have the same columns, except for phases other than P and S. */
export function cellsOf(trace: Trace): Cells {
  const { event, sensor, shape, placement } = trace;
  const { hdr } = event;
  const { network, station, location, channel } = splitId(sensor.id);
  const { lead, components } = sensor;
  const position = positionOf(sensor);
  const path = !isNoise(hdr) && (position || lead.dist) ? lead : undefined;
  const chordKm = (r: number): number =>
    Math.hypot(6371 - r, 2 * Math.sqrt(6371 * r) * Math.sin((lead.dist * Math.PI) / 360));
  return {
    trace_name: trace.name,
    split: trace.split,
    trace_start_time: formatTime(placement.startUs),
    trace_sampling_rate_hz: shape.rateHz,
    trace_npts: shape.samples,
    trace_channel: channel,
    trace_category: hdr.typ || "earthquake",
    trace_components: components.map((each) => each?.id.at(-1) ?? "_").join(""),
    trace_missing_components: [..."ZNE"].filter((_, index) => !placement.counts[index]).join(""),
    trace_completeness: placement.counts.reduce((sum, count) => sum + count) / (3 * shape.samples),
    trace_max_shift_s: placement.shiftUs / SECOND_US,
    trace_units: lead.units,
    ...componentCells(trace),
    trace_precedes_source_id: isNoise(hdr) ? miscText(hdr, "seisq.event") : undefined,
    ...sourceCells(event),
    station_network_code: network,
    station_code: station,
    station_location_code: location,
    station_latitude_deg: position?.lat,
    station_longitude_deg: position?.lon,
    station_elevation_m: position?.el,
    path_ep_distance_deg: path && rounded(path.dist),
    path_ep_distance_km: path && rounded(path.dist * KM_PER_DEGREE, 4),
    path_hyp_distance_km: path && rounded(chordKm(6371 - hdr.loc.dep), 4),
    path_azimuth_deg: path && rounded(path.az),
    path_back_azimuth_deg: path && rounded(path.baz),
    ...labelCells(trace),
  };
}
