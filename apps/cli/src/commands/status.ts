import { progressText } from "@seisq/build";
import { formatBytes, table } from "@seisq/core";
import { loadCluster } from "@seisq/engine";
import type { Command } from "commander";
import { redisOption, type CommonFlags } from "../common/options.js";
import { print, printJson } from "../common/output.js";

async function show({ redis, json }: CommonFlags & { redis: string }): Promise<void> {
  const status = await (await loadCluster()).clusterStatus(redis);
  if (json) return printJson(status);
  const { queues, workers, runs } = status;
  const workerRows = workers.map((worker) =>
    [
      worker.id,
      worker.version,
      worker.threads,
      worker.stages.join(),
      worker.active,
      worker.done,
      worker.failed,
      formatBytes(worker.rssBytes),
    ].map(String),
  );
  const runRows = runs.map(({ id, job, host, started, progress }) => [
    id,
    job,
    host,
    started,
    progress ? progressText(progress) : "planning",
  ]);
  print(
    table([
      ["queue", "waiting", "active"],
      ...queues.map(({ name, waiting, active }) => [name, `${waiting}`, `${active}`]),
    ]),
  );
  print(
    `\n${workers.length > 0 ? table([["worker", "version", "threads", "stages", "active", "done", "failed", "memory"], ...workerRows]) : "No worker is listening."}`,
  );
  print(
    `\n${runs.length > 0 ? table([["run", "job", "host", "started", "progress"], ...runRows]) : "No run is going on."}`,
  );
}

export function define(command: Command): void {
  command
    .description("show a cluster's queues, workers and runs")
    .addOption(redisOption("the cluster's Redis").makeOptionMandatory())
    .action(show);
}
