import { counted, formatBytes, formatDuration } from "@seisq/core";
import { planOn, type PlanSummary } from "@seisq/rules";
import type { Command } from "commander";
import { EXIT, print, printJson } from "../common/output.js";
import { passedOverLines, remarks } from "../jobs/follow.js";
import { addJobOptions, withJob, type JobFlags } from "../jobs/start.js";

const REASONS_SHOWN = 40;

function correlationLines(plan: NonNullable<PlanSummary["correlations"]>): string[] {
  const { pairs, todo, unchanged, stacks, dvv, cpuSeconds, bytes, spectraBytes } = plan;
  const others = remarks({ "stacks at most": stacks, "changes of velocity at most": dvv });
  const lines = [
    `Correlations of ${counted(pairs, "pair")}: ${[`${counted(todo, "pair-day")} to do`, `${unchanged} unchanged`, ...others].join(", ")}.`,
  ];
  const spectra =
    spectraBytes > 0
      ? ` Meanwhile the archive holds the spectra of a few days, at ${formatBytes(spectraBytes)} a day.`
      : "";
  if (cpuSeconds > 0)
    lines.push(
      `That takes about ${formatDuration(cpuSeconds)} of CPU time, and writes about ${formatBytes(bytes)}.${spectra}`,
    );
  return lines;
}

async function plan(file: string, flags: JobFlags): Promise<void> {
  const summary = await withJob(file, flags, planOn);
  if (!summary) return;
  if (summary.errors.length > 0) process.exitCode = EXIT.someFailed;
  if (flags.json) return printJson(summary);
  const { todo, unchanged, absent, restricted, orphaned, removed, failed, bytes, downloads } = summary;
  const others = remarks({
    absent,
    restricted,
    orphaned,
    "to remove": removed,
    "failed before": failed,
    "left to other sources": summary.spared,
  });
  print(`Shards: ${[`${todo} to do`, `${unchanged} unchanged`, ...others].join(", ")}.`);
  for (const [name, table] of Object.entries(summary.tables ?? {}))
    print(`Table ${name}: ${counted(table.todo, "day")} to do, ${table.unchanged} unchanged.`);
  if (bytes > 0) print(`They read about ${formatBytes(bytes)} of the source.`);
  for (const line of summary.correlations ? correlationLines(summary.correlations) : []) print(line);
  if (downloads?.days)
    print(
      `Downloads: ${counted(downloads.days, "channel-day")} in about ${counted(downloads.requests, "request")}, about ${formatBytes(downloads.bytes)}.`,
    );
  for (const line of passedOverLines(summary.passedOver)) print(line);
  // Changed shards are listed before new ones, because they are the ones that a reader does not expect.
  const reasons = summary.reasons.toSorted(
    (a, b) => Number(["new", "download"].includes(a.cause)) - Number(["new", "download"].includes(b.cause)),
  );
  for (const { text } of reasons.slice(0, REASONS_SHOWN)) print(`  ${text}`);
  if (reasons.length > REASONS_SHOWN) print(`  and ${reasons.length - REASONS_SHOWN} more, which --json lists`);
}

export function define(command: Command): void {
  addJobOptions(command.description("say what run would do, why, and how large it is; write nothing")).action(plan);
}
