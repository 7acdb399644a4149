import type { SchedulerSettings } from "@seisq/scheduler";
import type { Command } from "commander";
import { logLevelOption, redisOption } from "../common/options.js";
import { stopSignal } from "../common/signals.js";

export function define(command: Command): void {
  command
    .description("run job files on their schedule, until stopped; workers do the work")
    .argument("<jobs...>", 'job files with a "schedule"')
    .addOption(redisOption("the cluster's Redis").makeOptionMandatory())
    .option("--now", "also run each job once at the start")
    .option("--staged", "as for run")
    .option("--prune", "as for run")
    .addOption(logLevelOption())
    .action(async (files: string[], flags: SchedulerSettings) => {
      const { stopped } = stopSignal();
      await (await import("@seisq/scheduler")).runScheduler(files, flags, stopped);
      process.exit(); // With Redis down, BullMQ's own connections would wait for it.
    });
}
