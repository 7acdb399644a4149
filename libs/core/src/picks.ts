// Picks as catalogues have them, and as the channels of an event hold them.
import type { EventChannel } from "./event-data.js";
import { SeisPha } from "./phases.js";
import { SECOND_US } from "./time.js";

/** An arrival that was picked on a recording. */
export interface PhasePick {
  /** NET.STA.LOC.CHA; codes that the catalogue leaves out are empty. */
  readonly id: string;
  readonly phase: string;
  readonly timeUs: number;
  readonly uncertaintySeconds?: number;
  readonly residualSeconds?: number;
  /** "U" or "D". */
  readonly polarity?: string;
  /** "i" for impulsive, "e" for emergent, "q" for questionable, or a digit that grades the pick. */
  readonly quality?: string;
  /** "manual" or "automatic". */
  readonly mode?: string;
  /** Its weight in the location of the origin, or a picker's score. 0 is the least. */
  readonly weight?: number;
  /** Whether the origin was located with it, at a weight above 0. It is left out if the format cannot say. */
  readonly isUsed?: boolean;
}

/** A pick from a table that has no origins. */
export interface TablePick extends PhasePick {
  /** The id of its event. It is empty if the table says that it has none, and left out if the table names no events. */
  readonly eventId?: string;
}

/** The key in an event's `misc` which says that its predicted arrivals are not to be used as labels. */
export const PICKS_ONLY_KEY = "seisq.picksOnly";

const FIRST_ARRIVALS = new Map([
  ["P", /^(?:p|P(?:[gbn*1]|diff?|KP(?:ab|bc|df)?|K[Ii]KP)?)$/],
  ["S", /^(?:s|S(?:[gbn*1]|diff?|KS(?:ac|df)?|KIKS)?)$/],
]);

/** The names that stand for the first arrival of a kind of wave, whichever phase that is. */
export const WAVES = [...FIRST_ARRIVALS.keys()];

/**
 * Whether `phase` counts as `name`. "P" and "S" match any phase that can be the first P or S; other names match
 * exactly.
 */
export const arrivesAs = (name: string, phase: string): boolean =>
  FIRST_ARRIVALS.get(name)?.test(phase) ?? phase === name;

/** What a SeisPha can hold of a pick. */
export const phaseOfPick = (pick: PhasePick, originUs: number, distanceDeg?: number): SeisPha =>
  new SeisPha({
    tt: (pick.timeUs - originUs) / SECOND_US,
    d: distanceDeg,
    unc: pick.uncertaintySeconds,
    res: pick.residualSeconds,
    pol: pick.polarity?.[0],
    qual: pick.quality?.[0],
  });

/** Puts a pick into a channel under its phase's name. What a SeisPha cannot hold goes into `misc`. */
export function storePick(channel: EventChannel, pick: PhasePick, originUs: number): void {
  const { id, phase, mode, weight } = pick;
  channel.pha.set(phase, phaseOfPick(pick, originUs, channel.dist));
  channel.misc.set(`seisq.pick.${phase}`, id);
  if (mode) channel.misc.set(`seisq.mode.${phase}`, mode);
  if (weight !== undefined) channel.misc.set(`seisq.weight.${phase}`, weight);
}

/** Whether a channel has this phase from {@link storePick}. */
export const hasStoredPick = ({ misc }: EventChannel, phase: string): boolean => misc.has(`seisq.pick.${phase}`);

/** One of a channel's phases as a pick. SeisIO has zero or a blank for what is not known. */
export function pickOfPhase({ id, pha, misc }: EventChannel, phase: string, originUs: number): PhasePick {
  const { tt, unc, res, pol, qual } = pha.get(phase)!;
  const picked = misc.get(`seisq.pick.${phase}`);
  const mode = misc.get(`seisq.mode.${phase}`);
  const weight = misc.get(`seisq.weight.${phase}`);
  return {
    id: typeof picked === "string" && picked ? picked : id,
    phase,
    timeUs: originUs + Math.round(tt * SECOND_US),
    uncertaintySeconds: unc || undefined,
    residualSeconds: res || undefined,
    polarity: pol.trim() || undefined,
    quality: qual.trim() || undefined,
    mode: typeof mode === "string" ? mode : undefined,
    weight: typeof weight === "number" ? weight : undefined,
  };
}
