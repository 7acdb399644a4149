// The request to run or plan a job.
import { progressText } from "@seisq/build";
import { SeisqError } from "@seisq/core";
import { planJob, runJob, type JobOptions } from "@seisq/seisq";
import type { Exchange } from "./exchange.js";

const PROGRESS_EVERY_MS = 200;
/** As many as the command shows. */
const MAX_MESSAGES = 100;
const MAX_THREADS = 1024;

interface JobRequest {
  /** The path of a job file, or its keys. */
  readonly job: string | object;
  readonly isPlan: boolean;
  readonly options: JobOptions;
}

function checkOptions({ threads = 1, taskTimeoutSeconds = 1, offline, recheck, refetch }: JobOptions): void {
  const refuse = (message: string): never => {
    throw new SeisqError("bad-argument", message);
  };
  if (!Number.isInteger(threads) || threads < 1 || threads > MAX_THREADS)
    refuse(`threads must be a whole number from 1 to ${MAX_THREADS}`);
  if (!(taskTimeoutSeconds >= 0.1 && taskTimeoutSeconds <= 1e6))
    refuse("task_timeout must be from 0.1 to 1000000 seconds");
  if (offline && (recheck || refetch)) refuse("offline cannot go with recheck or refetch");
}

/** Gives what the command prints with --json. */
export function runOrPlan(
  { job, isPlan, options }: JobRequest,
  { report, showProgress, signal }: Exchange,
): Promise<object> {
  checkOptions(options);
  let shownMs = -Infinity;
  let messageCount = 0;
  return (isPlan ? planJob : runJob)(job, {
    redis: process.env.SEISQ_REDIS_URL || undefined,
    ...options,
    signal,
    onMessage(message) {
      if (messageCount++ < MAX_MESSAGES) report({ kind: "warning", message });
    },
    onProgress(progress) {
      if (performance.now() - shownMs < PROGRESS_EVERY_MS && progress.done < progress.total) return;
      shownMs = performance.now();
      showProgress(progressText(progress, true));
    },
  });
}
