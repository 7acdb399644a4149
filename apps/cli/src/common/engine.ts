// What the commands share that have tasks run in a pool of threads, or on a cluster.
import { ProgressMeter, progressText } from "@seisq/build";
import { openEngine } from "@seisq/engine";
import type { Engine } from "@seisq/rules";
import { Option, type Command } from "commander";
import type { Messages } from "./messages.js";
import { threadsOption } from "./options.js";

export interface EngineFlags {
  readonly threads?: number;
  readonly redis?: string;
  readonly taskTimeout?: number;
}

/** SEISQ_REDIS_URL does not apply to these commands, since their paths often exist only on this machine. */
export function addEngineOptions(command: Command): Command {
  return command
    .addOption(threadsOption())
    .addOption(new Option("--redis <url>", "have the workers on this Redis do the work, as in redis://host:6379"));
}

/** Opens the engine that the flags ask for, and closes it after the work. */
export async function withEngine<T>(
  flags: EngineFlags,
  messages: Messages,
  work: (engine: Engine) => Promise<T>,
): Promise<T> {
  const engine = await openEngine({
    redis: flags.redis,
    threads: flags.threads,
    taskTimeoutSeconds: flags.taskTimeout,
    ownsProcess: true,
    onWarning: (message) => messages.report({ kind: "warning", message }),
  });
  try {
    return await work(engine);
  } finally {
    messages.close();
    await engine.close();
  }
}

/** A meter that shows its progress on stderr, and on the cluster's status if there is one. */
export function meterFor(engine: Engine, messages: Messages, phase: string, unit: string): ProgressMeter {
  return new ProgressMeter(phase, unit, (counts) => {
    const progress = { ...counts, failed: messages.errors.length };
    engine.show?.(progress);
    messages.progress(() => progressText(progress, process.stderr.isTTY));
  });
}
