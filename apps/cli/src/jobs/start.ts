import { SeisqError } from "@seisq/core";
import { loadJob, narrowJob, readJob, type Job } from "@seisq/job";
import type { Engine, RunFlags, RunSettings } from "@seisq/rules";
import { Argument, Option, type Command } from "commander";
import { withEngine, type EngineFlags } from "../common/engine.js";
import {
  addSelection,
  redisOption,
  selectionOf,
  threadsOption,
  timeoutOption,
  type CommonFlags,
  type SelectionFlags,
} from "../common/options.js";
import { printJson, reportFailure } from "../common/output.js";
import { stopSignal } from "../common/signals.js";
import { follow } from "./follow.js";

export interface JobFlags extends CommonFlags, SelectionFlags, RunFlags, EngineFlags {}

export const jobArgument = (): Argument => new Argument("<job>", "a job file in YAML or JSON, or - for standard input");

/** What `run` and `plan` share. */
export function addJobOptions(command: Command): Command {
  command
    .addArgument(jobArgument())
    .addOption(threadsOption())
    .addOption(redisOption("have the workers on this Redis do the work"))
    .option("--staged", "run each stage as a task of its own, for pools of different machines")
    .option("--retry", "try empty results and final failures again")
    .option("--redo", "make up-to-date results anew too; narrow it with --channels, --start and --end")
    .option("--prune", "remove or rebuild the shards whose source has vanished or shrunk")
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

export async function jobFrom(file: string, flags: SelectionFlags): Promise<Job> {
  const selection = selectionOf(flags);
  return narrowJob(await (file === "-" ? readJob(process.stdin, "standard input") : loadJob(file)), selection);
}

/** Runs or plans a job. It gives undefined if the work began and had to stop, which has then been reported. */
export async function withJob<Summary>(
  file: string,
  flags: JobFlags,
  work: (engine: Engine, job: Job, settings: RunSettings) => Promise<Summary>,
): Promise<Summary | undefined> {
  const following = follow();
  // Threads load while the job does. A mistake in the job is reported before any trouble with Redis.
  const checked = flags.redis ? await jobFrom(file, flags) : undefined;
  try {
    return await withEngine(flags, following.messages, async (engine) => {
      const job = checked ?? (await jobFrom(file, flags));
      return work(engine, job, { ...flags, ...following, signal: stopSignal().signal });
    });
  } catch (error) {
    if (!(error instanceof SeisqError) || !(following.hasBegun() || error.code === "cancelled")) throw error;
    reportFailure(`${error.message}. What was finished is kept, and the same command carries on`);
    if (flags.json) printJson({ error: { code: error.code, message: error.message } });
    return undefined;
  }
}
