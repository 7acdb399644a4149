import { SeisqError, type SearchArea } from "@seisq/core";
import type { QueryParameters } from "./selection.js";

function checkRange(what: string, min: number, max: number, floor: number, ceiling: number): void {
  if (floor <= min && min <= max && max <= ceiling) return;
  const found = min === max ? min : `${min} to ${max}`;
  throw new SeisqError("bad-argument", `${what} must lie between ${floor} and ${ceiling}, least first; found ${found}`);
}

const wrap = (longitude: number): number => longitude - (Math.abs(longitude) > 180 ? Math.sign(longitude) * 360 : 0);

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
