import { SeisqError } from "@seisq/core";
import { earliestTime, TravelTimeCurve, type Bracket } from "./curve.js";
import { RayFan } from "./fan.js";
import { EARTH_RADIUS_KM } from "./medium.js";
import { earthModel, type EarthModel } from "./models.js";
import { rayPath } from "./path.js";
import { expandPhases, FIRST_ARRIVALS } from "./phase-sets.js";

/** One ray from a source to a receiver at the surface of a spherical Earth. */
export interface Arrival {
  readonly phase: string;
  /** Seconds after the origin. */
  readonly time: number;
  /** In s/degree. */
  readonly rayParam: number;
  /** At the source, in degrees from straight down. */
  readonly takeoff: number;
  /** At the receiver, in degrees from the vertical. */
  readonly incidence: number;
}

/** The arguments of {@link travelTimes}. */
export interface TravelTimeQuery {
  /** "iasp91" (the default) or "ak135". */
  readonly model?: string;
  /** A source above sea level counts as at depth 0. */
  readonly depthKm: number;
  readonly distanceDeg: number;
  /**
   * Names in TauP's notation (a Moho reflection is PvmP), speeds such as "3.5kmps", or the sets "ttp", "tts", "ttp+",
   * "tts+", "ttbasic" (the default) and "ttall".
   */
  readonly phases?: readonly string[];
}

const RADIANS = Math.PI / 180;
const MAX_CACHED_PHASES = 512;
const SURFACE_SPEED = /^(\d+\.?\d*|\.\d+)kmps$/;

/**
 * A phase's rays, and its most recently used curve. Both depend only on their keys, so caching does not change results.
 */
interface CachedPhase {
  readonly fan: RayFan;
  curve?: TravelTimeCurve;
  caustics?: boolean;
}
const cache = new Map<EarthModel, Map<string, CachedPhase>>();

function cachedPhase(model: EarthModel, name: string): CachedPhase {
  let phases = cache.get(model);
  if (!phases || phases.size > MAX_CACHED_PHASES) cache.set(model, (phases = new Map<string, CachedPhase>()));
  let phase = phases.get(name);
  if (!phase) phases.set(name, (phase = { fan: new RayFan(rayPath(model, name)) }));
  return phase;
}

function curveOf(model: EarthModel, name: string, depthKm: number, caustics: boolean): TravelTimeCurve {
  const phase = cachedPhase(model, name);
  if (phase.curve?.depthKm !== depthKm || phase.caustics !== caustics) {
    phase.curve = new TravelTimeCurve(phase.fan, depthKm, caustics);
    phase.caustics = caustics;
  }
  return phase.curve;
}

function sourceDepth(model: EarthModel, depthKm: number): number {
  const coreKm = model.media.K.topKm;
  // To the millimetre, so that a depth converted from metres still lies on its discontinuity.
  const rounded = Math.max(0, Math.round(depthKm * 1e6) / 1e6);
  if (Number.isFinite(depthKm) && rounded < coreKm) return rounded;
  throw new SeisqError("bad-argument", `a source depth must be in km and above the core (${coreKm}), not ${depthKm}`);
}

/** Converts a distance to the shorter arc, in radians. */
function angleOf(distanceDeg: number): number {
  if (!Number.isFinite(distanceDeg))
    throw new SeisqError("bad-argument", `a distance must be a number of degrees, not ${distanceDeg}`);
  const degrees = Math.abs(distanceDeg) % 360;
  return Math.min(degrees, 360 - degrees) * RADIANS;
}

function arrivalIn(bracket: Bracket, phase: string): Arrival {
  const { fan, depthKm } = bracket.curve;
  const { first, last, leavesUpwards } = fan.path;
  const { p, time } = bracket.curve.solve(bracket);
  const fromVertical = (slowness: number): number => Math.asin(Math.min(1, p / slowness)) / RADIANS;
  const leaving = fromVertical(first.slownessAt(depthKm, leavesUpwards ? "above" : "below"));
  const takeoff = leavesUpwards ? 180 - leaving : leaving;
  return { phase, time, rayParam: p * RADIANS, takeoff, incidence: fromVertical(last.slownessAt(0, "below")) };
}

const surfaceSpeed = (phase: string): number => Number(SURFACE_SPEED.exec(phase)?.[1] ?? 0);

function arrivalsOf(model: EarthModel, phase: string, depthKm: number, angle: number): Arrival[] {
  if (surfaceSpeed(phase) > 0) {
    const p = EARTH_RADIUS_KM / surfaceSpeed(phase);
    const arcs = [...new Set([angle, 2 * Math.PI - angle])];
    return arcs.map((arc) => ({ phase, time: p * arc, rayParam: p * RADIANS, takeoff: 90, incidence: 90 }));
  }
  const brackets: Bracket[] = [];
  curveOf(model, phase, depthKm, true).findBrackets(angle, brackets);
  return brackets.map((bracket) => arrivalIn(bracket, phase));
}

/** Every arrival of the phases, on all their branches, by time. A phase that does not reach the distance has none. */
export function travelTimes(query: TravelTimeQuery): Arrival[] {
  const model = earthModel(query.model ?? "iasp91");
  const depthKm = sourceDepth(model, query.depthKm);
  const angle = angleOf(query.distanceDeg);
  return expandPhases(query.phases ?? ["ttbasic"])
    .flatMap((phase) => arrivalsOf(model, phase, depthKm, angle))
    .sort((a, b) => a.time - b.time);
}

/**
 * The earliest arrival of a phase, or undefined if it has none at this distance. "P" and "S" mean the first P or S wave
 * of any kind (the sets "ttp" and "tts"), so the result may be named p, Pdiff, PKIKP or SKS.
 */
export function firstArrival(model: string, phase: string, depthKm: number, distanceDeg: number): Arrival | undefined {
  if (phase !== "P" && phase !== "S") return travelTimes({ model, depthKm, distanceDeg, phases: [phase] })[0];
  const earth = earthModel(model);
  const depth = sourceDepth(earth, depthKm);
  const angle = angleOf(distanceDeg);
  let best: Arrival | undefined;
  for (const { name, overtakesBeyondDeg } of FIRST_ARRIVALS[phase]) {
    if (best && angle < overtakesBeyondDeg * RADIANS) continue;
    const brackets: Bracket[] = [];
    curveOf(earth, name, depth, false).findBrackets(angle, brackets);
    if (brackets.length > 1) brackets.sort((a, b) => earliestTime(a) - earliestTime(b));
    for (const bracket of brackets) {
      if (best && earliestTime(bracket) > best.time) break;
      const arrival = arrivalIn(bracket, name);
      if (!best || arrival.time < best.time) best = arrival;
    }
  }
  return best;
}

/** Throws, with the reason, unless {@link travelTimes} understands the name. */
export function checkPhaseName(phase: string): void {
  for (const name of expandPhases([phase])) if (!(surfaceSpeed(name) > 0)) rayPath(earthModel("iasp91"), name);
}
