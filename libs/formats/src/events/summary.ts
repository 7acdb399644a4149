import { formatTime, magnitudeOf, type CatalogEvent, type SeisSrc, type TablePick } from "@seisq/core";
import { withoutUndefined } from "../epochs/fields.js";
import { columnsOf, FIXED, finiteOrUndefined } from "./fields.js";

type Stated = number | null;

/** An event as plain JSON. Unstated values are null, or omitted for the optional fields. */
export interface EventSummary {
  /** The whole public id. */
  readonly id: string;
  readonly time: string | null;
  readonly lat: Stated;
  readonly lon: Stated;
  readonly depthKm: Stated;
  readonly mag: Stated;
  readonly magType: string | null;
  /** In N m. */
  readonly momentTensor?: Readonly<Record<"mrr" | "mtt" | "mpp" | "mrt" | "mrp" | "mtp" | "scalarMoment", Stated>>;
  readonly stations?: number;
  readonly gapDeg?: number;
  readonly rms?: number;
  readonly depthFixed?: boolean;
  /** Of x, y and z in km, and of the time in seconds. */
  readonly errors?: readonly Stated[];
  /** Strike and dip. */
  readonly planes?: readonly (readonly Stated[])[];
  /** Azimuth and plunge. */
  readonly pAxis?: readonly Stated[];
  readonly tAxis?: readonly Stated[];
}

/** A pick in plain values. */
export interface PickSummary {
  readonly id: string;
  readonly phase: string;
  readonly time: string;
  readonly polarity: string | null;
  /** A weight is given as a number. */
  readonly quality: string | number | null;
  readonly uncertainty: Stated;
  readonly residual: Stated;
  readonly mode?: string;
  readonly weight?: number;
  /** The event that a table without origins names. */
  readonly event?: string;
}

const orNull = (value: number | undefined): Stated => finiteOrUndefined(value) ?? null;
const ifAny = (values: number[] = []): Stated[] | undefined =>
  values.some(Number.isFinite) ? values.map(orNull) : undefined;

function tensorOf({ mt, m0 }: SeisSrc): EventSummary["momentTensor"] {
  if (!mt.length && !m0) return undefined;
  const [mrr = null, mtt = null, mpp = null, mrt = null, mrp = null, mtp = null] = mt.map(orNull);
  return { mrr, mtt, mpp, mrt, mrp, mtp, scalarMoment: m0 || null };
}

function summarizeEvent({ publicId, hdr, source }: CatalogEvent): EventSummary {
  const { loc } = hdr;
  const [pAxis, tAxis] = columnsOf(source.pax).map((axis) => ifAny(axis.slice(0, 2)));
  const planes = columnsOf(source.planes).map((plane) => plane.slice(0, 2).map(orNull));
  return withoutUndefined({
    id: publicId,
    time: Number.isFinite(hdr.ot) ? formatTime(hdr.ot) : null,
    lat: orNull(loc.lat),
    lon: orNull(loc.lon),
    depthKm: orNull(loc.dep),
    mag: magnitudeOf(hdr) ?? null,
    magType: hdr.mag.scale || null,
    momentTensor: tensorOf(source),
    stations: loc.nst || undefined,
    gapDeg: finiteOrUndefined(loc.gap),
    rms: finiteOrUndefined(loc.rms),
    depthFixed: Number.isFinite(loc.dep) ? (loc.flags & FIXED.depth) !== 0 : undefined,
    errors: ifAny([loc.dx, loc.dy, loc.dz, loc.dt]),
    planes: planes.length ? planes : undefined,
    pAxis,
    tAxis,
  });
}

/** Events as `seisq inspect --json` prints them. */
export const summarizeEvents = (events: readonly CatalogEvent[]): EventSummary[] => events.map(summarizeEvent);

function summarizePick(pick: TablePick): PickSummary {
  const { id, phase, timeUs, polarity, quality, uncertaintySeconds, residualSeconds, mode, weight, eventId } = pick;
  return withoutUndefined({
    id,
    phase,
    time: formatTime(timeUs),
    polarity: polarity ?? null,
    quality: quality && /^\d+$/.test(quality) ? Number(quality) : (quality ?? null),
    uncertainty: orNull(uncertaintySeconds),
    residual: orNull(residualSeconds),
    mode,
    weight,
    event: eventId || undefined,
  });
}

/** The picks of all the events in their order, and then those of a table without origins. */
export function summarizePicks(events: readonly CatalogEvent[], tablePicks: readonly TablePick[] = []): PickSummary[] {
  return [...events.flatMap(({ picks }) => picks), ...tablePicks].map(summarizePick);
}
