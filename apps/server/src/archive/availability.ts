import type { Account, Selection } from "@seisq/archive";
import { SHARD_STATES, type ShardState } from "@seisq/build";
import { ALL_TIME, daySpan, idMatcher, overlaps } from "@seisq/core";

/** The account as a grid of channels by days. */
export interface AvailabilityMap {
  readonly firstDay: number;
  readonly days: number;
  readonly states: readonly ShardState[];
  /** `cells` has a character for each day: a digit for the number of its state, or a blank for no row. */
  readonly channels: { readonly id: string; readonly cells: string }[];
}

/** A part of an archive, and of its rows those in some states. */
export interface StateSelection extends Selection {
  readonly states?: readonly string[] | undefined;
}

/** One stray date must not make a map of a century. */
export const MAX_DAYS = 40 * 366;

/** Gathers an availability map from the parts of an account. It keeps five bytes for each row. */
export class AvailabilityBuilder {
  readonly #selection: StateSelection;
  readonly #channels: { id: string; days: Int32Array; states: Uint8Array }[] = [];

  constructor(selection: StateSelection = {}) {
    this.#selection = selection;
  }

  add(account: Account): this {
    const { channels, span = ALL_TIME, states: wanted } = this.#selection;
    for (const id of account.ids().filter(idMatcher(channels))) {
      const statuses = account
        .statuses(id)
        .filter(({ day, state }) => overlaps(daySpan(day), span) && (wanted?.includes(state) ?? true));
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
