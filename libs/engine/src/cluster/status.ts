import { STAGES, type Stage } from "@seisq/build";
import { SeisqError, within } from "@seisq/core";
import type { Redis } from "ioredis";
import { connectRedis } from "./redis.js";
import { cancelKey, Roster, type RunEntry, type WorkerEntry } from "./roster.js";
import { RunHistory, type RecentRun } from "./run-history.js";

/** What is going on in a cluster. */
export interface ClusterStatus {
  readonly queues: { readonly name: Stage; readonly waiting: number; readonly active: number }[];
  readonly workers: WorkerEntry[];
  readonly runs: Omit<RunEntry, "needs" | "s3Places">[];
  /** The latest that are no longer going on, newest first. */
  readonly recentRuns: RecentRun[];
}

async function using<T>(url: string, work: (redis: Redis) => Promise<T>): Promise<T> {
  const redis = await connectRedis(url);
  return within(10_000, work(redis), () =>
    Promise.reject(new SeisqError("network", "Redis stopped answering")),
  ).finally(() => redis.disconnect());
}

/** A stalled run has no rate, and no time that it will end at. A run knows of a worker's death only a beat later. */
function shownRun({ needs, s3Places, ...run }: RunEntry, hasWorkers: boolean): ClusterStatus["runs"][number] {
  const stalled = run.stalled ?? (hasWorkers || !run.progress ? undefined : "no worker is listening");
  if (stalled === undefined) return run;
  return { ...run, stalled, progress: run.progress && { ...run.progress, perSecond: 0, secondsLeft: undefined } };
}

export function clusterStatus(url: string): Promise<ClusterStatus> {
  return using(url, async (redis) => {
    const queues = await Promise.all(
      STAGES.map(async (name) => ({
        name,
        waiting: await redis.llen(`bull:${name}:wait`),
        active: await redis.llen(`bull:${name}:active`),
      })),
    );
    const workers = await new Roster<WorkerEntry>(redis, "workers").all();
    const runs = await new Roster<RunEntry>(redis, "runs").all();
    const history = await new RunHistory(redis).all();
    return {
      queues,
      workers,
      runs: runs.map((run) => shownRun(run, workers.length > 0)),
      recentRuns: history.filter(({ id }) => !runs.some((run) => run.id === id)),
    };
  });
}

/** Asks a run to end. What it has committed stays, and the same command carries on from there. */
export function cancelRun(url: string, id: string): Promise<void> {
  return using(url, async (redis) => {
    if (!(await new Roster(redis, "runs").has(id)))
      throw new SeisqError("not-found", `there is no run ${id}; "seisq status" lists them`);
    await redis.set(cancelKey(id), 1, "EX", 3600);
  });
}
