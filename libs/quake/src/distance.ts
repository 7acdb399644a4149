import { SeisqError, type Loc, type Report, type SearchArea, type SeisEvent } from "@seisq/core";

/** Geographic latitude and longitude, in degrees. */
export type LatLon = readonly [lat: number, lon: number];

/** The great circle from a source to a receiver, in degrees. */
export interface GreatCircle {
  readonly dist: number;
  /** At the source, clockwise from north, in [0, 360). */
  readonly az: number;
  /** At the receiver, towards the source. */
  readonly baz: number;
}

const RADIANS = Math.PI / 180;
/** 1 - e² of the WGS 84 ellipsoid. */
const GEOCENTRIC_FACTOR = 0.9933056;

const isPosition = ([lat, lon]: LatLon): boolean => Math.abs(lat) <= 90 && Number.isFinite(lon);

function geocentricLatitude(position: LatLon): number {
  if (isPosition(position)) return Math.atan(GEOCENTRIC_FACTOR * Math.tan(position[0] * RADIANS));
  throw new SeisqError("bad-argument", `[${position.join(", ")}] is not a latitude (-90 to 90) and a longitude`);
}

function azimuth(from: number, to: number, east: number): number {
  const north = Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(east);
  return (Math.atan2(Math.sin(east) * Math.cos(to), north) / RADIANS + 360) % 360;
}

/** Distance, azimuth and back azimuth, on a sphere with geocentric latitudes, to one receiver or to each of a list. */
export function gcdist(source: LatLon, receiver: LatLon): GreatCircle;
/** Distance, azimuth and back azimuth to each of several receivers. */
export function gcdist(source: LatLon, receivers: readonly LatLon[]): GreatCircle[];
export function gcdist(source: LatLon, target: LatLon | readonly LatLon[]): GreatCircle | GreatCircle[] {
  if (typeof target[0] !== "number") return (target as readonly LatLon[]).map((each) => gcdist(source, each));
  const receiver = target as LatLon;
  const from = geocentricLatitude(source);
  const to = geocentricLatitude(receiver);
  const east = (receiver[1] - source[1]) * RADIANS;
  const haversine = Math.min(
    1,
    Math.sin((to - from) / 2) ** 2 + Math.cos(from) * Math.cos(to) * Math.sin(east / 2) ** 2,
  );
  const dist = (2 * Math.atan2(Math.sqrt(haversine), Math.sqrt(1 - haversine))) / RADIANS;
  return { dist, az: azimuth(from, to, east), baz: azimuth(to, from, -east) };
}

/** Whether a point lies in a box or a ring, edges included. Returns false for an unknown position. */
export function isWithin(area: SearchArea, point: LatLon): boolean {
  if (!isPosition(point)) return false;
  if ("maxRadius" in area) {
    const { dist } = gcdist([area.latitude, area.longitude], point);
    return dist >= (area.minRadius ?? 0) && dist <= area.maxRadius;
  }
  const east = (degrees: number): number => (((degrees - area.minLongitude) % 360) + 360) % 360;
  const isRound = area.maxLongitude - area.minLongitude >= 360;
  const [lat, lon] = point;
  return lat >= area.minLatitude && lat <= area.maxLatitude && (isRound || east(lon) <= east(area.maxLongitude));
}

function positionOf(loc: Loc): LatLon | undefined {
  if (loc.type !== "GeoLoc" || !isPosition([loc.lat, loc.lon])) return undefined;
  // Readers may set a channel's angles without knowing its position, so only the coordinates are checked.
  return loc.lat === 0 && loc.lon === 0 && loc.el === 0 ? undefined : [loc.lat, loc.lon];
}

const emitWarning: Report = ({ message }) => process.emitWarning(message);

/** Fills `dist`, `az` and `baz` of an event's channels. One without a geographic position is reported and left as it is. */
export function distaz(event: SeisEvent, report: Report = emitWarning): SeisEvent {
  const source: LatLon = [event.hdr.loc.lat, event.hdr.loc.lon];
  if (!isPosition(source)) throw new SeisqError("bad-argument", `event "${event.hdr.id}" has no location`);
  for (const channel of event.data) {
    const { id } = channel;
    const receiver = positionOf(channel.loc);
    if (receiver) Object.assign(channel, gcdist(source, receiver));
    else report({ kind: "warning", id, message: `${id} has no latitude and longitude, so its distance stays unset` });
  }
  return event;
}
