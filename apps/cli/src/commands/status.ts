import { progressText } from "@seisq/build";
import { formatBytes, outcomeText, stalledText, table } from "@seisq/core";
import { loadCluster } from "@seisq/engine";
import type { Command } from "commander";
import { redisOption, type CommonFlags } from "../common/options.js";
import { print, printJson } from "../common/output.js";

async function show({ redis, json }: CommonFlags & { redis: string }): Promise<void> {
  const status = await (await loadCluster()).clusterStatus(redis);
  if (json) return printJson(status);
  const { queues, workers, runs, recentRuns } = status;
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
  const runRows = runs.map(({ id, job, host, started, progress, stalled }) => [
    id,
    job,
    host,
    started,
    stalled === undefined ? (progress ? progressText(progress) : "planning") : stalledText(stalled, progress),
  ]);
  const recentRows = recentRuns.map((run) => [run.id, run.job, run.ended, outcomeText(run)]);
  print(
    table([
      ["queue", "tasks waiting", "tasks active"],
      ...queues.map(({ name, waiting, active }) => [name, `${waiting}`, `${active}`]),
    ]),
  );
  print(
    `\n${workers.length > 0 ? table([["worker", "version", "threads", "stages", "tasks active", "tasks done", "tasks failed", "memory"], ...workerRows]) : "No worker is listening."}`,
  );
  print(
    `\n${runs.length > 0 ? table([["run", "job", "host", "started", "progress"], ...runRows]) : "No run is going on."}`,
  );
  if (recentRows.length > 0) print(`\n${table([["recent run", "job", "ended", "outcome"], ...recentRows])}`);
}

export function define(command: Command): void {
  command
    .description("show a cluster's queues, workers and runs, and how its latest runs ended")
    .addOption(redisOption("the cluster's Redis").makeOptionMandatory())
    .action(show);
}
