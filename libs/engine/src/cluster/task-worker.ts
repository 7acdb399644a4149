// A worker's side of the cluster: it takes jobs from the queues, and hands them to the same pool as the local engine.
import { replyOf, STAGES, TaskRefusal, type AccessCheck, type Reply, type Stage, type Task } from "@seisq/build";
import { messageOf, VERSION, throwIfRetryable } from "@seisq/core";
import { openStore, withS3Places } from "@seisq/store";
import { Worker, type Job } from "bullmq";
import type { Redis } from "ioredis";
import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { TaskPool, type PoolOptions } from "../local/pool.js";
import { redisBudgets } from "./redis-budget.js";
import { briefly, connectRedis, every, onPrimary } from "./redis.js";
import { BEAT_MS, ownTasksKey, repliesKey, Roster, type Envelope, type RunEntry, type WorkerEntry } from "./roster.js";

const DEFAULT_LEASE_SECONDS = 15;
/** A task fails after crashing this many workers, and the run decides what becomes of it. */
const MAX_TAKEOVERS = 4;
/** Most of them wait for a centre's budget. */
const DOWNLOADS_AT_ONCE = 64;
const REPLY_LIFE_SECONDS = 600;
const STARTUP_PATIENCE_MS = 10_000;
const RUNS_REMEMBERED = 100;
/** A worker is unhealthy once Redis has taken no beat of it for this long. */
const MAX_BEAT_AGE_MS = 5 * BEAT_MS;

/** What became of one task. */
export interface TaskReport {
  readonly run: string;
  readonly kind: string;
  readonly stage: Stage;
  readonly seconds: number;
  readonly result: "done" | "failed" | "refused";
  readonly error?: string;
}

export interface WorkerOptions extends PoolOptions {
  readonly redis: string;
  /** All five by default. A run that is not staged needs only `download` and `read`. */
  readonly stages?: readonly Stage[] | undefined;
  /** Let tasks name Python and JavaScript files to run. Whoever can write to Redis can then run any such file on this machine. */
  readonly allowModules?: boolean | undefined;
  /** How long after its last sign of life a worker's tasks are taken over. 15 by default. */
  readonly leaseSeconds?: number | undefined;
  readonly onTask?: (report: TaskReport) => void;
  readonly onWarning?: (message: string) => void;
}

/** Why this machine does not see what the run's machine sees. Undefined if it does. */
async function whyNoAccess({ location, anonymous, key, needsKey }: AccessCheck): Promise<string | undefined> {
  const store = openStore(location, anonymous ? { anonymous } : {});
  try {
    if (key !== undefined && (await store.head(key))) return undefined;
    if (!needsKey && (await store.keys("", { depth: 1 })).length + (await store.folders("")).length > 0)
      return undefined;
    return `it cannot see ${store.location}; every worker needs it under the same name`;
  } catch (error) {
    throwIfRetryable(error);
    return `it cannot use ${store.location}: ${messageOf(error)}`;
  }
}

export class TaskWorker {
  readonly id = `${hostname()}-${process.pid}-${randomBytes(2).toString("hex")}`;
  readonly #options: WorkerOptions;
  readonly #redis: Redis;
  readonly #pool: TaskPool;
  readonly #workers: Worker<Envelope>[];
  readonly #started = new Date().toISOString();
  readonly #stopBeating: () => void;
  readonly #passedChecks = new Set<string>();
  readonly #downloads = new Map<AbortController, string>();
  /** By run: for how many beats in a row Redis has not known it. */
  readonly #absences = new Map<string, number>();
  readonly #active = new Set<Promise<void>>();
  readonly #counts = { done: 0, failed: 0 };
  /** When Redis last took a beat, unless it has refused one since. */
  #lastBeatMs = -Infinity;

