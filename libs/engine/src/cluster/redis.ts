import { codeOf, messageOf, SeisqError, within } from "@seisq/core";
import { Redis } from "ioredis";
import { setTimeout as sleep } from "node:timers/promises";
import { parseRedisAddress } from "./redis-address.js";

const CONNECT_TIMEOUT_MS = 5000;
/** The system's codes for a server that does not listen yet, or whose name is not known yet. */
const NOT_UP_YET: ReadonlySet<string | undefined> = new Set(["ECONNREFUSED", "ENOTFOUND", "EAI_AGAIN"]);

const READ_ONLY_PAUSE_MS = 200;

/** An error reply of Redis begins with a word that is its code. A transaction lists the errors of its commands. */
function isReadOnlyReply(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  const { previousErrors = [] } = error as { previousErrors?: Error[] };
  return [error, ...previousErrors].some(({ message }) => message.split(" ", 1)[0] === "READONLY");
}

/** Does something that writes. After a failover it is done again, until the connection leads to the new primary. */
export async function onPrimary<T>(redis: Redis, write: () => Promise<T>): Promise<T> {
  for (;;) {
    try {
      return await write();
    } catch (error) {
      if (!isReadOnlyReply(error) || redis.status === "end") throw error;
      await sleep(READ_ONLY_PAUSE_MS);
    }
  }
}

/** The fields of the reply to INFO. */
export async function infoOf(redis: Redis): Promise<Map<string, string>> {
  const fields = [...(await redis.info()).matchAll(/^(\w+):(.*?)\r?$/gm)];
  return new Map(fields.map(([, name, value]) => [name!, value!]));
}

/** A further connection, which is made again whenever it is lost. Commands wait meanwhile. */
export const another = (redis: Redis): Redis => redis.duplicate({ lazyConnect: false }).on("error", () => {});

async function checkServer(redis: Redis): Promise<void> {
  await redis.connect();
  const info = await infoOf(redis);
  if (info.get("cluster_enabled") === "1")
    throw new Error("it is in cluster mode; use a single Redis, or a primary with replicas and Sentinel");
  if (info.get("role") === "slave") throw new Error("it is a read-only replica; name its primary, or its sentinels");
}

/** Connects, or says why it cannot. With `patienceMs`, a server that is not up yet is waited for. */
export async function connectRedis(address: string, patienceMs = 0): Promise<Redis> {
  const { name, url, options: ofAddress } = parseRedisAddress(address);
  const pauseMsAfter = (tries: number): number => Math.min(100 * tries, 1000);
  const options = {
    ...ofAddress,
    lazyConnect: true,
    maxRetriesPerRequest: null,
    connectTimeout: CONNECT_TIMEOUT_MS,
    retryStrategy: pauseMsAfter,
    sentinelRetryStrategy: pauseMsAfter,
    // A primary that has become a replica keeps its connections, while its name may already lead to the new one.
    reconnectOnError: isReadOnlyReply,
  };
  for (const untilMs = Date.now() + patienceMs; ; await sleep(250)) {
    const redis = url === undefined ? new Redis(options) : new Redis(url, options);
    let cause: unknown;
    redis.on("error", (error) => (cause ??= error));
    try {
      await within(2 * CONNECT_TIMEOUT_MS, checkServer(redis), () => Promise.reject(new Error("it does not answer")));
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
