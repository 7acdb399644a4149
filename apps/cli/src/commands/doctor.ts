import type { Check } from "@seisq/build";
import { counted } from "@seisq/core";
import { loadCluster } from "@seisq/engine";
import { diagnose } from "@seisq/rules";
import type { Command } from "commander";
import { redisOption, type CommonFlags } from "../common/options.js";
import { EXIT, print, printJson } from "../common/output.js";
import { jobArgument, jobFrom } from "../jobs/start.js";

const LABELS = { ok: "ok     ", warning: "warning", failed: "FAILED " };

const lineOf = ({ state, subject, message, remedy }: Check): string =>
  `${LABELS[state]} ${subject}: ${message}${remedy ? `. Remedy: ${remedy}` : ""}`;

async function doctor(file: string, { redis, json }: CommonFlags & { redis?: string }): Promise<void> {
  const job = await jobFrom(file, {});
  const checks: Check[] = [];
  await diagnose(job, redis ? (await loadCluster()).doctorFor(redis) : undefined, (check) => {
    checks.push(check);
    if (!json) print(lineOf(check));
  });
  const failed = checks.filter(({ state }) => state === "failed").length;
  if (json) printJson({ ok: failed === 0, checks });
  else print(failed > 0 ? `${failed} of ${counted(checks.length, "check")} failed.` : "The job can run.");
  // A server that has not answered in time may still hold a connection open.
  process.stdout.write("", () => process.exit(failed > 0 ? EXIT.someFailed : EXIT.done));
}

export function define(command: Command): void {
  command
    .description("try the job's source, outputs, centres and cluster, and say how to mend what fails; change no data")
    .addArgument(jobArgument())
    .addOption(redisOption("also try this Redis and its workers"))
    .action(doctor);
}
