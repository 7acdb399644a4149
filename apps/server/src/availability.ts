import { SHARD_STATES, type Account, type Selection } from "@seisq/archive";
import { ALL_TIME, daySpan, idMatcher, overlaps } from "@seisq/core";

/** The account as a grid of channels by days. */
export interface AvailabilityMap {
  readonly firstDay: number;
  readonly days: number;
  readonly states: readonly string[];
  /** `cells` has a character for each day: a digit for the number of its state, or a blank for no row. */
  readonly channels: { readonly id: string; readonly cells: string }[];
}

/** One stray date must not make a map of a century. */
const MAX_DAYS = 40 * 366;

export function availabilityMap(account: Account, { channels, span = ALL_TIME }: Selection = {}): AvailabilityMap {
  let [first, last] = [Infinity, -Infinity];
  const rows = account
    .ids()
    .filter(idMatcher(channels))
    .flatMap((id) => {
      const standings = account.standings(id).filter(({ day }) => overlaps(daySpan(day), span));
      if (standings.length === 0) return [];
      [first, last] = [Math.min(first, standings[0]!.day), Math.max(last, standings.at(-1)!.day)];
      return {
        id,
        days: Int32Array.from(standings, ({ day }) => day),
        states: Uint8Array.from(standings, ({ state }) => SHARD_STATES.indexOf(state)),
      };
    });
  if (rows.length === 0) return { firstDay: 0, days: 0, states: SHARD_STATES, channels: [] };
  const firstDay = Math.max(first, last + 1 - MAX_DAYS);
  const lines = rows.map(({ id, days, states }) => {
    const cells = Buffer.alloc(last + 1 - firstDay, " ");
    days.forEach((day, index) => (cells[day - firstDay] = 48 + states[index]!));
    return { id, cells: cells.toString("latin1") };
  });
  return { firstDay, days: last + 1 - firstDay, states: SHARD_STATES, channels: lines };
}
