import type { Ray, RayFan } from "./fan.js";

const TURN = 2 * Math.PI;
/** In radians; about 6 m. Time is stationary in the ray parameter, so its error is far smaller than this suggests. */
const DISTANCE_TOLERANCE = 1e-6;
const ROUNDING = 1e-11;
const MAX_ITERATIONS = 50;

/**
 * Two neighbouring rays that bracket the ray which reaches `distance`. They are the same ray if it reaches `distance`
 * exactly.
 */
export interface Bracket {
  readonly curve: TravelTimeCurve;
  readonly steep: Ray;
  readonly flat: Ray;
  readonly distance: number;
}

const timeAlong = (ray: Ray, distance: number): number => ray.time + ray.p * (distance - ray.distance);

/** A lower bound on a bracket's arrival time. The curve's slope lies between the parameters of the two rays. */
export function earliestTime({ steep, flat, distance }: Bracket): number {
  const [near, far] = steep.distance < flat.distance ? [steep, flat] : [flat, steep];
  return Math.max(near.time + steep.p * (distance - near.distance), far.time - flat.p * (far.distance - distance));
}

/** One phase from one source depth. */
export class TravelTimeCurve {
  readonly fan: RayFan;
  readonly depthKm: number;
  private readonly rays: Ray[];
  private readonly reach: number;

  /**
   * Without `caustics`, the last hundredths of a degree of a triplication may be missed. That never affects the first
   * arrival.
   */
  constructor(fan: RayFan, depthKm: number, caustics: boolean) {
    this.fan = fan;
    this.depthKm = depthKm;
    this.rays = fan.from(depthKm);
    if (caustics) this.addCaustics();
    if (fan.path.branch) {
      const nearest = this.rays.reduce((best, ray, at, all) => (ray.distance < all[best]!.distance ? at : best), 0);
      this.rays = fan.path.branch === "ab" ? this.rays.slice(nearest) : this.rays.slice(0, nearest + 1);
    }
    this.reach = this.rays.reduce((most, ray) => Math.max(most, ray.distance), -1) + fan.path.interfaceReach + ROUNDING;
  }

  /** Appends a bracket for each arrival at an angle from 0 to π, either way round and after any number of laps. */
  findBrackets(angle: number, found: Bracket[]): void {
    for (let laps = 0; laps + angle <= this.reach; laps += TURN) {
      this.findAt(laps + angle, found);
      const longWay = laps + TURN - angle;
      if (angle > 0 && angle < Math.PI && longWay <= this.reach) this.findAt(longWay, found);
    }
  }

  /** The ray within a bracket, by false position with the Anderson-Björck correction. */
  solve({ steep, flat, distance }: Bracket): Ray {
    let ray = steep;
    // Near a grazing ray, distance varies as the square root of (flat.p - p), so solve for that square root.
    let kept = 0;
    let keptMiss = flat.distance - distance;
    let latest = 1;
    let latestMiss = steep.distance - distance;
    for (let count = 0; steep !== flat && count < MAX_ITERATIONS; count++) {
      const root = (kept * latestMiss - latest * keptMiss) / (latestMiss - keptMiss);
      ray = this.fan.trace(Math.max(steep.p, flat.p - root * root * (flat.p - steep.p)), this.depthKm);
      const miss = ray.distance - distance;
      if (Math.abs(miss) < DISTANCE_TOLERANCE * Math.min(1, 10 * distance)) break;
      if (miss * latestMiss < 0) {
        kept = latest;
        keptMiss = latestMiss;
      } else keptMiss *= miss / latestMiss < 1 ? 1 - miss / latestMiss : 0.5;
      latest = root;
      latestMiss = miss;
    }
    return { p: ray.p, distance, time: Math.max(0, timeAlong(ray, distance)) };
  }

  private findAt(distance: number, found: Bracket[]): void {
    const { rays } = this;
    let lastMiss = 0;
    for (let index = 0; index < rays.length; index++) {
      const flat = rays[index]!;
      let miss = flat.distance - distance;
      if (miss <= ROUNDING && miss >= -ROUNDING - this.fan.path.interfaceReach) {
        found.push({ curve: this, steep: flat, flat, distance });
        miss = 0;
      } else if (miss * lastMiss < 0) found.push({ curve: this, steep: rays[index - 1]!, flat, distance });
      lastMiss = miss;
    }
  }

  /**
   * Where distance reverses direction between sampled rays, adds the ray at the caustic, found by golden-section
   * search.
   */
  private addCaustics(): void {
    const tips: Ray[] = [];
    for (let index = 1; index + 1 < this.rays.length; index++) {
      let [low, best, high] = this.rays.slice(index - 1, index + 2) as [Ray, Ray, Ray];
      const sign = Math.sign(best.distance - low.distance);
      if (sign * (best.distance - high.distance) <= 0) continue;
      for (let count = 0; count < 16; count++) {
        const far = high.p - best.p > best.p - low.p ? high : low;
        const probe = this.fan.trace(best.p + 0.382 * (far.p - best.p), this.depthKm);
        if (sign * (probe.distance - best.distance) > 0)
          [low, best, high] = far === high ? [best, probe, high] : [low, probe, best];
        else [low, high] = far === high ? [low, probe] : [probe, high];
      }
      if (best !== this.rays[index]) tips.push(best);
    }
    this.rays.push(...tips);
    this.rays.sort((a, b) => a.p - b.p);
  }
}
