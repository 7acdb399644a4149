// One pass of a run: it reads the inputs, takes a run number, lists the archive, and does what is to do.
//
// The run that read its inputs later must win. So a pass notes the latest number before it reads, and takes the next
// one afterwards. If another run has taken that number meanwhile, it is not known who read later, and the pass begins
// again, this time with its number in hand.
import { checkExport } from "@seisq/archive";
import { DAY_US, idMatcher, SeisqError, type Span } from "@seisq/core";
import type { Downloads } from "../download/downloads.js";
import type { Witness } from "../engine.js";
import type { JobSource } from "../job/job.js";
import { loadMetadata } from "../metadata/load.js";
import { Outlook } from "../plan/outlook.js";
import { listSource, type Listing } from "../sources/list.js";
import { Ownership, type OwnPart } from "../sources/ownership.js";
import type { SourceIndex } from "../sources/source-index.js";
import { surveySource } from "../sources/survey.js";
import { sweepHandoffs } from "../stages/handoff.js";
import type { Order } from "../stages/order.js";
import { bindSteps, isSensorStep, MAX_MARGIN_US } from "../steps/recipe.js";
import { settleRecipe } from "./recipe-check.js";
import type { Run } from "./run.js";
import type { Supply } from "./supply.js";

/** The shards of a job: its days, or its events. */
export interface Work {
  /** The time that it needs of the source, without margins. */
  readonly span: Span;
  /** What it reads besides the source: an event job's catalogue. */
  readonly ownParts: readonly OwnPart[];
  /** Lists the archive, and gives the highest generation that it has seen. */
  survey(): Promise<number>;
  /** Plans and, unless the run is dry, does what is to do. */
  perform(supply: Supply, order: Order, outlook: Outlook): Promise<void>;
  /** Lists the archive again, and clears away the files that newer ones have superseded. */
  tidy(): Promise<void>;
}

interface Inputs {
  readonly work: Work;
  readonly inventory: Supply["inventory"];
  readonly downloads: Downloads | undefined;
  readonly listings: readonly Listing[];
}

async function loadInventory(run: Run): Promise<Supply["inventory"]> {
  if (run.job.metadata.length === 0) return undefined;
  const { inventory, errors, warnings } = await loadMetadata(run.job);
  run.metadataInDoubt = errors.length > 0;
  for (const message of errors) run.tally.say(message, "error");
  for (const message of warnings) run.tally.say(message);
  return inventory;
}

async function listFor(run: Run, source: Exclude<JobSource, { kind: "fdsn" }>, span: Span): Promise<Listing[]> {
  const { channels, steps } = run.job;
  const joins = bindSteps(steps).some(({ step }) => isSensorStep(step));
  const hasId = idMatcher(
    joins ? channels?.map((pattern) => pattern.replace(/^((?:[^.]*\.){3}.*)[^*]$/, "$1?")) : channels,
  );
  const reachUs = MAX_MARGIN_US + DAY_US;
  const hasStation = idMatcher(channels?.map((pattern) => pattern.split(".").slice(0, 2).join(".")));
  const listings = await listSource(
    run.job,
    source,
    { hasId, hasStation, span: { startUs: span.startUs - reachUs, endUs: span.endUs + reachUs } },
    {
      onError: (message) => run.readError(message),
      onVanished: (path) => run.noteVanished(path),
      prunes: !!run.flags.prune,
    },
  );
  const { files, passedOver } = run.tally.summary;
  passedOver.files = listings.flatMap(({ misnamedFiles = [] }) => misnamedFiles);
  files.listed = files.passedOver = passedOver.files.length;
  passedOver.folders = [...new Set(listings.flatMap(({ writtenFolders = [] }) => writtenFolders))];
  return listings;
}

async function checkJobExport({ job, archive }: Run): Promise<void> {
  if (!job.export) return;
  await checkExport(archive, job.export).catch((error: unknown) => {
    throw error instanceof SeisqError && !error.retryable ? job.mistake(["export"], error.message) : error;
  });
}

