import { Queue, Worker } from "bullmq";
import { briefly, connectRedis, every } from "./redis.js";

const CHECK_MS = 5000;
const STARTUP_PATIENCE_MS = 10_000;

export interface Scheduled {
  /** Letters and digits, equal on every scheduler that has this job. */
  readonly id: string;
  /** Cron, in UTC. */
  readonly pattern: string;
  run(): Promise<void>;
}

/**
 * Runs jobs on their schedules until the result is called. Each has a queue that lets one tick be worked on at a time,
 * over all schedulers. Redis says only when; what runs is always this process's own job file.
 */
export async function keepSchedules(
  url: string,
  jobs: readonly Scheduled[],
  { now, onWarning }: { now: boolean; onWarning: (message: string) => void },
): Promise<() => Promise<void>> {
  const connection = await connectRedis(url, STARTUP_PATIENCE_MS);
  const warn = ({ message }: Error): void => onWarning(message);
  const queues = jobs.map(({ id }) => new Queue(`schedule-${id}`, { connection }).on("error", warn));
  // Redis may have restarted empty. A pattern that is there is left alone, lest two schedulers keep undoing each other.
  async function ensure(isFirst: boolean): Promise<void> {
    for (const [index, queue] of queues.entries()) {
      const { pattern } = jobs[index]!;
      const held = await queue.getJobScheduler("tick");
      await queue.setGlobalConcurrency(1);
      if (!held?.pattern || (isFirst && held.pattern !== pattern))
        await queue.upsertJobScheduler(
          "tick",
          { pattern, tz: "UTC" },
          { opts: { removeOnComplete: true, removeOnFail: true } },
        );
    }
  }
  await ensure(true);
  for (const queue of now ? queues : [])
    await queue.add("now", {}, { jobId: "now", removeOnComplete: true, removeOnFail: true });
  const stopChecking = every(CHECK_MS, () => ensure(false));
  const timing = { lockDuration: 60_000, stalledInterval: 10_000, maxStalledCount: 100 };
  const workers = jobs.map((job) =>
    new Worker(`schedule-${job.id}`, () => job.run(), { connection, ...timing }).on("error", warn),
  );
  return async () => {
    stopChecking();
    await briefly(Promise.all([...workers, ...queues].map((each) => each.close())));
    connection.disconnect();
  };
}
