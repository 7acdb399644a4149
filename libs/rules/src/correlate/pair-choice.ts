// Which pairs of channels a job asks for.
import { isRotatedComponent, type CorrelateSettings } from "@seisq/archive";
import { sensorOf } from "@seisq/core";
import { geodesicBetween } from "@seisq/quake";
import type { PlannedSignal } from "./signals.js";

/** A channel as pairs have it, with the signal that it comes from. */
export interface Member {
  readonly id: string;
  readonly signal: PlannedSignal;
}

/** Whether the settings ask for a pair, whatever its distance. A sensor has no R or T towards itself. */
export function isAskedByIds({ components, auto }: CorrelateSettings, first: string, second: string): boolean {
  if (!components.includes(first.at(-1)! + second.at(-1)!)) return false;
  if (sensorOf(first) !== sensorOf(second)) return sensorOf(first) < sensorOf(second);
  return auto && !isRotatedComponent(first) && !isRotatedComponent(second);
}

/** A signal that has samples but no position has failed for that, and its pairs are asked for so that they say so. */
function isWithinDistance({ distanceKm }: CorrelateSettings, first: PlannedSignal, second: PlannedSignal): boolean {
  if (!distanceKm) return true;
  if (!first.position || !second.position)
    return [first, second].every(({ position, lack }) => position || lack?.state === "failed");
  const path = geodesicBetween([first.position[0], first.position[1]], [second.position[0], second.position[1]]);
  return path.distanceKm >= distanceKm[0] && path.distanceKm <= distanceKm[1];
}

/** The ids of the pairs that have one channel in each of two blocks, which may be the same. */
export function pairsBetween(
  settings: CorrelateSettings,
  a: readonly Member[],
  b: readonly Member[],
): [first: string, second: string][] {
  const inOrder = (firsts: readonly Member[], seconds: readonly Member[]): [string, string][] =>
    firsts.flatMap((first) =>
      seconds
        .filter((second) => isAskedByIds(settings, first.id, second.id))
        .filter(
          (second) =>
            sensorOf(first.id) === sensorOf(second.id) || isWithinDistance(settings, first.signal, second.signal),
        )
        .map((second): [string, string] => [first.id, second.id]),
    );
  return a === b ? inOrder(a, b) : [...inOrder(a, b), ...inOrder(b, a)];
}
