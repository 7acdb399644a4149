import { runOn } from "@seisq/rules";
import type { Command } from "commander";
import { EXIT, print, printJson } from "../common/output.js";
import { summaryText } from "../jobs/follow.js";
import { addJobOptions, withJob, type JobFlags } from "../jobs/start.js";

async function run(file: string, flags: JobFlags): Promise<void> {
  const summary = await withJob(file, flags, runOn);
  if (!summary) return;
  if (!summary.ok) process.exitCode = EXIT.someFailed;
  if (flags.json) return printJson(summary);
  print(summaryText(summary));
  if (summary.failed > 0) print('"seisq report" on the output says why shards failed, and --retry tries them again.');
}

export function define(command: Command): void {
  addJobOptions(command.description("bring a job's outputs up to date")).action(run);
}
