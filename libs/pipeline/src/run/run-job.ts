import { exportArchive } from "@seisq/archive";
import { DAY_US, idMatcher, messageOf, type Finding, type Span } from "@seisq/core";
import type { Engine, Witness } from "../engine.js";
import type { Job, JobSource } from "../job/job.js";
import { loadMetadata } from "../metadata/load.js";
import { Outlook, type PlanSummary } from "../plan/outlook.js";
import { listSource, type Listing } from "../sources/list.js";
import { surveySource } from "../sources/survey.js";
import { sweepHandoffs } from "../stages/handoff.js";
import type { Order } from "../stages/order.js";
import { bindSteps, isSensorStep, MAX_MARGIN_US } from "../steps/recipe.js";
import { DayWork } from "./day-work.js";
import { settleRecipe } from "./recipe-check.js";
import { Run, type RunSettings } from "./run.js";
import type { Supply } from "./supply.js";
import type { RunSummary } from "./tally.js";

/** The shards of a job: its days, or its events. */
export interface Work {
  /** The time that it needs of the source, without margins. */
  readonly span: Span;
  /** Lists the archive. This comes before the source is listed, so that a generation is never newer than its inputs. */
  survey(): Promise<void>;
  /** Plans and, unless the run is dry, does what is to do. */
  perform(supply: Supply, order: Order, outlook: Outlook): Promise<void>;
}

async function loadInventory(run: Run): Promise<Supply["inventory"]> {
  if (run.job.metadata.length === 0) return undefined;
  const { inventory, errors, warnings } = await loadMetadata(run.job);
  run.metadataInDoubt = errors.length > 0;
  for (const message of errors) run.tally.say(message, "error");
  for (const message of warnings) run.tally.say(message);
  return inventory;
}

function listFor(run: Run, source: Exclude<JobSource, { kind: "fdsn" }>, span: Span): Promise<Listing[]> {
  const { channels, steps } = run.job;
  const joins = bindSteps(steps).some(({ step }) => isSensorStep(step));
  const hasId = idMatcher(
    joins ? channels?.map((pattern) => pattern.replace(/^((?:[^.]*\.){3}.*)[^*]$/, "$1?")) : channels,
  );
  const reachUs = MAX_MARGIN_US + DAY_US;
  const hasStation = idMatcher(channels?.map((pattern) => pattern.split(".").slice(0, 2).join(".")));
  return listSource(
    run.job,
    source,
    { hasId, hasStation, span: { startUs: span.startUs - reachUs, endUs: span.endUs + reachUs } },
    (message) => run.readError(message),
  );
}

async function keepExport({ job, archive, tally }: Run): Promise<void> {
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
    tally.summary.exported = { written, unchanged, removed, failed };
  } catch (error) {
    tally.say(`the export to ${job.export.to} failed: ${messageOf(error)}`, "error");
  }
}

async function carryOut(run: Run): Promise<Outlook> {
  const { job, archive, tally, isDry } = run;
  await settleRecipe(run, false);
  run.account = await archive.account();
  const work: Work = job.events
    ? await (await import("../events/event-work.js")).EventWork.load(run)
    : new DayWork(run);
  await work.survey();
  const given = await loadInventory(run);
  const downloads =
    job.source.kind === "fdsn"
      ? await (await import("../download/downloads.js")).Downloads.open(run, job.source, work.span)
      : undefined;
  const listings = job.source.kind === "fdsn" ? [downloads!.listing] : await listFor(run, job.source, work.span);

  // Every mistake in the job has shown by now, and nothing has been written.
  const steps = await settleRecipe(run, !isDry);
  await downloads?.prepare();
  const needs: Witness[] = listings.flatMap(({ root, objects }) => (objects[0] ? { root, key: objects[0].key } : []));
  if (!isDry && downloads) needs.push({ root: { location: downloads.ledgerLocation }, key: "seisq.json" });
  if (!isDry) needs.push({ root: { location: archive.store.location }, key: "seisq.json" });
  await run.engine.begin?.({ id: run.id, job: job.name, needs });
  const outlook = new Outlook();
  if (job.output === undefined) {
    await downloads!.alone(outlook);
    return outlook;
  }

  const { source, catalog } = await surveySource(run, listings);
  if (run.flags.prune && !run.prunes)
    tally.say("nothing is pruned, because a part of the source or its metadata is damaged or could not be read");
  const { modules, products } = job;
  const order = {
    runId: run.id,
    output: job.output,
    steps,
    modules,
    products,
    prune: run.prunes,
    mayWithdraw: !run.metadataInDoubt,
  };
  try {
    await work.perform({ source, catalog, inventory: given ?? downloads?.inventory, downloads }, order, outlook);
  } finally {
    if (downloads) await catalog.save();
  }
  if (!isDry) await sweepHandoffs(archive.store, run.id);
  return outlook;
}

async function conduct(run: Run): Promise<Outlook> {
  let outlook: Outlook;
  try {
    outlook = await carryOut(run);
  } catch (error) {
    run.dispatcher.end(error);
    await run.closeAccount().catch(() => undefined); // The first failure is the one to tell.
    throw error;
  }
  run.dispatcher.end(undefined);
  await run
    .closeAccount()
    .catch((error: unknown) => run.tally.say(`the account could not be written: ${messageOf(error)}`, "error"));
  return outlook;
}

/** Brings a job's output up to date. A shard's failure is counted; only what keeps the whole run from going on is thrown. */
export async function runOn(engine: Engine, job: Job, settings: RunSettings = {}): Promise<RunSummary> {
  const run = new Run(job, engine, settings, false);
  await conduct(run);
  await keepExport(run);
  return run.tally.finish();
}

/** Says what a run would do, and writes nothing. */
export async function planOn(engine: Engine, job: Job, settings: RunSettings = {}): Promise<PlanSummary> {
  const run = new Run(job, engine, settings, true);
  return (await conduct(run)).summary(run.tally.finish());
}
