import { digestOf } from "@seisq/build";
import { messageOf } from "@seisq/core";
import { loadCluster, openEngine, type Scheduled } from "@seisq/engine";
import { loadJob } from "@seisq/job";
import { runOn, type RunFlags } from "@seisq/rules";
import { basename } from "node:path";
import { pino } from "pino";

export interface SchedulerSettings extends Pick<RunFlags, "staged" | "prune"> {
  readonly redis: string;
  /** Also run each job once at the start. */
  readonly now?: boolean | undefined;
  readonly logLevel: string;
}

/** Runs job files on their `schedule` until `stopped` resolves. Each is read anew for each run. It logs JSON lines to stderr. */
export async function runScheduler(
  files: readonly string[],
  settings: SchedulerSettings,
  stopped: Promise<unknown>,
): Promise<void> {
  const log = pino({ name: "seisq-scheduler", level: settings.logLevel }, process.stderr);
  const stopping = new AbortController();
  const running = new Set<Promise<void>>();

  async function runOnce(file: string): Promise<void> {
    const own = log.child({ job: file });
    try {
      const job = await loadJob(file);
      const engine = await openEngine({ redis: settings.redis, onWarning: (message) => own.warn(message) });
      own.info("run started");
      const { staged, prune } = settings;
      const onMessage = (message: string, level: string): void => own[level === "error" ? "error" : "warn"](message);
      const { errors, warnings, passedOver, ...summary } = await runOn(engine, job, {
        staged,
        prune,
        signal: stopping.signal,
        onMessage,
      }).finally(() => engine.close());
      own[summary.ok ? "info" : "error"](summary, "run ended");
    } catch (error) {
      own.error({ error: messageOf(error) }, "run failed");
    }
  }

  const jobs: Scheduled[] = [];
  for (const file of files) {
    const job = await loadJob(file);
    if (job.schedule === undefined)
      throw job.mistake(["schedule"], 'this key is missing; write a cron pattern in UTC, such as "30 2 * * *"');
    const run = (): Promise<void> => {
      const work = runOnce(file).finally(() => running.delete(work));
      running.add(work);
      return work;
    };
    jobs.push({
      id: digestOf(`${job.outputs[0]?.location ?? JSON.stringify(job.source)} ${basename(file)}`, 16),
      pattern: job.schedule,
      run,
    });
  }
  const stop = await (
    await loadCluster()
  ).keepSchedules(settings.redis, jobs, { now: !!settings.now, onWarning: (message) => log.warn(message) });
  log.info({ jobs: files.map((file, index) => ({ file, schedule: jobs[index]!.pattern })) }, "scheduled");
  await stopped;
  stopping.abort();
  await Promise.all([stop(), ...running]);
  log.info("stopped");
}
