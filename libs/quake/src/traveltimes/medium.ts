/** Distance (radians) and time (seconds) accumulated along a ray. */
export interface RaySum {
  distance: number;
  time: number;
}

/** A spherical shell in which velocity is linear in radius. */
export interface Shell {
  readonly topKm: number;
  readonly bottomKm: number;
  readonly topVelocity: number;
  /** The change of velocity with radius, in 1/s; never positive. */
  readonly gradient: number;
  /** Radius over velocity, in s/radian: the parameter of the ray that is horizontal there. */
  readonly topSlowness: number;
  readonly bottomSlowness: number;
}

export const EARTH_RADIUS_KM = 6371;

/** The integral of 1 / (sin i - q) over the angle i, between two values of tan(i / 2). */
function integrateInverseSine(q: number, from: number, to: number): number {
  const root = Math.sqrt(Math.abs(1 - q * q));
  if (root < 1e-6) return 2 / (q * to - 1) - 2 / (q * from - 1);
  if (q < -1) return (2 / root) * Math.atan2(q * root * (from - to), root * root + (q * from - 1) * (q * to - 1));
  const pole = q / (1 + root);
  return Math.log(((to - pole) * (1 + root - q * from)) / ((from - pole) * (1 + root - q * to))) / root;
}

/**
 * Adds `weight` times the distance and time of ray `p`, from a shell's top down to where slowness is `endSlowness` or
 * the ray turns. The integrals are in closed form, with the angle from the vertical as their variable.
 */
export function crossShell(shell: Shell, endSlowness: number, p: number, weight: number, sum: RaySum): void {
  const { topSlowness, gradient } = shell;
  if (p >= topSlowness || endSlowness >= topSlowness) return;
  if (p === 0) {
    if (endSlowness === 0) sum.distance += (weight * Math.PI) / 2;
    const ratio = (1 - gradient * endSlowness) / (1 - gradient * topSlowness);
    sum.time += weight * (gradient === 0 ? topSlowness - endSlowness : Math.log(ratio) / gradient);
    return;
  }
  const end = Math.max(endSlowness, p);
  const topVertical = Math.sqrt((topSlowness - p) * (topSlowness + p));
  const endVertical = Math.sqrt((end - p) * (end + p));
  const from = p / (topSlowness + topVertical);
  const to = p / (end + endVertical);
  const angle = 2 * Math.atan((to - from) / (1 + to * from));
  if (gradient === 0) {
    sum.distance += weight * angle;
    sum.time += weight * (topVertical - endVertical);
    return;
  }
  const integral = integrateInverseSine(gradient * p, from, to);
  sum.distance += weight * (angle + gradient * p * integral);
  sum.time += (weight * (integral - Math.log(to / from))) / gradient;
}

/** One kind of wave in mantle, outer core or inner core. Within each, slowness only falls with depth. */
export class Medium {
  readonly shells: Shell[] = [];
  readonly topKm: number;
  readonly bottomKm: number;

  constructor(rows: readonly (readonly [depthKm: number, velocity: number])[]) {
    for (let index = 1; index < rows.length; index++) {
      const [topKm, topVelocity] = rows[index - 1]!;
      const [bottomKm, bottomVelocity] = rows[index]!;
      if (topKm === bottomKm) continue;
      this.shells.push({
        topKm,
        bottomKm,
        topVelocity,
        gradient: (topVelocity - bottomVelocity) / (bottomKm - topKm),
        topSlowness: (EARTH_RADIUS_KM - topKm) / topVelocity,
        bottomSlowness: (EARTH_RADIUS_KM - bottomKm) / bottomVelocity,
      });
    }
    this.topKm = rows[0]![0];
    this.bottomKm = rows.at(-1)![0];
  }

  /** The shell just above or just below a depth. At the medium's top or bottom, the outermost shell. */
  shellAt(depthKm: number, side: "above" | "below"): Shell {
    for (const shell of this.shells)
      if (depthKm < shell.bottomKm || (side === "above" && depthKm === shell.bottomKm)) return shell;
    return this.shells.at(-1)!;
  }

  slownessAt(depthKm: number, side: "above" | "below"): number {
    const shell = this.shellAt(depthKm, side);
    if (depthKm === shell.bottomKm) return shell.bottomSlowness;
    return (EARTH_RADIUS_KM - depthKm) / (shell.topVelocity - shell.gradient * (depthKm - shell.topKm));
  }

  /**
   * Adds `weight` times the distance and time of ray `p`, from the medium's top down to a depth or to where it turns.
   */
  descend(depthKm: number, p: number, weight: number, sum: RaySum): void {
    for (const shell of this.shells) {
      if (shell.topKm >= depthKm || shell.topSlowness <= p) return;
      const endSlowness = shell.bottomKm <= depthKm ? shell.bottomSlowness : this.slownessAt(depthKm, "above");
      crossShell(shell, endSlowness, p, weight, sum);
    }
  }
}
