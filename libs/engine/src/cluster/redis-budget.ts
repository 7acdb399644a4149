// One budget per centre for all processes on a Redis. A slot is a lease, so one whose holder dies comes free by itself.
import type { Budget, BudgetLimits, Budgets, Release } from "@seisq/clients";
import { SeisqError } from "@seisq/core";
import type { Redis } from "ioredis";
import { randomUUID } from "node:crypto";
import { briefly, every, onPrimary } from "./redis.js";

const LEASE_MS = 15_000;
const RENEW_MS = 2000;
const POLL_MS = 15;

/** Times are the server's, so that the workers' clocks do not matter. Keys: the slots, and when the next may start. */
const NOW = "local time = redis.call('TIME') local now = time[1] * 1000 + time[2] / 1000 ";
const HOLD = `redis.call('ZADD', KEYS[1], now + ${LEASE_MS}, ARGV[1]) redis.call('PEXPIRE', KEYS[1], ${2 * LEASE_MS}) `;
const DELAY = `local wait = tonumber(ARGV[3])
  if wait > 0 and now + wait > tonumber(redis.call('GET', KEYS[2]) or 0) then redis.call('SET', KEYS[2], string.format('%.3f', now + wait), 'PX', math.ceil(wait) + 1000) end `;
const ACQUIRE = `${NOW}
  redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', now)
  local early = tonumber(redis.call('GET', KEYS[2]) or 0) - now
  if early > 0 then return math.ceil(early) end
  if redis.call('ZCARD', KEYS[1]) >= tonumber(ARGV[2]) then return ${POLL_MS} end
  ${HOLD} ${DELAY} return 0`;

class RedisBudget implements Budget {
  readonly #redis: Redis;
  readonly #keys: string[];
  readonly #limits: BudgetLimits;
  /** Only the first in this process's line asks Redis. */
  #line: Promise<unknown> = Promise.resolve();

  constructor(redis: Redis, centre: string, limits: BudgetLimits) {
    this.#redis = redis;
    this.#keys = [`seisq:budget:${centre}:slots`, `seisq:budget:${centre}:next`];
    this.#limits = limits;
  }

  #call(script: string, token: string, waitMs = 0): Promise<unknown> {
    return onPrimary(this.#redis, () =>
      this.#redis.eval(script, 2, ...this.#keys, token, this.#limits.connections, waitMs),
    );
  }

  async #take(signal: AbortSignal | undefined): Promise<Release> {
    const token = randomUUID();
    for (;;) {
      if (signal?.aborted) throw new SeisqError("cancelled", "cancelled while waiting for a centre's budget");
      const waitMs = (await this.#call(ACQUIRE, token, 1000 / (this.#limits.requestsPerSecond ?? Infinity))) as number;
      if (waitMs === 0) break;
      await new Promise((wake) => setTimeout(wake, Math.min(waitMs, 500) + Math.random() * POLL_MS));
    }
    const stop = every(RENEW_MS, async () => void (await this.#call(NOW + HOLD, token)));
    return async () => {
      stop();
      await briefly(this.#redis.zrem(this.#keys[0]!, token));
    };
  }

  acquire(signal?: AbortSignal): Promise<Release> {
    const turn = this.#line.then(() => this.#take(signal));
    this.#line = turn.catch(() => {});
    return turn;
  }

  async slowDown(ms: number): Promise<void> {
    await this.#call(NOW + DELAY, "", ms);
  }
}

export function redisBudgets(redis: Redis): Budgets {
  const budgets = new Map<string, Budget>();
  return (centre, limits) => {
    const key = `${centre} ${limits.connections}`;
    return budgets.get(key) ?? budgets.set(key, new RedisBudget(redis, centre, limits)).get(key)!;
  };
}
