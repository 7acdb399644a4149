import { assignFields, sameValue, type Init } from "./fields.js";

/** A position as any list of numbers. */
export class GenLoc {
  readonly type = "GenLoc";
  datum = "";
  loc: number[] = [];

  constructor(init: Init<GenLoc> = {}) {
    assignFields(this, init);
  }
}

/** A position by latitude and longitude, in degrees. */
export class GeoLoc {
  readonly type = "GeoLoc";
  datum: string;
  lat: number;
  lon: number;
  /** Elevation, in metres. */
  el: number;
  /** Depth below the surface, in metres. */
  dep: number;
  /** Azimuth, in degrees clockwise from north. NaN if the file that was read does not state it. */
  az: number;
  /** Incidence, in degrees: 0 is up, so SEED's dip + 90. NaN if the file that was read does not state it. */
  inc: number;

  constructor(init: Init<GeoLoc> = {}) {
    // Every channel has one, and naming the fields is much quicker than `assignFields`.
    const { datum = "", lat = 0, lon = 0, el = 0, dep = 0, az = 0, inc = 0 } = init;
    this.datum = datum;
    this.lat = lat;
    this.lon = lon;
    this.el = el;
    this.dep = dep;
    this.az = az;
    this.inc = inc;
  }
}

/** A position on the Universal Transverse Mercator grid. */
export class UTMLoc {
  readonly type = "UTMLoc";
  datum = "";
  zone = 0;
  /** The hemisphere, one character. */
  hemi = " ";
  /** Easting, in metres. */
  E = 0;
  /** Northing, in metres. */
  N = 0;
  /** Elevation, in metres. */
  el = 0;
  /** Depth below the surface, in metres. */
  dep = 0;
  /** Azimuth, in degrees clockwise from north. */
  az = 0;
  /** Incidence, in degrees: 0 is up, so SEED's dip + 90. */
  inc = 0;

  constructor(init: Init<UTMLoc> = {}) {
    assignFields(this, init);
  }
}

/** A position in metres from the origin (ox, oy, oz). */
export class XYLoc {
  readonly type = "XYLoc";
  datum = "";
  x = 0;
  y = 0;
  z = 0;
  /** Azimuth, in degrees clockwise from north. */
  az = 0;
  /** Incidence, in degrees: 0 is up, so SEED's dip + 90. */
  inc = 0;
  ox = 0;
  oy = 0;
  oz = 0;

  constructor(init: Init<XYLoc> = {}) {
    assignFields(this, init);
  }
}

/** The position of a node in an array. */
export class NodalLoc {
  readonly type = "NodalLoc";
  x = 0;
  y = 0;
  z = 0;

  constructor(init: Init<NodalLoc> = {}) {
    assignFields(this, init);
  }
}

/** Where a sensor is. */
export type Loc = GenLoc | GeoLoc | UTMLoc | XYLoc | NodalLoc;

const UNSET_LOCS = [new GenLoc(), new GeoLoc(), new UTMLoc(), new XYLoc(), new NodalLoc()];

/** Whether a location has nothing but its defaults. */
export const isUnsetLoc = (loc: Loc): boolean =>
  !("lat" in loc && loc.lat) && UNSET_LOCS.some((unset) => sameValue(loc, unset));
