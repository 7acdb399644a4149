// One pass of a run: it reads the inputs, takes a run number in each output, and runs the job's rules.
//
// The run that read its inputs later must win. So a pass notes the latest number before it reads, and takes the next
// one afterwards. If another run has taken that number meanwhile, it is not known who read later, and the pass begins
// again, this time taking its number before it reads.
import type { AccessCheck } from "@seisq/build";
import { correlates } from "@seisq/job";
import { buildDays } from "../day/day-rule.js";
import type { Downloads } from "../download/downloads.js";
import { readRunInputs, type RunInputs, type Shards } from "../inputs/run-inputs.js";
import { accessToArchive } from "../run/command-runner.js";
import type { Run } from "../run/run.js";
import { SourceFiles } from "../run/source-files.js";
import { sweepHandoffs } from "../stages/handoff.js";
import { checkOutput, prepareOutput } from "./archive-checks.js";
import { checkUserFunctions } from "./function-checks.js";

async function loadShards(run: Run): Promise<Shards> {
  if (run.job.events) return (await import("../event/event-rule.js")).loadEvents(run);
  const build = correlates(run.job)
    ? (await import("../correlate/correlate-job.js")).buildDaysAndCorrelations
    : buildDays;
  return { span: run.job.span, otherParts: [], build: (inputs) => build(run, inputs) };
}

/** The whole of a job without an output. */
async function downloadOnly({ job, log }: Run, downloads: Downloads): Promise<void> {
  if (downloads.ids().length === 0)
    log.say(`no centre has a channel that matches ${job.channels!.join(", ")} at that time`);
  downloads.wantDays();
  await downloads.fetch();
}

function accessChecksOf({ isDry, outputs }: Run, { files, downloads }: RunInputs): AccessCheck[] {
  const written = outputs.map(({ archive }) => accessToArchive(archive));
  return [...files.accessChecks(), ...(isDry ? [] : [...(downloads ? [downloads.accessCheck()] : []), ...written])];
}

async function runPassOn(run: Run, files: SourceFiles): Promise<boolean> {
  const numbered = run.isDry ? [] : run.outputs;
  const isFirstTry = numbered.every(({ number }) => number === 0);
  for (const output of numbered) {
    const { runs } = output.archive;
    output.number = isFirstTry ? (await runs.latest()) + 1 : await runs.take(output.number);
  }

  // Every mistake in the job shows here, before anything is written.
  for (const output of run.outputs) await checkOutput(run, output);
  await checkUserFunctions(run);
  const shards = await loadShards(run);
  const inputs = await readRunInputs(run, files, shards.span, shards.otherParts);

  for (const { archive, number } of isFirstTry ? numbered : []) if (!(await archive.runs.tryTake(number))) return false;
  for (const output of numbered) await prepareOutput(run, output);
  for (const output of run.job.events ? [] : run.outputs) await output.findDroppedTables(run.log);
  await inputs.downloads?.prepare();
  await run.announce(accessChecksOf(run, inputs));

  if (run.outputs.length === 0) await downloadOnly(run, inputs.downloads!);
  else await shards.build(inputs);
  if (numbered.length > 0) await sweepHandoffs(run.cacheStore, run.id);
  return true;
}

/** Returns false if another run came between the reading and the numbering, so that the pass must begin again. */
export async function runPass(run: Run): Promise<boolean> {
  run.beginPass();
  const files = new SourceFiles(run);
  try {
    return await runPassOn(run, files);
  } finally {
    files.close();
  }
}
