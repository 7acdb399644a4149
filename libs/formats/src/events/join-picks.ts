// Gives the picks of tables without origins to the events that they name.
import {
  counted,
  getOrAdd,
  HOUR_US,
  SECOND_US,
  someOf,
  type CatalogEvent,
  type PhasePick,
  type Report,
  type TablePick,
} from "@seisq/core";
import type { Contents } from "../common/format.js";

/** No phase that is picked arrives later. */
export const LONGEST_TRAVEL_US = 3 * HOUR_US;
/** A pick may be this much earlier than a poorly located origin. */
const EARLIEST_PICK_US = -60 * SECOND_US;
const MAX_IDS_NAMED = 10;

function eventsByName(events: readonly CatalogEvent[]): Map<string, CatalogEvent[]> {
  const byName = new Map<string, CatalogEvent[]>();
  for (const event of events) {
    for (const name of new Set([event.publicId, event.hdr.id, event.index]))
      if (name) getOrAdd(byName, name, () => []).push(event);
  }
  return byName;
}

/** Associators number the events of each run from 0, so the time decides between events of one name. */
function eventOfPick({ timeUs }: TablePick, named: readonly CatalogEvent[]): CatalogEvent | undefined {
  const travelUs = ({ hdr }: CatalogEvent): number => timeUs - hdr.ot;
  const possible = named.filter(
    (event) => !(travelUs(event) < EARLIEST_PICK_US || travelUs(event) > LONGEST_TRAVEL_US),
  );
  return possible.sort((a, b) => Math.abs(travelUs(b)) - Math.abs(travelUs(a))).at(-1);
}

/**
 * Returns the events of some files, with the picks that the tables among them have for each. The picks that find no event
 * are reported. If a table has no column for the event, its picks go to `onUnnamed` instead, when that is given.
 */
export function joinPickTables(
  files: readonly Pick<Contents, "events" | "picks">[],
  report: Report,
  onUnnamed?: (pick: PhasePick) => void,
): CatalogEvent[] {
  const events = files.flatMap((file) => file.events);
  const tablePicks = files.flatMap(({ picks = [] }) => picks);
  if (tablePicks.length === 0) return events;
  const byName = eventsByName(events);
  const added = new Map<CatalogEvent, PhasePick[]>();
  const unknownIds: string[] = [];
  let withoutEvent = 0;
  for (const { eventId, ...pick } of tablePicks) {
    const event = eventId ? eventOfPick(pick, byName.get(eventId) ?? []) : undefined;
    if (event) getOrAdd(added, event, () => []).push(pick);
    else if (eventId) unknownIds.push(eventId);
    else if (eventId === undefined && onUnnamed) onUnnamed(pick);
    else withoutEvent++;
  }
  if (withoutEvent > 0)
    report({
      kind: "warning",
      message: `left out: ${counted(withoutEvent, "pick")} for which the table names no event`,
    });
  if (unknownIds.length > 0) {
    const ids = someOf([...new Set(unknownIds)], MAX_IDS_NAMED);
    const message = `left out: ${counted(unknownIds.length, "pick")} of events that no catalogue has at that time: ${ids}`;
    report({ kind: "warning", message });
  }
  return events.map((event) =>
    added.has(event) ? { ...event, picks: [...event.picks, ...added.get(event)!] } : event,
  );
}
