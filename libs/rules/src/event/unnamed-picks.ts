// Gives events the picks of a table that names no events, such as a picker's. They are matched by time.
import { arrivesAs, counted, SECOND_US, WAVES, type CatalogEvent, type PhasePick } from "@seisq/core";
import type { JobEvents } from "@seisq/job";
import { positionOf, type PeriodSource } from "./period-source.js";
import type { StationPicks } from "./station-picks.js";
import { firstIndexFrom, pathOf, predictArrivals } from "./windows.js";

/** A pick may differ from the prediction by a second and a tenth of the travel time, up to a limit. */
const toleranceUs = (travelSeconds: number): number => Math.min(10, 1 + travelSeconds / 10) * SECOND_US;

/** `picks` are in order of time. */
function nearestPick(
  picks: readonly PhasePick[],
  wave: string,
  originUs: number,
  travelSeconds: number,
): PhasePick | undefined {
  const dueUs = originUs + travelSeconds * SECOND_US;
  const indexOf = (us: number): number => firstIndexFrom(picks, us, ({ timeUs }) => timeUs);
  return picks
    .slice(indexOf(dueUs - toleranceUs(travelSeconds)), indexOf(dueUs + toleranceUs(travelSeconds)))
    .filter(({ phase }) => arrivesAs(wave, phase))
    .sort((a, b) => Math.abs(a.timeUs - dueUs) - Math.abs(b.timeUs - dueUs))[0];
}

/**
 * Adds to each event the pick that is nearest to each of its predicted arrivals. A pick that fits two events goes to
 * neither. Returns what to tell the user.
 */
export function matchByTime(
  { model }: JobEvents,
  unnamed: readonly PhasePick[],
  periods: Iterable<{ readonly source: PeriodSource; readonly events: readonly CatalogEvent[] }>,
  stations: StationPicks,
): string {
  const byStation = stations.byStation(unnamed.toSorted((a, b) => a.timeUs - b.timeUs));
  const claims = new Map<PhasePick, CatalogEvent | "several">();
  for (const { source, events } of periods) {
    for (const event of events) {
      for (const [station, picks] of byStation) {
        const place = positionOf(source, stations.channelsOf(station), event.hdr.ot) ?? undefined;
        const predicted = predictArrivals(model, event, pathOf(event, place), WAVES) ?? {};
        for (const [wave, { time }] of Object.entries(predicted)) {
          const pick = nearestPick(picks, wave, event.hdr.ot, time);
          if (pick) claims.set(pick, claims.has(pick) ? "several" : event);
        }
      }
    }
  }
  const matched = [...claims].flatMap(([pick, event]) => (event === "several" ? [] : { pick, event }));
  for (const { pick, event } of matched) stations.add(event, pick);
  const rest = matched.length < unnamed.length ? ", and the others are left out" : "";
  return `picks that name no event are matched by time: ${matched.length} of ${counted(unnamed.length, "pick")} fit the predicted arrival of one event${rest}`;
}
