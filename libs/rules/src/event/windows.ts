// Where an event's window lies at a station, or why it has none there.
import { SECOND_US, splitId, type CatalogEvent, type PhasePick, type Span } from "@seisq/core";
import { arrivesAs } from "@seisq/formats";
import type { JobEvents } from "@seisq/job";
import { firstArrival, gcdist, type Arrival, type GreatCircle, type LatLon } from "@seisq/quake";

const NOISE_TRIES = 48;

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

/** The earliest pick of each phase at a channel's station. */
export function picksAt({ picks }: CatalogEvent, id: string): PhasePick[] {
  const { network, station } = splitId(id);
  const own = picks.filter((pick) => {
    const codes = splitId(pick.id);
    return (
      codes.station === station &&
      (!codes.network || !network || codes.network === network) &&
      Number.isFinite(pick.timeUs)
    );
  });
  return own
    .sort((a, b) => a.timeUs - b.timeUs)
    .filter((pick, index) => own.findIndex(({ phase }) => phase === pick.phase) === index);
}

export function placeWindow(
  asked: JobEvents,
  event: CatalogEvent,
  id: string,
  place: LatLon | undefined,
): PlacedWindow | Rejection {
  const {
    window: { anchor, before, after },
    distance,
    model,
    picksOnly,
  } = asked;
  const { ot, loc } = event.hdr;
  const picks = picksAt(event, id);
  if (picksOnly && picks.length === 0) return { reason: "the station has no pick", isUnwanted: true };
  const path = place && Number.isFinite(loc.lat + loc.lon) ? gcdist([loc.lat, loc.lon], place) : undefined;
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

  const predicted: Record<string, Arrival> = {};
  const canPredict = path && loc.dep < 2800;
  for (const phase of canPredict ? new Set(["P", "S", ...(anchor === "origin" ? [] : [anchor])]) : []) {
    const arrival = firstArrival(model, phase, loc.dep, path!.dist);
    if (arrival) predicted[phase] = arrival;
  }
  const picked = picks.find(({ phase }) => arrivesAs(anchor, phase));
  const anchorUs =
    anchor === "origin" ? ot : (picked?.timeUs ?? ot + Math.round((predicted[anchor]?.time ?? NaN) * SECOND_US));
  if (Number.isNaN(anchorUs)) {
    const whyUnpredictable = path ? "the event has no usable depth" : unplaced;
    const why = canPredict ? `${anchor} does not reach ${path.dist.toFixed(2)} degrees in ${model}` : whyUnpredictable;
    return { reason: `there is no ${anchor} pick, and ${why}`, isUnwanted: !!canPredict };
  }
  return {
    span: { startUs: anchorUs - Math.round(before * SECOND_US), endUs: anchorUs + Math.round(after * SECOND_US) },
    path,
    picks,
    predicted,
  };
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
  const leadUs = Math.round((Math.max(0, window.before) + 5) * SECOND_US);
  let low = 0;
  for (let high = originsUs.length; low < high;) {
    const middle = (low + high) >> 1;
    if (originsUs[middle]! < originUs) low = middle + 1;
    else high = middle;
  }
  for (let first = low; first >= 0 && low - first < NOISE_TRIES; first--) {
    const endUs = (first === low ? originUs : originsUs[first]!) - leadUs - (low - first) * lengthUs;
    if (first === 0 || originsUs[first - 1]! < endUs - lengthUs - noise!.clearSeconds * SECOND_US)
      return { startUs: endUs - lengthUs, endUs };
  }
  return undefined;
}
