import geographiclib from "geographiclib-geodesic";
import type { LatLon } from "./distance.js";

/** The shortest path between two points on the WGS 84 ellipsoid. Its angles are degrees clockwise from north, in [0, 360). */
export interface Geodesic {
  readonly distanceKm: number;
  /** At the first point, towards the second. */
  readonly azimuth: number;
  /** At the second point, towards the first. */
  readonly backAzimuth: number;
}

export function geodesicBetween(first: LatLon, second: LatLon): Geodesic {
  const { s12, azi1, azi2 } = geographiclib.Geodesic.WGS84.Inverse(...first, ...second);
  return { distanceKm: s12! / 1000, azimuth: (azi1! + 360) % 360, backAzimuth: (azi2! + 180) % 360 };
}
