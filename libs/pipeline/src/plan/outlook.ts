import { compareText, counted, formatDay } from "@seisq/core";
import type { RunSummary } from "../run/tally.js";

const WORDS = {
  new: (id: string) => `${id} is new`,
  data: (id: string) => `source data of ${id} changed`,
  margin: (id: string) => `data in the margins of ${id} changed`,
  response: (id: string) => `response of ${id} changed`,
  metadata: (id: string) => `metadata of ${id} changed`,
  event: (id: string) => `origin, picks or window of ${id} changed`,
  recipe: (id: string) => `recipe of ${id} changed`,
  retry: (id: string) => `${id} is tried again`,
  download: (id: string) => `${id} awaits downloads`,
  prune: (id: string) => `${id} follows its source, which has less`,
};

/** Why a shard is to be made. */
export type Cause = keyof typeof WORDS;

/** The shards of one channel that are to be made for one cause. In an event job, `id` is "the catalogue". */
export interface PlanReason {
  id: string;
  cause: Cause;
  /** The first and the last day. */
  from: string;
  to: string;
  shards: number;
  /** All of it in words. */
  text: string;
}

/** What a run would do. */
export interface PlanSummary extends Pick<
  RunSummary,
  "unchanged" | "absent" | "failed" | "restricted" | "orphaned" | "removed" | "files" | "ok" | "errors" | "warnings"
> {
  /** Shards to make. */
  todo: number;
  /** See {@link RunSummary}. */
  outdated: number;
  spared: number;
  passedOver: RunSummary["passedOver"];
  /** About how much of the source they read. */
  bytes: number;
  reasons: PlanReason[];
  /** Estimates, from the channels' rates. */
  downloads?: { days: number; requests: number; bytes: number };
}

/** Sums up what is to do. */
export class Outlook {
  todo = 0;
  bytes = 0;
  downloads: PlanSummary["downloads"];
  /** What a shard is called. */
  noun = "day";
  readonly #reasons = new Map<string, { id: string; cause: Cause; first: number; last: number; shards: number }>();

  add(id: string, day: number, cause: Cause): void {
    const key = `${cause} ${id}`;
    const reason = this.#reasons.get(key) ?? { id, cause, first: day, last: day, shards: 0 };
    if (reason.shards++ === 0) this.#reasons.set(key, reason);
    reason.first = Math.min(reason.first, day);
    reason.last = Math.max(reason.last, day);
    this.todo++;
  }

  summary({
    unchanged,
    absent,
    failed,
    restricted,
    orphaned,
    removed,
    outdated,
    spared,
    passedOver,
    files,
    ok,
    errors,
    warnings,
  }: RunSummary): PlanSummary {
    const reasons = [...this.#reasons.values()]
      .sort((a, b) => compareText(a.id, b.id) || a.first - b.first)
      .map(({ id, cause, first, last, shards }) => {
        const [from, to] = [formatDay(first), formatDay(last)];
        return { id, cause, from, to, shards, text: `${WORDS[cause](id)} from ${from}: ${counted(shards, this.noun)}` };
      });
    const { todo, bytes, downloads } = this;
    return {
      todo,
      unchanged,
      absent,
      failed,
      restricted,
      orphaned,
      removed,
      outdated,
      spared,
      passedOver,
      bytes,
      reasons,
      downloads,
      files,
      ok,
      errors,
      warnings,
    };
  }
}
