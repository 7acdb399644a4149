import type { Account, Selection } from "@seisq/archive";
import { SHARD_STATES } from "@seisq/build";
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

/** Gathers an availability map from the parts of an account. It keeps five bytes for each row. */
export class AvailabilityBuilder {
  readonly #selection: Selection;
  readonly #channels: { id: string; days: Int32Array; states: Uint8Array }[] = [];

  constructor(selection: Selection = {}) {
    this.#selection = selection;
  }

  add(account: Account): this {
    const { channels, span = ALL_TIME } = this.#selection;
    for (const id of account.ids().filter(idMatcher(channels))) {
      const statuses = account.statuses(id).filter(({ day }) => overlaps(daySpan(day), span));
      const days = Int32Array.from(statuses, ({ day }) => day);
      const states = Uint8Array.from(statuses, ({ state }) => SHARD_STATES.indexOf(state));
      if (days.length > 0) this.#channels.push({ id, days, states });
    }
    return this;
  }

  finish(): AvailabilityMap {
    if (this.#channels.length === 0) return { firstDay: 0, days: 0, states: SHARD_STATES, channels: [] };
    const end = this.#channels.reduce((most, { days }) => Math.max(most, days.at(-1)! + 1), -Infinity);
    const earliest = this.#channels.reduce((least, { days }) => Math.min(least, days[0]!), Infinity);
    const firstDay = Math.max(earliest, end - MAX_DAYS);
    const channels = this.#channels.map(({ id, days, states }) => {
      const cells = Buffer.alloc(end - firstDay, " ");
      days.forEach((day, index) => (cells[day - firstDay] = "0".charCodeAt(0) + states[index]!));
      return { id, cells: cells.toString("latin1") };
    });
    return { firstDay, days: end - firstDay, states: SHARD_STATES, channels };
  }
}
