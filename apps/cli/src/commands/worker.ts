import { STAGES, type Stage } from "@seisq/build";
import { InvalidArgumentError, type Command } from "commander";
import { listOf, logLevelOption, numberIn, redisOption, threadsOption, timeoutOption } from "../common/options.js";
import { stopSignal } from "../common/signals.js";

interface Flags {
  readonly redis: string;
  readonly threads?: number;
  readonly stages?: Stage[];
  readonly allowModules?: boolean;
  readonly taskTimeout?: number;
  readonly lease?: number;
  readonly metricsPort?: number;
  readonly metricsHost: string;
  readonly logLevel: string;
}

function stagesOf(text: string, earlier?: string[]): string[] {
  const stages = [...new Set(listOf(text, earlier))];
  if (stages.length > 0 && stages.every((stage) => (STAGES as readonly string[]).includes(stage))) return stages;
  throw new InvalidArgumentError(`The stages are ${STAGES.join(", ")}.`);
}

export function define(command: Command): void {
  command
    .description("take tasks from Redis until stopped; after SIGTERM it finishes its running tasks and exits")
    .addOption(redisOption("the cluster's Redis").makeOptionMandatory())
    .addOption(threadsOption())
    .option("--stages <names>", `take only these of ${STAGES.join(", ")}`, stagesOf)
    .option("--allow-modules", "run the Python and JavaScript files that steps and tables name")
    .addOption(timeoutOption())
    .option(
      "--lease <seconds>",
      "other workers take over this one's tasks once it has been silent for this long (default: 15)",
      numberIn(1, 3600),
    )
    .option("--metrics-port <port>", "serve /metrics and /health there", numberIn(0, 65_535, "whole number"))
    .option("--metrics-host <address>", "the address to serve them on", "127.0.0.1")
    .addOption(logLevelOption())
    .action(async (flags: Flags) => {
      const { stopped } = stopSignal();
      await (
        await import("@seisq/worker")
      ).runWorker({ ...flags, taskTimeoutSeconds: flags.taskTimeout, leaseSeconds: flags.lease }, stopped);
      process.exit(); // With Redis down, BullMQ's own connections would wait for it.
    });
}