/** Every mistake in the job shows here, before anything is written. */
async function readInputs(run: Run, loadWork: (run: Run) => Promise<Work>): Promise<Inputs> {
  const { source } = run.job;
  await settleRecipe(run, false);
  await checkJobExport(run);
  const work = await loadWork(run);
  const inventory = await loadInventory(run);
  if (source.kind !== "fdsn")
    return { work, inventory, downloads: undefined, listings: await listFor(run, source, work.span) };
  const downloads = await (await import("../download/downloads.js")).Downloads.open(run, source, work.span);
  return { work, inventory: inventory ?? downloads.inventory, downloads, listings: [downloads.listing] };
}

/** Lists the archive. Returns false if a run with a higher number has written to it, and so has read later. */
async function surveyArchive(run: Run, work: Work): Promise<boolean> {
  const { archive } = run;
  // A file is committed before its row, so in this order no row is seen without its file.
  run.account = await archive.account();
  const highest = Math.max(run.account.latestRun, await work.survey());
  if (run.isDry || highest < run.number) return true;
  // The first release numbered each shard's files by itself, and the numbers of runs may have been deleted.
  const isLatest = (await archive.runs.latest()) === run.number;
  run.number = highest + 1;
  return isLatest && archive.runs.tryTake(run.number);
}

async function ownPartsOf(
  { listings, downloads, work }: Inputs,
  source: SourceIndex,
  prunes: boolean,
): Promise<OwnPart[]> {
  const parts: OwnPart[] = [];
  for (const [entry, listing] of listings.entries()) {
    const isEmpty = prunes && !source.rootsWithSamples.has(entry) && !(await listing.hasOtherWaveforms());
    parts.push({ location: listing.location, centres: downloads?.centres, isEmpty, listing });
  }
  return [...parts, ...work.ownParts];
}

async function announce(run: Run, { listings, downloads }: Inputs): Promise<void> {
  const needs: Witness[] = listings.flatMap(({ root, objects }) => (objects[0] ? { root, key: objects[0].key } : []));
  if (!run.isDry && downloads) needs.push({ root: { location: downloads.ledgerLocation }, key: "seisq.json" });
  if (!run.isDry) needs.push({ root: { location: run.archive.store.location }, key: "seisq.json" });
  await run.announce(needs);
}

async function makeShards(run: Run, output: string, inputs: Inputs, outlook: Outlook): Promise<void> {
  const { work, inventory, downloads, listings } = inputs;
  const { source, catalog } = await surveySource(run, listings);
  if (run.flags.prune && !run.prunes)
    run.tally.say("nothing is pruned, because a part of the source or its metadata is damaged or could not be read");
  const ownership = new Ownership(run, source, await ownPartsOf(inputs, source, run.prunes));
  const { steps, modules, products } = run.job;
  const order = { runId: run.id, output, steps, modules, products, mayWithdraw: !run.metadataInDoubt };
  try {
    await work.perform({ source, catalog, ownership, inventory, downloads }, order, outlook);
  } finally {
    if (downloads) await catalog.save();
  }
  // The tasks of an earlier run, which may have been killed, can have committed files of any shard meanwhile.
  if (run.hasChanged) await work.tidy();
  if (!run.isDry) await sweepHandoffs(run.archive.store, run.id);
}

/** Gives undefined if another run came between, and the pass must begin again. */
export async function runPass(run: Run, loadWork: (run: Run) => Promise<Work>): Promise<Outlook | undefined> {
  const { job, archive, isDry } = run;
  const isNumbered = !isDry && job.output !== undefined;
  const isFirst = run.number === 0;
  run.beginPass();
  if (isNumbered) run.number = isFirst ? (await archive.runs.latest()) + 1 : await archive.runs.take(run.number);
  const inputs = await readInputs(run, loadWork);
  if (isNumbered && isFirst && !(await archive.runs.tryTake(run.number))) return undefined;
  await settleRecipe(run, !isDry);
  if (job.output !== undefined && !(await surveyArchive(run, inputs.work))) return undefined;
  await inputs.downloads?.prepare();
  await announce(run, inputs);
  const outlook = new Outlook();
  await (job.output === undefined ? inputs.downloads!.alone(outlook) : makeShards(run, job.output, inputs, outlook));
  return outlook;
}
