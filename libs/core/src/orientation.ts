// Which way a sensor points. An angle that is not stated, or that cannot be right, is unknown and is never made up.
import type { SeisChannel } from "./channel.js";
import type { ChannelEpoch } from "./epochs.js";
import { GeoLoc, isUnsetLoc, type Loc } from "./locations.js";

export type Angles = Pick<ChannelEpoch, "azimuth" | "dip">;

/** The codes of vertical components: SEED's, and the Japanese U and UD. */
const VERTICAL_CODE = /(?:[Z3UV]|UD\d?)$/i;

/** Some networks count an azimuth west of north as negative. */
export const isPossibleAzimuth = (degrees: number): boolean => degrees >= -180 && degrees <= 360;
export const isPossibleDip = (degrees: number): boolean => Math.abs(degrees) <= 90;

/** Those of the stated angles that are possible. */
export const possibleAngles = ({ azimuth = NaN, dip = NaN }: Angles): Angles => ({
  ...(isPossibleAzimuth(azimuth) && { azimuth }),
  ...(isPossibleDip(dip) && { dip }),
});

type Placing = Pick<ChannelEpoch, "latitude" | "longitude" | "elevationM" | "depthM" | "azimuth" | "dip">;

/** A location from what a file states. Its unknown angles are NaN, unless nothing at all is known and it stays unset. */
export function statedLoc(placing: Placing): GeoLoc {
  const { latitude: lat, longitude: lon, elevationM: el, depthM: dep } = placing;
  const { azimuth, dip } = possibleAngles(placing);
  const position = new GeoLoc({ lat, lon, el, dep });
  if (azimuth === undefined && dip === undefined && isUnsetLoc(position)) return position;
  return new GeoLoc({ ...position, az: azimuth ?? NaN, inc: (dip ?? NaN) + 90 });
}

/**
 * The angles that a channel's location holds. SeisIO leaves both at 0 where they are unknown, which also means "straight
 * up". That is believed only of a channel whose code names a vertical component.
 */
export function anglesOf({ id, loc }: Pick<SeisChannel, "id" | "loc">): Angles {
  if (!("inc" in loc) || (loc.az === 0 && loc.inc === 0 && !VERTICAL_CODE.test(id))) return {};
  return possibleAngles({ azimuth: loc.az, dip: loc.inc - 90 });
}

/** Whether a location has a latitude and a longitude. SeisIO leaves both at 0 where they are unknown. */
export const hasPosition = (loc: Loc | undefined): loc is GeoLoc =>
  loc instanceof GeoLoc && Number.isFinite(loc.lat + loc.lon) && (loc.lat !== 0 || loc.lon !== 0);
