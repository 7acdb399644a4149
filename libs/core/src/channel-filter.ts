// The keys `channels`, `exclude` and `where`, by which a job, an output or a step chooses its channels.
import { idMatcher, sensorOf } from "./ids.js";

export const QUANTITIES = ["motion", "pressure", "rotation", "other"] as const;

/** What a sensor measures. */
export type Quantity = (typeof QUANTITIES)[number];

/** Conditions on a channel other than its id. Both bounds of the rate are included. */
export interface Where {
  readonly minRate?: number | undefined;
  readonly maxRate?: number | undefined;
  readonly measures?: readonly Quantity[] | undefined;
}

export interface ChannelFilter {
  readonly channels?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
  readonly where?: Where | undefined;
}

/** What `where` is tested against. */
export interface ChannelTraits {
  /** There are several if the rate changes, and none if it is not known. */
  readonly ratesHz: readonly number[];
  readonly measures: Quantity;
}

/** A digitiser's clock may state 19.9999 Hz for a channel of 20 Hz. */
const RATE_TOLERANCE = 1e-4;

/** A test of ids against `channels` and `exclude`. */
export function idFilter({ channels, exclude }: ChannelFilter): (id: string) => boolean {
  const isIncluded = idMatcher(channels);
  if (!exclude?.length) return isIncluded;
  const isExcluded = idMatcher(exclude);
  return (id) => isIncluded(id) && !isExcluded(id);
}

export const isRateWithin = ({ minRate = 0, maxRate = Infinity }: Where, rateHz: number): boolean =>
  rateHz >= minRate * (1 - RATE_TOLERANCE) && rateHz <= maxRate * (1 + RATE_TOLERANCE);

/** A channel passes if any of its rates does, or if its rate is not known. */
export function satisfiesWhere(where: Where | undefined, { ratesHz, measures }: ChannelTraits): boolean {
  if (!where) return true;
  const hasRate = ratesHz.length === 0 || ratesHz.some((rateHz) => isRateWithin(where, rateHz));
  return hasRate && (where.measures?.includes(measures) ?? true);
}

/** The traits of a channel among those of its sensor. A component that a rotation makes has those of its inputs. */
export function traitsOf(all: Readonly<Record<string, ChannelTraits>>, id: string): ChannelTraits | undefined {
  return all[id] ?? Object.entries(all).find(([other]) => sensorOf(other) === sensorOf(id))?.[1];
}
