// Where an event's window lies at a station, or why it has none there.
import { digestOf } from "@seisq/build";
import { arrivesAs, SECOND_US, stationOf, WAVES, type CatalogEvent, type PhasePick, type Span } from "@seisq/core";
import type { JobEvents } from "@seisq/job";
import { firstArrival, gcdist, type Arrival, type GreatCircle, type LatLon } from "@seisq/quake";

const NOISE_TRIES = 48;
/** The models have no sources below the mantle. */
const MAX_DEPTH_KM = 2800;

/** All that a task needs to know of an event at one station. */
export interface PlacedWindow {
  readonly span: Span;
  readonly path?: GreatCircle;
  readonly picks: readonly PhasePick[];
  /** By the name that was asked for. */
  readonly predicted: Readonly<Record<string, Arrival>>;
}

/** Why a station has no window. With `isUnwanted` the job does not want one, and otherwise it cannot be placed. */
export interface Rejection {
  readonly reason: string;
  readonly isUnwanted: boolean;
}

/** Undefined if the event or the station has no position. */
export const pathOf = ({ hdr: { loc } }: CatalogEvent, place: LatLon | undefined): GreatCircle | undefined =>
  place && Number.isFinite(loc.lat + loc.lon) ? gcdist([loc.lat, loc.lon], place) : undefined;

/** The first arrival of each phase that reaches a station. It is undefined without a path or a usable depth. */
export function predictArrivals(
  model: JobEvents["model"],
  { hdr: { loc } }: CatalogEvent,
  path: GreatCircle | undefined,
  phases: Iterable<string>,
): Record<string, Arrival> | undefined {
  if (!path || !(loc.dep < MAX_DEPTH_KM)) return undefined;
  const predicted: Record<string, Arrival> = {};
  for (const phase of phases) {
    const arrival = firstArrival(model, phase, loc.dep, path.dist);
    if (arrival) predicted[phase] = arrival;
  }
  return predicted;
}

/** How far a window is moved. All amounts up to `jitter` seconds either way are equally likely. */
function shiftUs({ jitter }: JobEvents["window"], { hdr }: CatalogEvent, id: string): number {
  if (!jitter) return 0;
  const share = parseInt(digestOf(`${hdr.id}\n${stationOf(id)}`, 8), 16) / 2 ** 32;
  return Math.round((2 * share - 1) * jitter * SECOND_US);
}

/** `picks` are those that were chosen for the channel. */
export function placeWindow(
  asked: JobEvents,
  event: CatalogEvent,
  id: string,
  place: LatLon | undefined,
  picks: readonly PhasePick[],
): PlacedWindow | Rejection {
  const {
    window: { anchor, before, after },
    distance,
    model,
    picksOnly,
  } = asked;
  const { ot } = event.hdr;
  if (picksOnly && picks.length === 0) return { reason: "the station has no pick", isUnwanted: true };
  const path = pathOf(event, place);
  const unplaced = place
    ? "the event has no position"
    : "the station has no position at that time; give the job its metadata";
  if (distance && !path) return { reason: unplaced, isUnwanted: false };
  if (distance && path && (path.dist < distance[0] || path.dist > distance[1])) {
    return {
      reason: `its distance of ${path.dist.toFixed(2)} degrees is outside ${distance[0]} to ${distance[1]}`,
      isUnwanted: true,
    };
  }

  const predicted = predictArrivals(model, event, path, new Set(anchor === "origin" ? WAVES : [...WAVES, anchor]));
  const picked = picks.find(({ phase }) => arrivesAs(anchor, phase));
  const anchorUs =
    anchor === "origin" ? ot : (picked?.timeUs ?? ot + Math.round((predicted?.[anchor]?.time ?? NaN) * SECOND_US));
  if (Number.isNaN(anchorUs)) {
    const whyUnpredictable = path ? "the event has no usable depth" : unplaced;
    const why = predicted ? `${anchor} does not reach ${path!.dist.toFixed(2)} degrees in ${model}` : whyUnpredictable;
    return { reason: `there is no ${anchor} pick, and ${why}`, isUnwanted: !!predicted };
  }
  const movedUs = anchorUs + shiftUs(asked.window, event, id);
  return {
    span: { startUs: movedUs - Math.round(before * SECOND_US), endUs: movedUs + Math.round(after * SECOND_US) },
    path,
    picks,
    predicted: predicted ?? {},
  };
}

/** The index of the first item at or after a time, among items in order of time. */
export function firstIndexFrom<Item>(items: readonly Item[], timeUs: number, timeOf: (item: Item) => number): number {
  let low = 0;
  for (let high = items.length; low < high;) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]!) < timeUs) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** How many seconds before its anchor a window may begin, and after it a window may end. */
export function reachOfWindow({ before, after, jitter = 0 }: JobEvents["window"]): { before: number; after: number } {
  return { before: Math.max(0, before + jitter), after: Math.max(0, after + jitter) };
}

/**
 * A window before an origin in which, and for `clearSeconds` before which, no event begins. Events that follow each other
 * closely take successive windows back from the first of them, so that no two share samples.
 */
export function noiseWindow(
  { window, noise }: JobEvents,
  originUs: number,
  originsUs: readonly number[],
): Span | undefined {
  const lengthUs = Math.round((window.before + window.after) * SECOND_US);
  const leadUs = Math.round((reachOfWindow(window).before + 5) * SECOND_US);
  const low = firstIndexFrom(originsUs, originUs, (timeUs) => timeUs);
  for (let first = low; first >= 0 && low - first < NOISE_TRIES; first--) {
    const endUs = (first === low ? originUs : originsUs[first]!) - leadUs - (low - first) * lengthUs;
    if (first === 0 || originsUs[first - 1]! < endUs - lengthUs - noise!.clearSeconds * SECOND_US)
      return { startUs: endUs - lengthUs, endUs };
  }
  return undefined;
}
