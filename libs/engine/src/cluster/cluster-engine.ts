// A run's side of the cluster. Tasks go out as BullMQ jobs, and replies come back on a list of the run's own. The run
// remembers every task that is out, so it can submit again whatever Redis forgets.
import {
  packTask,
  STAGES,
  TaskCrash,
  unpackResult,
  valueOf,
  type Progress,
  type Reply,
  type RunDescription,
  type RunOutcome,
  type Stage,
  type Task,
  type TaskRunner,
} from "@seisq/build";
import type { Budgets } from "@seisq/clients";
import { SeisqError, VERSION } from "@seisq/core";
import { Queue } from "bullmq";
import type { Redis } from "ioredis";
import { hostname } from "node:os";
import { redisBudgets } from "./redis-budget.js";
import { parseRedisAddress } from "./redis-address.js";
import { another, briefly, connectRedis, every, onPrimary } from "./redis.js";
import { BEAT_MS, cancelKey, repliesKey, Roster, type Envelope, type RunEntry, type WorkerEntry } from "./roster.js";
import { RunHistory } from "./run-history.js";

/** However large the job and the cluster, a run has no more tasks that compute in Redis. */
const MAX_CAPACITY = 20_000;
const TASKS_PER_THREAD = 3;
const MAX_REFUSALS = 8;
const REFUSAL_PAUSE_MS = 400;
const SILENT_BEATS_BEFORE_WARNING = 3;
const REPEAT_WARNING_BEATS = 60;
const ERRORS_SHOWN = 10;
const BEATS_PER_HISTORY_NOTE = 5;

export interface ClusterOptions {
  /** redis://[user:password@]host:port, rediss://… for TLS, or redis+sentinel://host:port,host:port/name. */
  readonly redis: string;
  /** Is told when no worker listens, and when Redis is lost. */
  readonly onWarning?: ((message: string) => void) | undefined;
}

interface PendingTask {
  readonly task: Task;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
  refusals: number;
  /** How often Redis may have lost data before it took the job. Undefined until it has. */
  redisResets?: number;
  misses: number;
}

export function openQueues(redis: Redis): Record<Stage, Queue<Envelope>> {
  const open = (stage: Stage): Queue<Envelope> =>
    new Queue<Envelope>(stage, { connection: redis, streams: { events: { maxLen: 100 } } }).on("error", () => {});
  return Object.fromEntries(STAGES.map((stage) => [stage, open(stage)])) as Record<Stage, Queue<Envelope>>;
}

export class ClusterEngine implements TaskRunner {
  readonly budgets: Budgets;
  readonly #ending = new AbortController();
  readonly signal = this.#ending.signal;
  readonly #redis: Redis;
  readonly #listener: Redis;
  readonly #queues: Record<Stage, Queue<Envelope>>;
  readonly #warn: (message: string) => void;
  readonly #pending = new Map<string, PendingTask>();
  #outbox: string[] = [];
  #entry: RunEntry | undefined;
  #outcome: RunOutcome | undefined;
  #workers: WorkerEntry[] = [];
  #stopBeating = (): void => {};
  #serial = 0;
  #redisResets = 0;
  #beats = 0;
  #silentBeats = 0;
  #isClosed = false;
  #lastAnswerMs = 0;

