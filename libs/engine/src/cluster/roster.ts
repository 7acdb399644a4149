// The runs and the workers of a cluster. Each renews a key that expires, so one that dies is dropped from the list.
import type { Progress, RunDescription, Stage, Task } from "@seisq/build";
import type { Redis } from "ioredis";

export const BEAT_MS = 1000;
const LIFE_MS = 15_000;

export interface RunEntry extends RunDescription {
  readonly version: string;
  readonly host: string;
  readonly started: string;
  readonly progress?: Progress | undefined;
  /** Why it cannot go on, for as long as that is so. */
  readonly stalled?: string | undefined;
  /** The latest few. */
  readonly errors: readonly string[];
}

export interface WorkerEntry {
  readonly id: string;
  readonly version: string;
  readonly host: string;
  readonly started: string;
  readonly threads: number;
  readonly stages: readonly Stage[];
  readonly active: number;
  readonly done: number;
  readonly failed: number;
  readonly rssBytes: number;
}

/** The data of a job on one of the five queues. */
export interface Envelope {
  readonly version: string;
  readonly run: string;
  readonly task: Task;
}

export const repliesKey = (run: string): string => `seisq:replies:${run}`;
/** A list of tasks for one worker alone, each as JSON of its envelope. Its reply is headed by the worker's id. */
export const ownTasksKey = (worker: string): string => `seisq:own-tasks:${worker}`;
export const cancelKey = (run: string): string => `seisq:cancel:${run}`;

export class Roster<Entry extends { readonly id: string }> {
  readonly #redis: Redis;
  readonly #set: string;

  constructor(redis: Redis, kind: "runs" | "workers") {
    this.#redis = redis;
    this.#set = `seisq:${kind}`;
  }

  /** Says whether the entry was still there. */
  async beat(entry: Entry): Promise<boolean> {
    const key = `${this.#set}:${entry.id}`;
    const results = await this.#redis
      .multi()
      .exists(key)
      .set(key, JSON.stringify(entry), "PX", LIFE_MS)
      .sadd(this.#set, entry.id)
      .exec();
    return results?.[0]?.[1] === 1;
  }

  async has(id: string): Promise<boolean> {
    return (await this.#redis.exists(`${this.#set}:${id}`)) === 1;
  }

  async get(id: string): Promise<Entry | undefined> {
    const text = await this.#redis.get(`${this.#set}:${id}`);
    return text === null ? undefined : (JSON.parse(text) as Entry);
  }

  async all(): Promise<Entry[]> {
    const ids = (await this.#redis.smembers(this.#set)).sort();
    const texts = ids.length > 0 ? await this.#redis.mget(ids.map((id) => `${this.#set}:${id}`)) : [];
    const gone = ids.filter((_, index) => texts[index] === null);
    if (gone.length > 0) await this.#redis.srem(this.#set, gone);
    return texts.flatMap((text) => (text === null ? [] : (JSON.parse(text) as Entry)));
  }

  async leave(id: string): Promise<void> {
    await this.#redis.multi().del(`${this.#set}:${id}`).srem(this.#set, id).exec();
  }
}
