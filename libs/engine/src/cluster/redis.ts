import { codeOf, messageOf, SeisqError } from "@seisq/core";
import { Redis } from "ioredis";
import { setTimeout as sleep } from "node:timers/promises";

const CONNECT_TIMEOUT_MS = 5000;
/** The system's codes for a server that does not listen yet, or whose name is not known yet. */
const NOT_UP_YET: ReadonlySet<string | undefined> = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"]);

/** A Redis URL without its password, for messages. */
export function redisName(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (!parsed || !["redis:", "rediss:"].includes(parsed.protocol)) {
    throw new SeisqError(
      "bad-argument",
      "the address of Redis must be redis://[user:password@]host:port, or rediss://... for TLS",
    );
  }
  return `${parsed.protocol}//${parsed.host}`;
}

/** A further connection, which is made again whenever it is lost. Commands wait meanwhile. */
export const another = (redis: Redis): Redis => redis.duplicate({ lazyConnect: false }).on("error", () => {});

/** Connects, or says why it cannot. With `patienceMs`, a server that is not up yet is waited for. */
export async function connectRedis(url: string, patienceMs = 0): Promise<Redis> {
  const name = redisName(url);
  for (const untilMs = Date.now() + patienceMs; ; await sleep(250)) {
    const redis = new Redis(url, {
      lazyConnect: true,
      maxRetriesPerRequest: null,
      connectTimeout: CONNECT_TIMEOUT_MS,
      retryStrategy: (tries) => Math.min(100 * tries, 1000),
    });
    let cause: unknown;
    redis.on("error", (error) => (cause ??= error));
    try {
      await within(
        2 * CONNECT_TIMEOUT_MS,
        redis.connect().then(() => redis.ping()),
        () => Promise.reject(new Error("it does not answer")),
      );
      return redis;
    } catch (error) {
      redis.disconnect();
      cause ??= error;
      if (Date.now() >= untilMs || !NOT_UP_YET.has(codeOf(cause))) {
        throw new SeisqError("network", `cannot use Redis at ${name}: ${messageOf(cause)}`);
      }
    }
  }
}

/** Waits for something, but not for ever, as a command would while Redis is down. */
export async function within<T>(ms: number, work: Promise<T>, otherwise: () => T | Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<T>((resolve) => (timer = setTimeout(() => resolve(otherwise()), ms)));
  work.catch(() => {}); // It may fail after it was given up on.
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}

/** Gives tidying a moment, and goes on whether or not it worked. */
export const briefly = (work: Promise<unknown>): Promise<unknown> =>
  within(2000, work, () => undefined).catch(() => undefined);

/** Does something at intervals, never twice at once, until the result is called. A failed round is left to the next. */
export function every(ms: number, work: () => Promise<void>): () => void {
  let isBusy = false;
  const timer = setInterval(() => {
    if (isBusy) return;
    isBusy = true;
    void work()
      .catch(() => {})
      .then(() => (isBusy = false));
  }, ms);
  return () => clearInterval(timer);
}