  private constructor(redis: Redis, options: WorkerOptions) {
    const { stages = STAGES, leaseSeconds = DEFAULT_LEASE_SECONDS, onWarning = () => {} } = options;
    this.#options = options;
    this.#redis = redis;
    this.#pool = new TaskPool(options, redisBudgets(redis));
    if (stages.some((stage) => stage !== "download")) this.#pool.start();
    const timing = {
      lockDuration: leaseSeconds * 1000,
      stalledInterval: Math.ceil((leaseSeconds * 1000) / 3),
      maxStalledCount: MAX_TAKEOVERS,
    };
    this.#workers = stages.map((stage) => {
      const concurrency = stage === "download" ? DOWNLOADS_AT_ONCE : this.#pool.threads + 1;
      const take = ({ id, data }: Job<Envelope>): Promise<void> => this.#track(this.#take(id!, data, stage));
      return new Worker<Envelope>(stage, take, { connection: redis, concurrency, ...timing }).on(
        "error",
        ({ message }) => onWarning(message),
      );
    });
    this.#stopBeating = every(BEAT_MS, () => this.#beat());
  }

  static async start(options: WorkerOptions): Promise<TaskWorker> {
    const worker = new TaskWorker(await connectRedis(options.redis, STARTUP_PATIENCE_MS), options);
    await worker.#beat();
    return worker;
  }

  get entry(): WorkerEntry {
    const { stages = STAGES } = this.#options;
    const threads = stages.some((stage) => stage !== "download") ? this.#pool.threads : 0;
    return {
      id: this.id,
      version: VERSION,
      host: hostname(),
      started: this.#started,
      threads,
      stages,
      active: this.#active.size,
      ...this.#counts,
      rssBytes: process.memoryUsage.rss(),
    };
  }

  /** Whether it has a Redis that it can write to. */
  get isConnected(): boolean {
    return this.#redis.status === "ready" && performance.now() - this.#lastBeatMs < MAX_BEAT_AGE_MS;
  }

  #track(work: Promise<void>): Promise<void> {
    const tracked = work.finally(() => this.#active.delete(tracked));
    this.#active.add(tracked);
    return tracked;
  }

  async #beat(): Promise<void> {
    try {
      await new Roster<WorkerEntry>(this.#redis, "workers").beat(this.entry);
      this.#lastBeatMs = performance.now();
    } catch (error) {
      this.#lastBeatMs = -Infinity;
      throw error;
    }
    await this.#takeOwnTask();
    await this.#abortDownloadsOfEndedRuns();
  }

  /** `seisq doctor` gives each worker a task of its own. */
  async #takeOwnTask(): Promise<void> {
    const text = await this.#redis.lpop(ownTasksKey(this.id));
    if (text === null) return;
    const envelope = JSON.parse(text) as Envelope;
    this.#track(this.#take(this.id, envelope, envelope.task.stage)).catch(() => {});
  }

  async #abortDownloadsOfEndedRuns(): Promise<void> {
    for (const run of new Set(this.#downloads.values())) {
      // After a restart of Redis a run needs a beat or two to say that it is still there.
      if (await new Roster(this.#redis, "runs").has(run)) this.#absences.delete(run);
      else this.#absences.set(run, (this.#absences.get(run) ?? 0) + 1);
      if ((this.#absences.get(run) ?? 0) < 4) continue;
      this.#absences.delete(run);
      for (const [download, own] of this.#downloads) if (own === run) download.abort();
    }
  }

  async #refusal({ version, task }: Envelope, run: RunEntry): Promise<string | undefined> {
    if (version !== VERSION) return `it is seisq ${VERSION}, and the run is ${version}`;
    if (task.runsUserCode && !this.#options.allowModules)
      return "the job runs Python or JavaScript of its own, and it was not started with --allow-modules";
    const needs = run.needs.filter(({ isForDownloads }) => isForDownloads || task.stage !== "download");
    const check = `${run.id} ${needs.length}`;
    if (this.#passedChecks.has(check)) return undefined;
    for (const need of needs) {
      const why = await withS3Places(run.s3Places, () => whyNoAccess(need));
      if (why) return why;
    }
    if (this.#passedChecks.size >= RUNS_REMEMBERED) this.#passedChecks.clear();
    this.#passedChecks.add(check);
    return undefined;
  }

  async #run(task: Task, run: string): Promise<unknown> {
    if (task.stage !== "download") return this.#pool.run(task);
    const download = new AbortController();
    this.#downloads.set(download, run);
    return this.#pool.run(task, download.signal).finally(() => this.#downloads.delete(download));
  }

  async #take(id: string, data: Envelope, stage: Stage): Promise<void> {
    const run = await new Roster<RunEntry>(this.#redis, "runs").get(data.run);
    if (!run) return; // It has ended. If Redis has only forgotten it, it submits the task again.
    const startMs = performance.now();
    let reply: Reply = await replyOf(async () => {
      const why = await this.#refusal(data, run);
      if (why) throw new TaskRefusal(why);
      return this.#run(data.task, run.id);
    });
    const refusal = "error" in reply && reply.error.code === "refused" ? reply.error.message : undefined;
    if (refusal) reply = { error: { code: "refused", message: `the worker on ${hostname()} refuses: ${refusal}` } };
    // A task that this worker cancelled has not failed, and may be run again.
    if ("error" in reply && reply.error.code === "cancelled")
      reply = { error: { ...reply.error, code: "network", retryable: true } };
    const error = "error" in reply ? reply.error.message : undefined;
    this.#counts[error === undefined ? "done" : "failed"]++;
    this.#options.onTask?.({
      run: run.id,
      kind: data.task.kind,
      stage,
      seconds: (performance.now() - startMs) / 1000,
      result: refusal ? "refused" : error === undefined ? "done" : "failed",
      error,
    });
    const key = repliesKey(run.id);
    await onPrimary(this.#redis, () =>
      this.#redis
        .multi()
        .rpush(key, JSON.stringify([id, reply]))
        .expire(key, REPLY_LIFE_SECONDS)
        .exec(),
    );
  }

  /** Takes no more tasks, and finishes those in hand. */
  async drain(): Promise<void> {
    const closed = Promise.all(this.#workers.map((worker) => worker.close()));
    while (this.#active.size > 0 && this.#redis.status === "ready") await briefly(Promise.allSettled(this.#active));
    this.#stopBeating();
    await briefly(Promise.all([closed, new Roster(this.#redis, "workers").leave(this.id)]));
    await this.#pool.close();
    this.#redis.disconnect();
  }
}
