import { shortestDecimal } from "./decimals.js";
import { EventTraceData } from "./event-data.js";
import { assignFields, type Init } from "./fields.js";
import type { Misc } from "./misc.js";
import type { PhasePick } from "./picks.js";
import type { Matrix } from "./resps.js";

/** A computed hypocentre. A number that its source does not state is NaN. */
export class EQLoc {
  readonly type = "EQLoc";
  lat = 0;
  lon = 0;
  /** Depth, in km. */
  dep = 0;
  /** Uncertainties of x, y, depth and time. */
  dx = 0;
  dy = 0;
  dz = 0;
  dt = 0;
  /** Standard error. */
  se = 0;
  /** Root mean square of the residuals, in seconds. */
  rms = 0;
  /** Azimuthal gap, in degrees. */
  gap = 0;
  /** Distances to the nearest and the farthest station. */
  dmin = 0;
  dmax = 0;
  /** The number of stations. */
  nst = 0;
  /** Bit flags for the values that were held fixed: x 0x80, y 0x40, depth 0x20, time 0x10. */
  flags = 0;
  datum = "";
  typ = "";
  /** The significance of the uncertainties. */
  sig = "";
  src = "";

  constructor(init: Init<EQLoc> = {}) {
    assignFields(this, init);
  }
}

const NO_MAGNITUDE = -5;

/** A magnitude. */
export class EQMag {
  readonly type = "EQMag";
  /** The value; -5 if unset. */
  val = NO_MAGNITUDE;
  /** Azimuthal gap, in degrees. */
  gap = 0;
  /** The number of stations. */
  nst = 0;
  scale = "";
  src = "";

  constructor(init: Init<EQMag> = {}) {
    assignFields(this, init);
  }
}

/**
 * Returns an event's magnitude, or undefined if it has none. Native and SAC files hold magnitudes in single precision, so
 * 8.300000190734863 is given as the 8.3 that it stands for.
 */
export function magnitudeOf({ mag: { val } }: { readonly mag: EQMag }): number | undefined {
  if (val === NO_MAGNITUDE || !Number.isFinite(val)) return undefined;
  return Math.fround(val) === val ? shortestDecimal(val) : val;
}

/** A source time function, in seconds. */
export class SourceTime {
  readonly type = "SourceTime";
  desc = "";
  dur = 0;
  rise = 0;
  decay = 0;

  constructor(init: Init<SourceTime> = {}) {
    assignFields(this, init);
  }
}

/** The header of an event. */
export class SeisHdr {
  readonly type = "SeisHdr";
  id = "";
  /** The intensity and its scale. */
  int: { value: number; scale: string } = { value: 0, scale: "" };
  loc = new EQLoc();
  mag = new EQMag();
  misc: Misc = new Map();
  notes: string[] = [];
  /** The origin time, in microseconds since 1970. */
  ot = 0;
  src = "";
  /** The kind of event, such as "earthquake". */
  typ = "";

  constructor(init: Init<SeisHdr> = {}) {
    assignFields(this, init);
  }
}

/** The source process of an event. */
export class SeisSrc {
  readonly type = "SeisSrc";
  id = "";
  /** The id of its event. */
  eid = "";
  /** The scalar moment, in N m. */
  m0 = 0;
  /** The moment tensor: Mrr, Mtt, Mpp, Mrt, Mrp, Mtp, in N m. */
  mt: number[] = [];
  /** The uncertainties of `mt`. */
  dm: number[] = [];
  /** The number of polarities. */
  npol = 0;
  gap = 0;
  /** Principal axes, a column each. */
  pax: Matrix<number> = { rows: 0, columns: 0, values: [] };
  /** Nodal planes, a column each. */
  planes: Matrix<number> = { rows: 0, columns: 0, values: [] };
  src = "";
  st = new SourceTime();
  misc: Misc = new Map();
  notes: string[] = [];

  constructor(init: Init<SeisSrc> = {}) {
    assignFields(this, init);
  }
}

/** An event with its waveforms. */
export class SeisEvent {
  readonly type = "SeisEvent";
  hdr = new SeisHdr();
  source = new SeisSrc();
  data = new EventTraceData();

  constructor(init: Init<SeisEvent> = {}) {
    assignFields(this, init);
  }
}

/** An event from a catalogue, with its picks and without waveforms. */
export interface CatalogEvent {
  /** The catalogue's whole identifier, of which `hdr.id` may be only the last part. */
  readonly publicId: string;
  readonly hdr: SeisHdr;
  readonly source: SeisSrc;
  readonly picks: readonly PhasePick[];
  /** Changes when the catalogue revises the event, if the catalogue says when it did. */
  readonly revision?: string | undefined;
  /** Its number in an associator's output, by which a pick table may name it. It changes from run to run, so it is no id. */
  readonly index?: string | undefined;
}

/** Why a catalogue no longer stands by an event that it lists, or undefined if it does. */
export function whyRetracted({ typ, misc }: SeisHdr): string | undefined {
  if (typ.toLowerCase() === "not existing") return "the catalogue marks it as not existing";
  return misc.get("evaluationStatus") === "rejected" ? "the catalogue has only rejected origins of it" : undefined;
}
