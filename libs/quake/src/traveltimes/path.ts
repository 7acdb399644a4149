import type { Medium } from "./medium.js";
import type { EarthModel, Wave } from "./models.js";
import { badPhase, parsePhaseName, type Leg, type PhaseName } from "./phase-name.js";

/** A part of a ray path: `weight` times the path from a medium's top down to a depth, or to where the ray turns. */
export interface Descent {
  readonly medium: Medium;
  readonly depthKm: number;
  weight: number;
}

/** The path of a phase for any source depth, as a signed sum of descents, with the range of rays that can follow it. */
export interface RayPath {
  /**
   * Every descent except the one to the source. That one is added if the ray leaves upwards, and subtracted otherwise.
   */
  readonly descents: Descent[];
  readonly first: Medium;
  readonly last: Medium;
  readonly leavesUpwards: boolean;
  /** The source must lie above this depth, or below it if the ray leaves upwards. */
  sourceLimitKm: number;
  /** The range of ray parameters, in s/radian. It is empty if the phase cannot exist. */
  minP: number;
  maxP: number;
  /** The media in which the ray turns. */
  readonly turnsIn: Set<Medium>;
  /** How far a head or diffracted wave is followed along its interface, in radians; otherwise 0. */
  interfaceReach: number;
  readonly branch: PhaseName["branch"];
}

// TauP's conventions. The waves are too weak to matter at greater distances.
const HEAD_WAVE_REACH = (20 * Math.PI) / 180;
const DIFFRACTION_REACH = (60 * Math.PI) / 180;
const LEVEL: Record<Wave, number> = { P: 0, S: 0, K: 1, I: 2, J: 2 };

/** The depth at which a leg ends, and the directions in which the ray arrives and leaves. */
interface Junction {
  readonly depthKm: number;
  readonly arrivesUp: boolean;
  readonly leavesUp: boolean;
}

function interfaceDepth(model: EarthModel, at: NonNullable<Leg["then"]>["at"]): number {
  if (typeof at === "string") return { m: model.mohoKm, c: model.media.K.topKm, i: model.media.I.topKm }[at];
  return model.discontinuitiesKm.reduce((best, km) => (Math.abs(km - at) < Math.abs(best - at) ? km : best), 0);
}

function junctionAfter(model: EarthModel, name: string, leg: Leg, startsUp: boolean, next?: Leg): Junction {
  const { topKm, bottomKm } = model.media[leg.wave];
  if (!next) {
    if (leg.then || LEVEL[leg.wave] > 0) throw badPhase(name, "it must reach the surface as P or S");
    return { depthKm: 0, arrivesUp: true, leavesUp: true };
  }
  const step = LEVEL[next.wave] - LEVEL[leg.wave];
  if (Math.abs(step) > 1 || (leg.then && step !== 0)) throw badPhase(name, `${next.wave} cannot follow there`);
  if (step > 0) return { depthKm: bottomKm, arrivesUp: false, leavesUp: false };
  if (!leg.then) return { depthKm: topKm, arrivesUp: true, leavesUp: step < 0 };

  const { action, at } = leg.then;
  const depthKm = interfaceDepth(model, at);
  if (depthKm < topKm || depthKm > bottomKm || (depthKm === topKm && action !== "reflect-down"))
    throw badPhase(name, `${leg.wave} does not meet the interface at ${depthKm} km in that way`);
  if (action !== "cross") return { depthKm, arrivesUp: action === "reflect-down", leavesUp: action === "reflect-up" };
  const up = startsUp || next.upward;
  return { depthKm, arrivesUp: up, leavesUp: up };
}

function addDescent({ descents }: RayPath, medium: Medium, depthKm: number, weight: number): void {
  if (depthKm === medium.topKm) return;
  const same = descents.find((descent) => descent.medium === medium && descent.depthKm === depthKm);
  if (same) same.weight += weight;
  else descents.push({ medium, depthKm, weight });
}

function limitRays(path: RayPath, minP: number, maxP: number): void {
  path.minP = Math.max(path.minP, minP);
  path.maxP = Math.min(path.maxP, maxP);
}

/** Limits the path to the rays that turn where the leg's kind requires. Returns the depth that they stay above. */
function limitToKind(path: RayPath, model: EarthModel, { wave, kind }: Leg): number {
  const medium = model.media[wave];
  const floorKm = kind === "g" || kind === "b" || kind === "n" ? model.mohoKm : medium.bottomKm;
  const grazing = medium.slownessAt(floorKm, kind === "n" ? "below" : "above");
  if (kind === "n" || kind === "diff") {
    limitRays(path, grazing, grazing);
    path.interfaceReach = kind === "n" ? HEAD_WAVE_REACH : DIFFRACTION_REACH;
  } else {
    limitRays(path, grazing, kind === "b" ? medium.slownessAt(model.conradKm, "below") : Infinity);
    path.turnsIn.add(medium);
  }
  return floorKm;
}

/** Adds a leg that starts at a junction, or else at the source. */
function addLeg(path: RayPath, model: EarthModel, leg: Leg, start: Junction | undefined, end: Junction): void {
  const medium = model.media[leg.wave];
  const startsUp = start?.leavesUp ?? leg.upward;
  const turns = !startsUp && end.arrivesUp;
  const floorKm = turns || leg.kind === "diff" ? limitToKind(path, model, leg) : end.depthKm;
  const limitKm = turns ? floorKm : end.depthKm;
  if (turns) addDescent(path, medium, floorKm, 2);
  addDescent(path, medium, end.depthKm, end.arrivesUp ? -1 : 1);
  limitRays(path, 0, medium.slownessAt(end.depthKm, end.arrivesUp ? "below" : "above"));
  if (turns && (leg.kind === "ed" || end.depthKm >= floorKm)) limitRays(path, Infinity, 0);
  if (!start) {
    path.sourceLimitKm = limitKm;
    return;
  }
  addDescent(path, medium, start.depthKm, startsUp ? 1 : -1);
  limitRays(path, 0, medium.slownessAt(start.depthKm, startsUp ? "above" : "below"));
  if (startsUp ? start.depthKm <= limitKm : start.depthKm >= limitKm) limitRays(path, Infinity, 0);
}

/** Builds the path of a phase in a model. Throws if the name does not describe a connected path to the surface. */
export function rayPath(model: EarthModel, name: string): RayPath {
  const { legs, branch } = parsePhaseName(name);
  const first = legs[0]!;
  if (LEVEL[first.wave] > 0) throw badPhase(name, "it must leave the source as P or S");
  const path: RayPath = {
    descents: [],
    first: model.media[first.wave],
    last: model.media[legs.at(-1)!.wave],
    leavesUpwards: first.upward,
    sourceLimitKm: 0,
    minP: 0,
    maxP: Infinity,
    turnsIn: new Set(),
    interfaceReach: 0,
    branch,
  };
  let start: Junction | undefined;
  for (const [index, leg] of legs.entries()) {
    const startsUp = start?.leavesUp ?? leg.upward;
    const end = junctionAfter(model, name, leg, startsUp, legs[index + 1]);
    if ((leg.upward && !startsUp) || (startsUp && !end.arrivesUp))
      throw badPhase(name, `leg ${index + 1} would have to go up and down at once`);
    if (["g", "b", "n"].includes(leg.kind) && (startsUp || !end.arrivesUp))
      throw badPhase(name, `${leg.wave}${leg.kind} must go down and come up again`);
    addLeg(path, model, leg, start, end);
    start = end;
  }
  return path;
}
