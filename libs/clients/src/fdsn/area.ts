import { SeisqError, type SearchArea, type SearchBox } from "@seisq/core";
import type { QueryParameters } from "./selection.js";

function checkRange(what: string, min: number, max: number, floor: number, ceiling: number): void {
  if (floor <= min && min <= max && max <= ceiling) return;
  const found = min === max ? min : `${min} to ${max}`;
  throw new SeisqError("bad-argument", `${what} must lie between ${floor} and ${ceiling}, least first; found ${found}`);
}

const wrap = (longitude: number): number => longitude - (Math.abs(longitude) > 180 ? Math.sign(longitude) * 360 : 0);

const RADIANS_PER_DEGREE = Math.PI / 180;
/** Centres measure distances on a sphere or on an ellipsoid, so a box is this share larger than its ring. */
const RING_ALLOWANCE = 1.01;

/** A box that holds an area. */
export function boxAround(area: SearchArea): SearchBox {
  if (!("maxRadius" in area)) return area;
  const { latitude, longitude } = area;
  const radius = area.maxRadius * RING_ALLOWANCE;
  const latitudes = { minLatitude: Math.max(-90, latitude - radius), maxLatitude: Math.min(90, latitude + radius) };
  if (Math.abs(latitude) + radius >= 90) return { ...latitudes, minLongitude: -180, maxLongitude: 180 };
  const sine = Math.sin(radius * RADIANS_PER_DEGREE) / Math.cos(latitude * RADIANS_PER_DEGREE);
  const halfWidth = Math.asin(sine) / RADIANS_PER_DEGREE;
  return { ...latitudes, minLongitude: wrap(longitude) - halfWidth, maxLongitude: wrap(longitude) + halfWidth };
}

/**
 * Returns the query parameters for an area. A box that crosses the date line becomes two queries, because data centres
 * handle such boxes differently.
 */
export function areaParameters(area: SearchArea | undefined): QueryParameters[] {
  if (!area) return [{}];
  if ("maxRadius" in area) {
    const { latitude, longitude, minRadius, maxRadius } = area;
    checkRange("the latitude", latitude, latitude, -90, 90);
    checkRange("the longitude", longitude, longitude, -360, 360);
    checkRange("the radius in degrees", minRadius ?? 0, maxRadius, 0, 180);
    return [{ latitude, longitude: wrap(longitude), minradius: minRadius || undefined, maxradius: maxRadius }];
  }
  const { minLatitude, maxLatitude, minLongitude, maxLongitude } = area;
  checkRange("latitudes", minLatitude, maxLatitude, -90, 90);
  for (const longitude of [minLongitude, maxLongitude]) checkRange("a longitude", longitude, longitude, -360, 360);
  const box = (minlongitude: number, maxlongitude: number): QueryParameters => ({
    minlatitude: minLatitude,
    maxlatitude: maxLatitude,
    minlongitude,
    maxlongitude,
  });
  if (maxLongitude - minLongitude >= 360) return [box(-180, 180)];
  const west = wrap(minLongitude);
  const east = wrap(maxLongitude);
  return west <= east ? [box(west, east)] : [box(west, 180), box(-180, east)];
}
