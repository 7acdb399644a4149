import { compareText, counted, formatDay, getOrAdd } from "@seisq/core";
import { WORDS, type Cause } from "../shards/planned.js";
import type { RunSummary } from "./run-summary.js";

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
  /** The archive, if the job has several outputs. */
  output?: string;
  /** The table, if these are its days and not waveforms. */
  table?: string;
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
  /** The channel-days of each table, by its name. They are not among the counts at the top. */
  tables?: Record<string, { todo: number; unchanged: number }>;
  /** If the job correlates. */
  correlations?: CorrelationPlan;
}

/** What a run would correlate. The times and sizes are estimates. */
export interface CorrelationPlan {
  /** The pairs of channels that the job has on any day. */
  pairs: number;
  /** The days of a pair that are to be correlated, and those that are up to date. */
  todo: number;
  unchanged: number;
  /** Up to so many stacks of a pair, and changes of velocity, are to be computed. */
  stacks: number;
  dvv: number;
  cpuSeconds: number;
  /** The size of the new results, and that of the largest day's spectra, which the archive holds for a short while. */
  bytes: number;
  spectraBytes: number;
}

type ReasonKey = Pick<PlanReason, "id" | "cause" | "output" | "table">;

/** Sums up what a dry run finds to do. */
export class TodoList {
  bytes = 0;
  downloads: PlanSummary["downloads"];
  readonly correlations = { pairs: 0, todo: 0, cpuSeconds: 0, bytes: 0, spectraBytes: 0 };
  readonly #reasons = new Map<string, ReasonKey & { first: number; last: number; shards: number }>();

  add(key: ReasonKey, day: number): void {
    const name = `${key.cause} ${key.id} ${key.output} ${key.table}`;
    const reason = getOrAdd(this.#reasons, name, () => ({ ...key, first: day, last: day, shards: 0 }));
    reason.shards++;
    reason.first = Math.min(reason.first, day);
    reason.last = Math.max(reason.last, day);
  }

  /** `noun` is what a shard is called. */
  #reasonList(noun: string): PlanReason[] {
    return [...this.#reasons.values()]
      .sort((a, b) => compareText(a.output ?? "", b.output ?? "") || compareText(a.id, b.id) || a.first - b.first)
      .map(({ id, cause, first, last, shards, output, table }) => {
        const from = formatDay(first);
        const where = [output, table && `table ${table}`].flatMap((part) => (part ? `${part}: ` : [])).join("");
        const text = `${where}${WORDS[cause](id)} from ${from}: ${counted(shards, noun)}`;
        return {
          id,
          cause,
          from,
          to: formatDay(last),
          shards,
          text,
          ...(output && { output }),
          ...(table && { table }),
        };
      });
  }

  summary(found: RunSummary, noun: string): PlanSummary {
    const { done, partial, downloads, exported, tables, correlations, outputs, seconds, ...counts } = found;
    const { unchanged = 0, stacks = 0, dvv = 0 } = correlations ?? {};
    const cpuSeconds = Number(this.correlations.cpuSeconds.toPrecision(2));
    const reasons = this.#reasonList(noun);
    const todoIn = (table?: string): number =>
      reasons.reduce((sum, reason) => sum + (reason.table === table ? reason.shards : 0), 0);
    const tablePlans = Object.entries(tables ?? {}).map(
      ([name, own]) => [name, { todo: todoIn(name), unchanged: own.unchanged }] as const,
    );
    return {
      todo: todoIn(),
      ...counts,
      bytes: this.bytes,
      reasons,
      downloads: this.downloads,
      ...(tables && { tables: Object.fromEntries(tablePlans) }),
      ...(correlations && { correlations: { ...this.correlations, cpuSeconds, unchanged, stacks, dvv } }),
    };
  }
}
