import { parseSpan } from "@seisq/core";
import { openEngine } from "@seisq/engine";
import { jobOf, loadJob, narrowJob, type Job } from "@seisq/job";
import { planOn, runOn, type Engine, type PlanSummary, type RunSettings, type RunSummary } from "@seisq/rules";

/** Options of {@link runJob} and {@link planJob}: the flags of `seisq run`, and ways to follow and to end it. */
export interface JobOptions extends RunSettings {
  /** By default what the cores and the memory allow. */
  readonly threads?: number;
  /** Have the workers on this Redis do the work. */
  readonly redis?: string;
  /** A task is aborted after this many seconds. 1800 by default. */
  readonly taskTimeoutSeconds?: number;
  /** What the paths of a job that is given as an object are relative to; by default the working folder. */
  readonly folder?: string;
  /** Narrows the job to these patterns, like `--channels`. */
  readonly channels?: readonly string[];
  /** Narrow the job to these times, like `--start` and `--end`. They are written as in a job file. */
  readonly start?: string;
  readonly end?: string;
}

async function withEngine<T>(
  given: string | object,
  options: JobOptions,
  work: (engine: Engine, job: Job, settings: RunSettings) => Promise<T>,
): Promise<T> {
  const whole = await (typeof given === "string" ? loadJob(given) : jobOf(given, options.folder));
  const job = narrowJob(whole, { channels: options.channels, span: parseSpan(options.start, options.end) });
  const engine = await openEngine({ ...options, onWarning: (message) => options.onMessage?.(message, "warning") });
  return work(engine, job, options).finally(() => engine.close());
}

/** Brings a job's output up to date. `job` is a job file's name, or an object with its keys. Shards that fail are counted, not thrown. */
export const runJob = (job: string | object, options: JobOptions = {}): Promise<RunSummary> =>
  withEngine(job, options, runOn);

/** Says what {@link runJob} would do and why, and writes nothing. */
export const planJob = (job: string | object, options: JobOptions = {}): Promise<PlanSummary> =>
  withEngine(job, options, planOn);
