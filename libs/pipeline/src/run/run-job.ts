import { exportArchive, nameOfShard, RecipeAudit, type AccountRow } from "@seisq/archive";
import { counted, daySpan, idMatcher, messageOf, overlaps, SeisqError, someOf, type Finding } from "@seisq/core";
import type { Engine } from "../engine.js";
import type { Job } from "../job/job.js";
import type { Outlook, PlanSummary } from "../plan/outlook.js";
import { DayWork } from "./day-work.js";
import { runPass, type Work } from "./pass.js";
import { Run, type RunSettings } from "./run.js";
import type { RunSummary } from "./tally.js";

/** Runs that keep overlapping on a source that keeps changing would otherwise never end. */
const MAX_PASSES = 4;

async function loadWork(run: Run): Promise<Work> {
  return run.job.events ? (await import("../events/event-work.js")).EventWork.load(run) : new DayWork(run);
}

async function keepExport(run: Run): Promise<void> {
  const { job, archive, tally } = run;
  if (!job.export) return;
  const report = ({ message }: Finding): void => tally.say(message);
  try {
    const onFailure = ({ message }: Error): void => tally.say(message, "error");
    const { written, unchanged, removed, failed } = await exportArchive(archive, {
      ...job.export,
      inStep: true,
      report,
      onFailure,
    });
    const earlier = tally.summary.exported ?? { written: 0, removed: 0 };
    tally.summary.exported = {
      written: earlier.written + written,
      unchanged: Math.max(0, unchanged - earlier.written),
      removed: earlier.removed + removed,
      failed,
    };
    run.hasChanged ||= written + removed > 0;
  } catch (error) {
    tally.say(`the export to ${job.export.to} failed: ${messageOf(error)}`, "error");
  }
}

/** Counts the files that keep an earlier recipe. A plan leaves out those that the run would redo. */
async function countOutdated({ job, archive, account, tally, isDry, hasChanged }: Run): Promise<void> {
  if (job.output === undefined) return;
  const isWanted = idMatcher(job.channels);
  const isRedone = ({ id, day }: AccountRow): boolean => isDry && isWanted(id) && overlaps(daySpan(day), job.span);
  const flagged = await new RecipeAudit(archive, job.steps).flagRows(hasChanged ? await archive.account() : account);
  const names = flagged.filter((row) => !isRedone(row)).map(nameOfShard);
  tally.summary.outdated = names.length;
  if (names.length === 0) return;
  const advice = "a run that covers them redoes them, if their source is still there";
  tally.say(`${counted(names.length, "shard")} still made with an earlier recipe: ${someOf(names)}; ${advice}`);
}

async function completePass(run: Run): Promise<Outlook> {
  let outlook: Outlook | undefined;
  try {
    while (!outlook) outlook = await runPass(run, loadWork);
  } catch (error) {
    run.dispatcher.end(error);
    await run.closeAccount().catch(() => undefined); // The first failure is the one to tell.
    throw error;
  }
  await run
    .closeAccount()
    .catch((error: unknown) => run.tally.say(`the account could not be written: ${messageOf(error)}`, "error"));
  return outlook;
}

/**
 * Whether a later run has begun while this one was writing. That run's files win over this one's. But where it found
 * nothing to do, or removed a file, this run may since have put something older in place, and must look again.
 */
async function wasOvertaken({ archive, hasChanged, number }: Run): Promise<boolean> {
  return hasChanged && number > 0 && (await archive.runs.latest()) > number;
}

async function runPasses(run: Run): Promise<void> {
  await completePass(run);
  await keepExport(run);
  // What the other flags ask for has been done once.
  const { staged, prune, offline } = run.flags;
  run.flags = { staged, prune, offline };
  for (let pass = 1; pass < MAX_PASSES && (await wasOvertaken(run)); pass++) {
    try {
      await completePass(run);
    } catch (error) {
      if (!(error instanceof SeisqError) || error.code !== "bad-job") throw error;
      return run.tally.say(`another run began meanwhile, and this job can no longer run: ${error.message}`, "error");
    }
    await keepExport(run);
  }
  await countOutdated(run);
}

/** Brings a job's output up to date. A shard's failure is counted; only what keeps the whole run from going on is thrown. */
export async function runOn(engine: Engine, job: Job, settings: RunSettings = {}): Promise<RunSummary> {
  const run = new Run(job, engine, settings, false);
  await runPasses(run).finally(() => run.dispatcher.end(undefined));
  return run.tally.finish();
}

/** Says what a run would do, and writes nothing. */
export async function planOn(engine: Engine, job: Job, settings: RunSettings = {}): Promise<PlanSummary> {
  const run = new Run(job, engine, settings, true);
  const outlook = await completePass(run).finally(() => run.dispatcher.end(undefined));
  await countOutdated(run);
  return outlook.summary(run.tally.finish());
}
