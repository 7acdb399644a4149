// The checks of `seisq doctor` on Redis and the workers.
import {
  packTask,
  unpackResult,
  valueOf,
  type Check,
  type ClusterDoctor,
  type Reply,
  type Stage,
  type Task,
} from "@seisq/build";
import { counted, messageOf, VERSION, within } from "@seisq/core";
import type { Redis } from "ioredis";
import { randomBytes } from "node:crypto";
import { hostname } from "node:os";
import { parseRedisAddress } from "./redis-address.js";
import { briefly, connectRedis, infoOf } from "./redis.js";
import { ownTasksKey, repliesKey, Roster, type Envelope, type RunEntry, type WorkerEntry } from "./roster.js";

/** BullMQ refuses an older one. */
const LEAST_REDIS_VERSION = 5;
/** A worker looks for its own tasks once a second, and then tries each place for up to ten. */
const ANSWER_SECONDS = 15;

function checkSettings(subject: string, info: ReadonlyMap<string, string>): Check {
  const version = info.get("redis_version") ?? "unknown";
  const policy = info.get("maxmemory_policy") ?? "noeviction";
  if (parseInt(version) < LEAST_REDIS_VERSION) {
    const remedy = `use Redis ${LEAST_REDIS_VERSION} or later, or Valkey`;
    return { subject, state: "failed", message: `its version is ${version}`, remedy };
  }
  if (policy === "noeviction") return { subject, state: "ok", message: "it can be written to, and evicts nothing" };
  const message = `its maxmemory-policy is ${policy}, so it may drop tasks when its memory is full`;
  return { subject, state: "warning", message, remedy: "set maxmemory-policy to noeviction" };
}

function checkStages(workers: readonly WorkerEntry[], stages: readonly Stage[]): Check {
  const current = workers.filter(({ version }) => version === VERSION);
  const unheard = stages.filter((stage) => !current.some((worker) => worker.stages.includes(stage)));
  if (unheard.length === 0)
    return { subject: "workers", state: "ok", message: `${counted(current.length, "worker")} of seisq ${VERSION}` };
  const message = `no worker of seisq ${VERSION} is listening on the queue ${unheard.join(", ")}`;
  return { subject: "workers", state: "failed", message, remedy: "start one with: seisq worker --redis URL" };
}

/** Gives each worker the task, and collects by id the replies that come in time. */
async function askWorkers(redis: Redis, run: RunEntry, workers: readonly WorkerEntry[], task: Task) {
  const envelope: Envelope = { version: VERSION, run: run.id, task: packTask(task) };
  for (const { id } of workers)
    await redis.multi().rpush(ownTasksKey(id), JSON.stringify(envelope)).expire(ownTasksKey(id), ANSWER_SECONDS).exec();
  const replies = new Map<string, Reply>();
  for (const untilMs = Date.now() + 1000 * ANSWER_SECONDS; replies.size < workers.length && Date.now() < untilMs;) {
    const [, text] = (await redis.blpop(repliesKey(run.id), 1)) ?? [];
    if (text) replies.set(...(JSON.parse(text) as [string, Reply]));
  }
  return replies;
}

function checksOfWorker({ id, version }: WorkerEntry, reply: Reply | undefined): Check[] {
  const subject = `worker ${id}`;
  const failed = (message: string, remedy: string): Check[] => [{ subject, state: "failed", message, remedy }];
  if (version !== VERSION)
    return failed(`it is seisq ${version}, and this is ${VERSION}`, "install the same version on both");
  if (!reply) return failed(`it did not answer within ${ANSWER_SECONDS} s`, "look at its log, and restart it");
  if ("error" in reply) return failed(reply.error.message, "restart it with the flags that the job needs");
  const checks = unpackResult(valueOf(reply)) as Check[];
  const faults = checks.filter(({ state }) => state !== "ok");
  if (faults.length === 0)
    return [{ subject, state: "ok", message: "it has this version, and reaches all that it needs" }];
  return faults.map((check) => ({ ...check, subject: `${subject}, ${check.subject}` }));
}

async function checkCluster(redis: Redis, subject: string, task: Task, stages: readonly Stage[]): Promise<Check[]> {
  const started = new Date().toISOString();
  const id = `doctor-${randomBytes(4).toString("hex")}`;
  const run: RunEntry = { id, job: "doctor", needs: [], version: VERSION, host: hostname(), started, errors: [] };
  const runs = new Roster<RunEntry>(redis, "runs");
  try {
    await runs.beat(run);
    const settings = checkSettings(subject, await infoOf(redis));
    const workers = await new Roster<WorkerEntry>(redis, "workers").all();
    const current = workers.filter(({ version }) => version === VERSION);
    const replies = await askWorkers(redis, run, current, task);
    const ofWorkers = workers.flatMap((worker) => checksOfWorker(worker, replies.get(worker.id)));
    return [settings, checkStages(workers, stages), ...ofWorkers];
  } finally {
    await briefly(Promise.all([runs.leave(id), redis.del(repliesKey(id))]));
  }
}

export function doctorFor(url: string): ClusterDoctor {
  const subject = `Redis ${parseRedisAddress(url).name}`;
  return async (task, stages) => {
    let redis: Redis | undefined;
    try {
      redis = await connectRedis(url);
      const late = (): Promise<never> => Promise.reject(new Error("it has stopped answering"));
      return await within(2000 * ANSWER_SECONDS, checkCluster(redis, subject, task, stages), late);
    } catch (error) {
      const remedy = "check its address and password, and that it is a primary whose port this machine may reach";
      return [{ subject, state: "failed", message: messageOf(error), remedy }];
    } finally {
      redis?.disconnect();
    }
  };
}
