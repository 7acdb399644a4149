/** A box, in degrees. It crosses the date line if `minLongitude` > `maxLongitude`, or if either is beyond ±180. */
export interface SearchBox {
  readonly minLatitude: number;
  readonly maxLatitude: number;
  readonly minLongitude: number;
  readonly maxLongitude: number;
}

/** A ring round a point, in degrees. */
export interface SearchRing {
  readonly latitude: number;
  readonly longitude: number;
  readonly minRadius?: number;
  readonly maxRadius: number;
}

/** Where to look for stations or events. */
export type SearchArea = SearchBox | SearchRing;

/** On a sphere with the mean radius of the Earth. */
export const KM_PER_DEGREE = (6371 * Math.PI) / 180;
