import { SeisqError } from "@seisq/core";
import { openEngine } from "@seisq/engine";
import type { Job, planOn, RunFlags, runOn } from "@seisq/pipeline";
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

interface Summaries {
  runOn: Awaited<ReturnType<typeof runOn>>;
  planOn: Awaited<ReturnType<typeof planOn>>;
}

/** Gives undefined if the work began and had to stop, which has then been reported. */
export async function withJob<Work extends keyof Summaries>(
  file: string,
  flags: JobFlags,
  work: Work,
): Promise<Summaries[Work] | undefined> {
  const following = follow();
  const { onMessage, messages } = following;
  const selection = selectionOf(flags);
  const load = async (): Promise<Job> => {
    const { loadJob, narrowJob } = await import("@seisq/pipeline");
    return narrowJob(await loadJob(file), selection);
  };
  // Threads load while the job does. A mistake in the job is told before any trouble with Redis.
  const checked = flags.redis ? await load() : undefined;
  const engine = await openEngine({
    redis: flags.redis,
    threads: flags.threads,
    taskTimeoutSeconds: flags.taskTimeout,
    onWarning: (message) => onMessage!(message, "warning"),
  });
  try {
    const [job, pipeline] = [checked ?? (await load()), await import("@seisq/pipeline")];
    const settings = { ...flags, ...following, signal: stopSignal().signal };
    return (await pipeline[work](engine, job, settings)) as Summaries[Work];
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
