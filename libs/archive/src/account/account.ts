import { dateOfBatch, type Batch } from "@seisq/build";
import { getOrAdd } from "@seisq/core";
import {
  ALL_DAYS,
  channelGroup,
  eventGroup,
  eventOfGroup,
  groupOf,
  idOfGroup,
  indexLines,
  latestOf,
  rowsOf,
  statusesOf,
  type AccountRow,
  type DayRange,
  type Line,
  type ShardStatus,
} from "./account-rows.js";

const isShown = ({ retired }: { readonly retired?: boolean }): boolean => !retired;

/** A part of an account, or all of it, as it stood when it was loaded. */
export class Account {
  /** By channel or event. */
  readonly lines = new Map<string, Line[]>();
  /** The rows of the groups that have been amended. */
  readonly #amended = new Map<string, AccountRow[]>();
  readonly #days: DayRange;
  /** The latest date in it, in milliseconds since 1970, is no later than this. */
  writtenMs = 0;

  /** The rows of channels are limited to `days`. */
  constructor(batches: readonly Batch[] = [], days = ALL_DAYS) {
    this.#days = days;
    for (const { key, bytes } of batches) {
      indexLines(bytes, this.lines);
      this.writtenMs = Math.max(this.writtenMs, dateOfBatch(key));
    }
  }

  /** Takes in the lines that another account has of some groups. */
  include(other: Account, groups: Iterable<string> = other.lines.keys()): void {
    for (const group of groups) getOrAdd(this.lines, group, () => []).push(...(other.lines.get(group) ?? []));
    this.writtenMs = Math.max(this.writtenMs, other.writtenMs);
  }

  /** The channels that have days in it, sorted. */
  ids(): string[] {
    return [...this.lines.keys()].flatMap((group) => idOfGroup(group) ?? []).sort();
  }

  events(): string[] {
    return [...this.lines.keys()].flatMap((group) => eventOfGroup(group) ?? []).sort();
  }

  /** A channel's rows, by day. */
  rows(id: string): AccountRow[] {
    return this.rowsWithRetired(channelGroup(id)).filter(isShown);
  }

  eventRows(event: string): AccountRow[] {
    return this.rowsWithRetired(eventGroup(event)).filter(isShown);
  }

  /** The rows of a group, including those that only say that `seisq rm` has removed a shard. */
  rowsWithRetired(group: string): AccountRow[] {
    const amended = this.#amended.get(group);
    if (amended) return amended.slice();
    const days = eventOfGroup(group) === undefined ? this.#days : ALL_DAYS;
    const rows = (this.lines.get(group) ?? []).flatMap((line) => rowsOf(group, line, days));
    return latestOf(group, rows);
  }

  /** Like `rows`, but several times as fast. It may include some days beyond those that were loaded for. */
  statuses(id: string): ShardStatus[] {
    const group = channelGroup(id);
    const statuses = (this.lines.get(group) ?? []).flatMap((line) => statusesOf(line, this.#days));
    return this.#amended.get(group) ?? latestOf(group, statuses).filter(isShown);
  }

  /** How the fingerprints of a channel's rows begin, those of superseded rows included. It parses no row. */
  fingerprintPrefixes(id: string, digits: number): string[] {
    const label = '"fingerprint":"';
    const prefixes = new Set<string>();
    for (const { bytes, detailsAt } of this.lines.get(channelGroup(id)) ?? []) {
      const text = bytes.toString("latin1", detailsAt);
      for (let at = text.indexOf(label); at >= 0; at = text.indexOf(label, at + label.length))
        prefixes.add(text.slice(at + label.length, at + label.length + digits));
    }
    return [...prefixes];
  }

  /** Shows these in place of all the rows of their channel or event. Nothing is stored. */
  amend(rows: AccountRow[]): void {
    this.#amended.set(groupOf(rows[0]!), rows);
  }

  /** The latest row of every shard. */
  allRows(): AccountRow[] {
    return [...this.lines.keys()].sort().flatMap((group) => this.rowsWithRetired(group));
  }
}
