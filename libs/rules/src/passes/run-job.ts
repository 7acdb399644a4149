import type { ExportRequest } from "@seisq/archive";
import type { AccessCheck } from "@seisq/build";
import { hasCode, messageOf } from "@seisq/core";
import type { AlertSettings, Job } from "@seisq/job";
import type { ExportResult } from "../export/export-config.js";
import type { OutputRun } from "../run/output-run.js";
import type { PlanSummary } from "../run/plan-summary.js";
import type { RunSummary } from "../run/run-summary.js";
import { Run, type Engine, type RunSettings } from "../run/run.js";
import { countOutdated } from "./archive-checks.js";
import { runPass } from "./pass.js";

/** Runs that keep overlapping on a source that keeps changing would otherwise never end. */
const MAX_PASSES = 4;

async function closeAccounts(run: Run): Promise<void> {
  for (const dataset of run.accounts) {
    await dataset
      .closeAccount()
      .catch((error: unknown) => run.log.say(`the account could not be written: ${messageOf(error)}`, "error"));
  }
}

async function completePass(run: Run): Promise<void> {
  try {
    for (let isDone = false; !isDone;) isDone = await runPass(run);
  } catch (error) {
    run.dispatcher.end(error);
    throw error;
  } finally {
    await closeAccounts(run);
  }
}

async function exportOutput(run: Run, output: OutputRun, request: ExportRequest): Promise<ExportResult | undefined> {
  const { log } = run;
  const { exportWith } = await import("../export/export-archive.js");
  const runner = {
    engine: run.engine,
    signal: run.dispatcher.signal,
    announce: (needs: AccessCheck[]) => run.announce(needs),
  };
  try {
    const result = await exportWith(runner, output.archive, {
      ...request,
      inStep: true,
      redone: run.flags.redo ? { channels: run.job.channels, span: run.job.span } : undefined,
      meter: log.meter("exporting", run.job.events ? "events" : "shards"),
      report: ({ message }) => log.say(message),
      onFailure: ({ message }) => log.say(message, "error"),
    });
    output.hasChanged ||= result.written + result.removed > 0;
    return result;
  } catch (error) {
    run.dispatcher.signal.throwIfAborted();
    log.say(`the export to ${request.to} failed: ${messageOf(error)}`, "error");
    return undefined;
  }
}

/** Brings the exports of all outputs in step. What an earlier pass has written is not counted as unchanged. */
async function exportOutputs(run: Run): Promise<void> {
  const results: ExportResult[] = [];
  for (const output of run.outputs) {
    const result = output.config.export && (await exportOutput(run, output, output.config.export));
    if (result) results.push(result);
  }
  if (results.length === 0) return;
  const sum = (name: "written" | "unchanged" | "removed" | "failed"): number =>
    results.reduce((total, result) => total + result[name], 0);
  const earlier = run.log.exported ?? { written: 0, removed: 0 };
  run.log.exported = {
    written: earlier.written + sum("written"),
    unchanged: Math.max(0, sum("unchanged") - earlier.written),
    removed: earlier.removed + sum("removed"),
    failed: sum("failed"),
  };
}

async function alertOn(run: Run, output: OutputRun, settings: AlertSettings): Promise<void> {
  const { log } = run;
  const { updateAlerts } = await import("../alerts/update-alerts.js");
  try {
    const { open, opened, closed } = await updateAlerts(run, output, settings);
    const others = log.alerts ?? { open: 0, opened: 0, closed: 0 };
    log.alerts = { open: others.open + open, opened: others.opened + opened, closed: others.closed + closed };
  } catch (error) {
    run.dispatcher.signal.throwIfAborted();
    log.say(`the alerts of ${output.config.location} could not be brought up to date: ${messageOf(error)}`, "error");
  }
}

async function needsAnotherPass(run: Run): Promise<boolean> {
  for (const output of run.outputs) if (await output.wasOvertaken()) return true;
  return run.needsAnotherPass;
}

async function runPasses(run: Run): Promise<void> {
  await completePass(run);
  await exportOutputs(run);
  // What the other flags ask for has been done once.
  const { staged, prune, offline } = run.flags;
  run.flags = { staged, prune, offline };
  for (let pass = 1; pass < MAX_PASSES && (await needsAnotherPass(run)); pass++) {
    try {
      await completePass(run);
    } catch (error) {
      if (!hasCode(error, "bad-job")) throw error;
      return run.log.say(`another run began meanwhile, and this job can no longer run: ${error.message}`, "error");
    }
    await exportOutputs(run);
  }
  for (const output of run.outputs) {
    await countOutdated(run, output);
    if (output.config.alerts) await alertOn(run, output, output.config.alerts);
  }
}

/** Brings a job's outputs up to date. A shard's failure is counted; only what keeps the whole run from going on is thrown. */
export async function runOn(engine: Engine, job: Job, settings: RunSettings = {}): Promise<RunSummary> {
  const run = new Run(job, engine, settings, false);
  try {
    await runPasses(run);
    const summary = run.summary();
    const { ok, done, failed } = summary;
    engine.showOutcome?.({ outcome: ok ? "succeeded" : "failed", shards: { done, failed } });
    return summary;
  } catch (error) {
    const isCancelled = hasCode(error, "cancelled");
    if (!isCancelled) engine.showError?.(messageOf(error));
    engine.showOutcome?.({ outcome: isCancelled ? "cancelled" : "failed" });
    throw error;
  } finally {
    run.dispatcher.end(undefined);
  }
}

/** Says what a run would do, and writes nothing. */
export async function planOn(engine: Engine, job: Job, settings: RunSettings = {}): Promise<PlanSummary> {
  const run = new Run(job, engine, settings, true);
  await completePass(run).finally(() => run.dispatcher.end(undefined));
  for (const output of run.outputs) await countOutdated(run, output);
  return run.todo.summary(run.summary(), job.events ? "event" : "day");
}
