import { loadCluster } from "@seisq/engine";
import type { Command } from "commander";
import { redisOption, type CommonFlags } from "../common/options.js";
import { print, printJson } from "../common/output.js";

export function define(command: Command): void {
  command
    .description("end a run on a cluster; what it has finished is kept")
    .argument("<run>", 'its id, as "seisq status" shows it')
    .addOption(redisOption("the cluster's Redis").makeOptionMandatory())
    .action(async (run: string, { redis, json }: CommonFlags & { redis: string }) => {
      await (await loadCluster()).cancelRun(redis, run);
      if (json) printJson({ cancelled: run });
      else print(`Run ${run} ends within a few seconds.`);
    });
}
