import { crossShell, type RaySum, type Shell } from "./medium.js";
import type { RayPath } from "./path.js";

/** A ray, by its parameter in s/radian, with the distance and time at which it reaches the surface. */
export interface Ray extends RaySum {
  readonly p: number;
}

const MAX_STEP_P = 11;
const MAX_STEP_DISTANCE = (2.5 * Math.PI) / 180;
const MIN_STEP_P = 0.1;
const MAX_BEND_SECONDS = 0.005;

/** Whether two rays are too far apart to interpolate between them. */
function needsRayBetween(steep: Ray, flat: Ray): boolean {
  const stepP = flat.p - steep.p;
  const stepDistance = flat.distance - steep.distance;
  // Zero if distance is linear in the ray parameter. A large value reveals a triplication between the two rays.
  const bend = flat.time - steep.time - ((steep.p + flat.p) / 2) * stepDistance;
  if (stepP <= MIN_STEP_P) return false;
  return stepP > MAX_STEP_P || Math.abs(stepDistance) > MAX_STEP_DISTANCE || Math.abs(bend) > MAX_BEND_SECONDS;
}

/** Rays that sample one phase. All that does not depend on the exact source depth is computed once. */
export class RayFan {
  readonly path: RayPath;
  private readonly sourceWeight: number;
  /** The rays without the leg between the surface and the source, by increasing ray parameter. */
  private readonly rays: Ray[] = [];
  /** The rays including the leg from the surface to the top of each source shell. */
  private readonly raysByShell = new Map<Shell, Ray[]>();

  constructor(path: RayPath) {
    this.path = path;
    this.sourceWeight = path.leavesUpwards ? 1 : -1;
    const { minP, maxP } = path;
    if (minP > maxP) return;
    // Distance has a corner at each ray that grazes a shell, so these are always sampled.
    const corners = [...path.turnsIn].flatMap(({ shells }) => shells.flatMap((s) => [s.topSlowness, s.bottomSlowness]));
    for (const p of new Set([minP, ...corners.filter((p) => p > minP && p < maxP).sort((a, b) => a - b), maxP]))
      this.extendTo(this.trace(p, 0));
  }

  /** One ray from a source. */
  trace(p: number, depthKm: number): Ray {
    const ray = { p, distance: 0, time: 0 };
    for (const descent of this.path.descents) descent.medium.descend(descent.depthKm, p, descent.weight, ray);
    this.path.first.descend(depthKm, p, this.sourceWeight, ray);
    return ray;
  }

  /** The sampled rays from a source, by rising parameter; none if the phase does not exist for that depth. */
  from(depthKm: number): Ray[] {
    const { first, leavesUpwards, sourceLimitKm, minP } = this.path;
    if (leavesUpwards ? depthKm <= sourceLimitKm : depthKm >= sourceLimitKm) return [];
    const side = leavesUpwards ? "above" : "below";
    const sourceSlowness = first.slownessAt(depthKm, side);
    const maxP = Math.min(this.path.maxP, sourceSlowness);
    if (minP > maxP) return [];
    const shell = first.shellAt(depthKm, side);
    const rays: Ray[] = [];
    for (const { p, distance, time } of this.raysTo(shell)) {
      if (p >= maxP) break;
      const ray = { p, distance, time };
      crossShell(shell, sourceSlowness, p, this.sourceWeight, ray);
      rays.push(ray);
    }
    rays.push(this.trace(maxP, depthKm));
    return rays;
  }

  private raysTo(shell: Shell): Ray[] {
    let rays = this.raysByShell.get(shell);
    if (!rays) {
      rays = this.rays.map(({ p, distance, time }) => ({ p, distance, time }));
      for (const ray of rays) this.path.first.descend(shell.topKm, ray.p, this.sourceWeight, ray);
      this.raysByShell.set(shell, rays);
    }
    return rays;
  }

  private extendTo(ray: Ray): void {
    const last = this.rays.at(-1);
    // For a ray that never turns, distance increases with the ray parameter, so the two extreme rays bracket every
    // arrival.
    if (last && this.path.turnsIn.size > 0 && needsRayBetween(last, ray)) {
      this.extendTo(this.trace((last.p + ray.p) / 2, 0));
      this.extendTo(ray);
    } else this.rays.push(ray);
  }
}
