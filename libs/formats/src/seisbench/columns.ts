// The columns of metadata.csv. Those that SeisBench defines have its names, and the others follow its naming scheme.
import {
  anglesOf,
  formatTime,
  isUnsetLoc,
  KM_PER_DEGREE,
  magnitudeOf,
  SECOND_US,
  splitId,
  type GeoLoc,
  type Samples,
  type SeisEvent,
  type SeisHdr,
} from "@seisq/core";
import { miscText } from "../events/fields.js";
import {
  arrivalsOf,
  firstArrivalSample,
  labelCells,
  rounded,
  type Arrival,
  type Cells,
  type Labels,
} from "./labels.js";
import { completenessOf, filledRanges, traceIn, type Placement } from "./placement.js";
import type { Sensor, Shape } from "./sensors.js";
import { snrDb } from "./snr.js";

/** The inputs for one row. */
export interface Trace {
  readonly split: string;
  readonly event: SeisEvent;
  readonly sensor: Sensor;
  readonly shape: Shape;
  readonly placement: Placement;
  /** As `placeSamples` has left them. */
  readonly samples: Samples;
  readonly labels: Labels | undefined;
}

export const isNoise = (hdr: SeisHdr): boolean => hdr.typ === "noise";

/** The id that decides the split. */
export const eventIdOf = (hdr: SeisHdr): string => (isNoise(hdr) && miscText(hdr, "seisq.event")) || hdr.src || hdr.id;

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
    source_magnitude: magnitudeOf(hdr),
    source_magnitude_type: mag.scale,
    source_magnitude_author: mag.src,
    source_region: miscText(hdr, "place"),
  };
  return isNoise(hdr) ? Object.fromEntries(Object.keys(cells).map((name) => [name, undefined])) : cells;
}

function componentCells({ sensor, placement, shape, samples }: Trace, arrival: number | undefined): Cells {
  const cells: Cells = {};
  sensor.components.forEach((channel, index) => {
    const prefix = `trace_${"ZNE"[index]}`;
    const { azimuth, dip } = channel && !isUnsetLoc(channel.loc) ? anglesOf(channel) : {};
    cells[`${prefix}_completeness`] = placement.counts[index]! / shape.samples;
    cells[`${prefix}_azimuth_deg`] = azimuth;
    cells[`${prefix}_dip_deg`] = dip;
    cells[`${prefix}_gain`] = channel?.gain;
    const filled = filledRanges(channel, placement.startUs, shape);
    const snr =
      arrival === undefined ? undefined : snrDb(traceIn(samples, index, shape), arrival, shape.rateHz, filled);
    cells[`${prefix}_snr_db`] = snr && rounded(snr, 2);
  });
  return cells;
}

function positionOf({ lead: { loc } }: Sensor): GeoLoc | undefined {
  return loc.type === "GeoLoc" && (loc.lat || loc.lon || loc.el) ? loc : undefined;
}

const arrivalsIn = ({ event: { hdr }, sensor, placement, shape }: Trace): Arrival[] =>
  isNoise(hdr) ? [] : arrivalsOf(sensor, hdr, placement.startUs, shape);

/** Only the cells of a row's labels, which are the only ones whose columns differ between rows. */
export const labelCellsOf = (trace: Trace): Cells => labelCells(arrivalsIn(trace), trace.event.hdr, trace.labels);

/** A row's cells by column name, but for its `trace_name`. All rows have the same columns, except for phases other than P and S. */
export function cellsOf(trace: Trace): Cells {
  const { event, sensor, shape, placement } = trace;
  const { hdr } = event;
  const { network, station, location, channel } = splitId(sensor.id);
  const { lead, components } = sensor;
  const position = positionOf(sensor);
  const path = !isNoise(hdr) && (position || lead.dist) ? lead : undefined;
  const arrivals = arrivalsIn(trace);
  const chordKm = (r: number): number =>
    Math.hypot(6371 - r, 2 * Math.sqrt(6371 * r) * Math.sin((lead.dist * Math.PI) / 360));
  return {
    split: trace.split,
    trace_start_time: formatTime(placement.startUs),
    trace_sampling_rate_hz: shape.rateHz,
    trace_npts: shape.samples,
    trace_channel: channel,
    trace_category: hdr.typ || "earthquake",
    trace_components: components.map((each) => each?.id.at(-1) ?? "_").join(""),
    trace_missing_components: [..."ZNE"].filter((_, index) => !placement.counts[index]).join(""),
    trace_completeness: completenessOf(placement, shape),
    trace_max_shift_s: placement.shiftUs / SECOND_US,
    trace_units: lead.units,
    ...componentCells(trace, firstArrivalSample(arrivals)),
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
    ...labelCells(arrivals, hdr, trace.labels),
  };
}
