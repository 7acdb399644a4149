// The latest runs of a cluster, which stay in Redis after they have ended. A run also stores itself here while it goes
// on, so that one whose process is killed leaves a trace.
import type { RunOutcome } from "@seisq/build";
import { compareText } from "@seisq/core";
import type { Redis } from "ioredis";
import type { RunEntry } from "./roster.js";

const KEY = "seisq:recent-runs";
const KEPT_RUNS = 20;
const KEPT_SECONDS = 30 * 86_400;

/** A run that is no longer going on. */
export interface RecentRun extends Pick<RunEntry, "id" | "job" | "host" | "started" | "progress" | "errors"> {
  /** When it ended or, if it has died, about when it was last heard of. */
  readonly ended: string;
  /** It is "ended" for a command that states no outcome, such as an export, and "died" if its process vanished. */
  readonly outcome: RunOutcome["outcome"] | "ended" | "died";
  readonly shards?: RunOutcome["shards"];
}

export class RunHistory {
  readonly #redis: Redis;

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  /** Stores what is to be said of a run if nothing more is heard of it. */
  async note(
    { id, job, host, started, progress, errors }: RunEntry,
    end: Pick<RecentRun, "outcome" | "shards">,
  ): Promise<void> {
    const run: RecentRun = { id, job, host, started, ended: new Date().toISOString(), progress, errors, ...end };
    await this.#redis.multi().hset(KEY, id, JSON.stringify(run)).expire(KEY, KEPT_SECONDS).exec();
  }

  /** The latest comes first. Runs that are going on are among them. */
  async all(): Promise<RecentRun[]> {
    const runs = (await this.#redis.hvals(KEY)).map((text) => JSON.parse(text) as RecentRun);
    return runs.sort((a, b) => compareText(b.ended, a.ended));
  }

  async forgetOldest(): Promise<void> {
    const oldest = (await this.all()).slice(KEPT_RUNS).map(({ id }) => id);
    if (oldest.length > 0) await this.#redis.hdel(KEY, ...oldest);
  }
}
