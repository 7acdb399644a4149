// What the planners of days and events need to know of a job's downloads.
import { storedPartOf, type ShardState } from "@seisq/build";
import { daySpan, overlaps, SECOND_US, type Span } from "@seisq/core";
import type { ShardOutcome } from "./planned.js";

/** Why the raw tree has less of a day than was asked for. */
export interface MissingReason {
  readonly state: ShardState;
  readonly reason: string;
}

/** One channel's downloads within some days, as JSON. */
export interface ChannelDownloadStatus {
  /** When the channel was there, and no channel of a higher priority took its place. */
  readonly offered: readonly Span[];
  /** The days that this run asks the centres about. */
  readonly askedDays: readonly number[];
  readonly missing: readonly [day: number, reason: MissingReason][];
}

interface Channel {
  readonly offered: readonly Span[];
  readonly askedDays: ReadonlySet<number>;
  readonly missing: ReadonlyMap<number, MissingReason>;
}

export class DownloadStatus {
  readonly #channels = new Map<string, Channel>();
  /** How many days to each side the margins of a day reach into. */
  readonly #marginDays: number;

  constructor(channels: Iterable<readonly [id: string, status: ChannelDownloadStatus]>, marginDays: number) {
    this.#marginDays = marginDays;
    for (const [id, { offered, askedDays, missing }] of channels)
      this.#channels.set(id, { offered, askedDays: new Set(askedDays), missing: new Map(missing) });
  }

  /** Whether the channel was offered at some time in a span. */
  offers(id: string, span: Span): boolean {
    return !!this.#channels.get(id)?.offered.some((own) => overlaps(own, span));
  }

  /** Whether a day without samples is absent. It is not if it is yet to come, or if the epoch ends in its first second. */
  expects(id: string, day: number): boolean {
    const { startUs, endUs } = daySpan(day);
    return startUs < Date.now() * 1000 && this.offers(id, { startUs: startUs + SECOND_US, endUs });
  }

  wasAsked(ids: readonly string[], day: number): boolean {
    return ids.some((id) => this.#channels.get(id)?.askedDays.has(day));
  }

  missingReason(id: string, day: number): MissingReason | undefined {
    return this.#channels.get(id)?.missing.get(day);
  }

  #isTrueNear(day: number, test: (day: number) => boolean): boolean {
    for (let near = day - this.#marginDays; near <= day + this.#marginDays; near++) if (test(near)) return true;
    return false;
  }

  /** Whether this run asks about some channels on a day, or in its margins. */
  wasAskedNear(ids: readonly string[], day: number): boolean {
    return this.#isTrueNear(day, (near) => this.wasAsked(ids, near));
  }

  /** Whether a centre failed or refused to say what it has of some channels on a day, or in its margins. */
  isUnansweredNear(ids: readonly string[], day: number): boolean {
    const isUnanswered = (state: ShardState | undefined): boolean => state === "failed" || state === "restricted";
    return this.#isTrueNear(day, (near) => ids.some((id) => isUnanswered(this.missingReason(id, near)?.state)));
  }
}

/** Adds to an outcome why its download was short. After a failed download, the outcome is not final. */
export function withMissingReason(outcome: ShardOutcome, missing: MissingReason | undefined): ShardOutcome {
  const { state } = outcome;
  if (!missing || (state !== "partial" && state !== "absent")) return outcome;
  const reason = [state === "partial" && outcome.reason, missing.reason].filter(Boolean).join("; ");
  if (missing.state === "failed")
    return { ...outcome, state: "failed", reason, fingerprint: undefined, kept: storedPartOf([outcome]) };
  return { ...outcome, state: state === "absent" && missing.state === "restricted" ? "restricted" : state, reason };
}
