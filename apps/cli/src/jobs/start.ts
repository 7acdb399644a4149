import { SeisqError } from "@seisq/core";
import { openEngine } from "@seisq/engine";
import { loadJob, narrowJob, type Engine, type Job, type RunFlags, type RunSettings } from "@seisq/pipeline";
import { Option, type Command } from "commander";
import {
  addSelection,
  redisOption,
  selectionOf,
  threadsOption,
  timeoutOption,
  type CommonFlags,
  type SelectionFlags,
} from "../options.js";
import { printJson, reportFailure } from "../output.js";
import { stopSignal } from "../signals.js";
import { follow } from "./follow.js";

export interface JobFlags extends CommonFlags, SelectionFlags, RunFlags {
  readonly threads?: number;
  readonly redis?: string;
  readonly taskTimeout?: number;
}

/** What `run` and `plan` share. */
export function addJobOptions(command: Command): Command {
  command
    .argument("<job>", "a job file, in YAML or JSON")
    .addOption(threadsOption())
    .addOption(redisOption("have the workers on this Redis do the work"))
    .option("--staged", "run each stage as a task of its own, for pools of different machines")
    .option("--retry", "try empty results and final failures again")
    .option("--prune", "let shards follow a source that has vanished or shrunk")
    .option("--replace-recipe", "redo an archive that was made with other steps")
    .addOption(
      new Option("--offline", "ask no centre: use the raw tree and the StationXML beside it").conflicts([
        "recheck",
        "refetch",
      ]),
    )
    .option("--recheck", "ask the centres now about all that they did not have")
    .option(
      "--refetch",
      "download again, in place of what the raw tree holds; narrow it with --channels, --start and --end",
    )
    .addOption(timeoutOption());
  return addSelection(command);
}

/** Gives undefined if the work began and had to stop, which has then been reported. */
export async function withJob<T>(
  file: string,
  flags: JobFlags,
  work: (engine: Engine, job: Job, settings: RunSettings) => Promise<T>,
): Promise<T | undefined> {
  const following = follow();
  const { onMessage, messages } = following;
  const selection = selectionOf(flags);
  const loading = loadJob(file).then((job) => narrowJob(job, selection));
  // Threads load while the job does. A mistake in the job is told before any trouble with Redis.
  await (flags.redis ? loading : void loading.catch(() => {}));
  const engine = await openEngine({
    redis: flags.redis,
    threads: flags.threads,
    taskTimeoutSeconds: flags.taskTimeout,
    onWarning: (message) => onMessage!(message, "warning"),
  });
  try {
    return await work(engine, await loading, { ...flags, ...following, signal: stopSignal().signal });
  } catch (error) {
    if (!(error instanceof SeisqError) || !(following.hasBegun() || error.code === "cancelled")) throw error;
    messages.close();
    reportFailure(`${error.message}. What was finished is kept, and the same command carries on`);
    if (flags.json) printJson({ error: { code: error.code, message: error.message } });
    return undefined;
  } finally {
    messages.close();
    await engine.close();
  }
}