  private constructor(redis: Redis, { redis: url, onWarning = () => {} }: ClusterOptions) {
    this.#redis = redis;
    this.#listener = another(redis);
    this.#queues = openQueues(redis);
    this.#warn = onWarning;
    this.budgets = redisBudgets(redis);
    redis.on(
      "close",
      () => this.#isClosed || onWarning(`lost Redis at ${parseRedisAddress(url).name}; waiting for it`),
    );
    // A replica that has become the primary may know the run, and yet lack its latest tasks.
    redis.on("ready", () => this.#redisResets++);
  }

  static async open(options: ClusterOptions): Promise<ClusterEngine> {
    return new ClusterEngine(await connectRedis(options.redis), options);
  }

  get threads(): number {
    return Math.max(
      2,
      this.#workers.reduce((sum, { threads, version }) => sum + (version === VERSION ? threads : 0), 0),
    );
  }

  get capacity(): number {
    return Math.min(MAX_CAPACITY, TASKS_PER_THREAD * this.threads + 2);
  }

  /** It may be called again, with more places that the run's tasks need. */
  async begin(run: RunDescription): Promise<void> {
    const earlier = this.#entry;
    const fresh = { version: VERSION, host: hostname(), started: new Date().toISOString(), errors: [] };
    this.#entry = earlier ? { ...earlier, needs: run.needs } : { ...run, ...fresh };
    const wasThere = await onPrimary(this.#redis, () => new Roster<RunEntry>(this.#redis, "runs").beat(this.#entry!));
    if (earlier && !wasThere) this.#redisResets++;
    if (earlier) return;
    await briefly(this.#noteInHistory());
    this.#workers = await new Roster<WorkerEntry>(this.#redis, "workers").all();
    this.#stopBeating = every(BEAT_MS, () => this.#beat());
    void this.#listen();
  }

  show(progress: Progress): void {
    this.#entry &&= { ...this.#entry, progress };
  }

  showError(message: string): void {
    this.#entry &&= { ...this.#entry, errors: [...this.#entry.errors, message.slice(0, 1000)].slice(-ERRORS_SHOWN) };
  }

  showOutcome(outcome: RunOutcome): void {
    this.#outcome = outcome;
  }

  #noteInHistory(): Promise<void> {
    const end = this.#isClosed ? (this.#outcome ?? { outcome: "ended" as const }) : { outcome: "died" as const };
    return new RunHistory(this.#redis).note(this.#entry!, end);
  }

  submit(task: Task): Promise<unknown> {
    return new Promise((resolve, reject) =>
      this.#post({ task: packTask(task), resolve, reject, refusals: 0, misses: 0 }),
    );
  }

  /** Each posting has an id of its own, since BullMQ ignores a job whose id it still holds. */
  #post(pending: PendingTask): void {
    const id = `j-${this.#entry!.id}-${this.#serial++}`;
    this.#pending.set(id, { ...pending, redisResets: undefined, misses: 0 });
    if (this.#outbox.push(id) === 1) setImmediate(() => void this.#flush());
  }

  async #flush(): Promise<void> {
    const ids = this.#outbox;
    const resets = this.#redisResets;
    this.#outbox = [];
    for (const stage of this.#isClosed ? [] : STAGES) {
      const own = ids.flatMap((id) =>
        this.#pending.get(id)?.task.stage === stage ? [[id, this.#pending.get(id)!] as const] : [],
      );
      if (own.length === 0) continue;
      const jobs = own.map(([jobId, { task }]) => ({
        name: task.kind,
        data: { version: VERSION, run: this.#entry!.id, task },
        opts: { jobId, removeOnComplete: true, removeOnFail: true },
      }));
      // A job that was not taken is found missing, and submitted again.
      const isTaken = await this.#queues[stage].addBulk(jobs).then(
        () => true,
        (error: Error) => void this.#warn(`Redis did not take a task: ${error.message}`),
      );
      for (const [, pending] of own) pending.redisResets = isTaken ? resets : -1;
    }
  }

  #answer(id: string, reply: Reply): void {
    const pending = this.#pending.get(id);
    if (!pending) return; // A worker that was thought dead has finished after all.
    this.#pending.delete(id);
    if ("error" in reply && reply.error.code === "refused") {
      this.#warn(reply.error.message);
      // Among many workers, one that refuses at once gets more than its share of the tries.
      const isHopeless =
        ++pending.refusals >= MAX_REFUSALS * Math.max(1, this.#workers.length - 1) ** 2 &&
        this.#lastAnswerMs < Date.now() - MAX_REFUSALS * REFUSAL_PAUSE_MS;
      if (isHopeless)
        this.#ending.abort(new SeisqError("unsupported", `no worker will do this job: ${reply.error.message}`));
      else setTimeout(() => this.#isClosed || this.#post(pending), REFUSAL_PAUSE_MS * (0.5 + Math.random()));
      return;
    }
    this.#lastAnswerMs = Date.now();
    try {
      pending.resolve(unpackResult(valueOf(reply)));
    } catch (error) {
      pending.reject(error);
    }
  }

  async #listen(): Promise<void> {
    const key = repliesKey(this.#entry!.id);
    while (!this.#isClosed) {
      try {
        const first = await this.#listener.blpop(key, 5);
        if (!first) continue;
        const more = (
          await this.#listener.multi().lrange(key, 0, 499).ltrim(key, 500, -1).exec()
        )?.[0]?.[1] as string[];
        for (const text of [first[1], ...more]) this.#answer(...(JSON.parse(text) as [string, Reply]));
      } catch {
        if (!this.#isClosed) await new Promise((wake) => setTimeout(wake, 200)); // What was lost is found missing.
      }
    }
  }

  async #beat(): Promise<void> {
    const { id } = this.#entry!;
    if (await this.#redis.exists(cancelKey(id)))
      this.#ending.abort(new SeisqError("cancelled", "the run was cancelled"));
    if (this.#isClosed) return;
    if (!(await new Roster<RunEntry>(this.#redis, "runs").beat(this.#entry!))) {
      this.#redisResets++;
      this.#warn("Redis has forgotten this run; its unfinished tasks are submitted again");
    }
    this.#workers = await new Roster<WorkerEntry>(this.#redis, "workers").all();
    this.#checkListeners();
    if (++this.#beats % BEATS_PER_HISTORY_NOTE === 0) await this.#noteInHistory();
    await this.#findLost();
  }

  #checkListeners(): void {
    const waiting = new Set([...this.#pending.values()].map(({ task }) => task.stage));
    const unheard = [...waiting].filter(
      (stage) => !this.#workers.some(({ stages, version }) => version === VERSION && stages.includes(stage)),
    );
    const stalled = unheard.length > 0 ? `no worker is listening on the queue ${unheard.join(", ")}` : undefined;
    this.#entry = { ...this.#entry!, stalled };
    this.#silentBeats = stalled ? this.#silentBeats + 1 : 0;
    if (this.#silentBeats % REPEAT_WARNING_BEATS !== SILENT_BEATS_BEFORE_WARNING) return;
    const other = this.#workers.find(({ version }) => version !== VERSION);
    const advice = other
      ? `this is seisq ${VERSION}, and the worker on ${other.host} is ${other.version}`
      : "start one with: seisq worker --redis URL";
    this.#warn(`${stalled}; ${advice}`);
  }

  /** A job that is gone for three beats, with no reply waiting, was forgotten by Redis or given up after killing its workers. */
  async #findLost(): Promise<void> {
    const out = [...this.#pending].filter(([, { redisResets }]) => redisResets !== undefined);
    const pipeline = this.#redis.pipeline();
    for (const [id, { task }] of out) pipeline.exists(`bull:${task.stage}:${id}`);
    const results = (await pipeline.llen(repliesKey(this.#entry!.id)).exec()) ?? [];
    if (results.at(-1)?.[1] !== 0) return;
    out.forEach(([id, pending], index) => {
      pending.misses = results[index]![1] === 0 ? pending.misses + 1 : 0;
      const wasForgotten = pending.redisResets !== this.#redisResets;
      if (pending.misses < (wasForgotten ? 1 : 3) || !this.#pending.delete(id)) return;
      if (wasForgotten) this.#post(pending);
      else pending.reject(new TaskCrash("each worker that took it died"));
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    this.#stopBeating();
    this.#listener.disconnect();
    if (this.#entry) {
      const { id } = this.#entry;
      const removals = [...this.#pending].map(([jobId, { task }]) => this.#queues[task.stage].remove(jobId));
      await briefly(
        Promise.all([
          this.#noteInHistory().then(() => new RunHistory(this.#redis).forgetOldest()),
          new Roster(this.#redis, "runs").leave(id),
          this.#redis.del(repliesKey(id), cancelKey(id)),
          ...removals,
        ]),
      );
    }
    await briefly(Promise.all(Object.values(this.#queues).map((queue) => queue.close())));
    this.#redis.disconnect();
  }
}
