// What must hold of an output before a run may write to it.
import {
  checkExport,
  describeSteps,
  eventFiles,
  mayHaveOutdatedFiles,
  nameOfShard,
  noteNoOutdatedFiles,
  RecipeAudit,
  replaceRecipe,
  sameSteps,
  upgradeArchive,
  type AccountRow,
} from "@seisq/archive";
import { counted, daySpan, hasCode, idFilter, overlaps, SeisqError, type RecipeStep } from "@seisq/core";
import type { OutputRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";

const EXAMPLES = 3;

/** Why a job's steps would make other files than those that the archive's steps have made. */
function differenceOf(stored: readonly RecipeStep[], steps: readonly RecipeStep[]): string | undefined {
  if (!sameSteps(stored, steps))
    return `was made with ${describeSteps(stored)}, but this job has ${describeSteps(steps)}`;
  const index = steps.findIndex(({ version }, at) => version !== stored[at]!.version);
  if (index < 0) return undefined;
  const { name, version } = steps[index]!;
  return `was made with version ${stored[index]!.version} of the step ${name}, but this seisq has only version ${version}`;
}

/** Refuses a job whose steps are not the archive's, unless they are to replace them. Returns what must be written. */
async function checkRecipe(
  { job, flags }: Run,
  { archive, config }: OutputRun,
): Promise<"first" | "replacement" | "nothing"> {
  const stored = (await archive.manifest())?.recipe.steps;
  if (!stored) return "first";
  const difference = differenceOf(stored, config.steps);
  if (difference === undefined) return "nothing";
  if (flags.replaceRecipe) return "replacement";
  const advice = "Name another output, or give --replace-recipe to redo the archive";
  throw job.mistake([...config.path, "steps"], `${archive.store.location} ${difference}. ${advice}`);
}

/** Stored waveforms would silently grow stale beside an account that describes newer samples. */
async function checkStoresNothing({ job }: Run, { archive, config }: OutputRun): Promise<void> {
  const holdsWaveforms = !(await archive.files().next()).done || (await eventFiles(archive.store)).length > 0;
  if (!holdsWaveforms) return;
  const advice = 'Name another output, or remove them with "seisq rm"';
  throw job.mistake([...config.path, "store"], `${archive.store.location} holds waveforms. ${advice}`);
}

/** Throws if the job cannot be run on an output. It writes nothing. */
export async function checkOutput(run: Run, output: OutputRun): Promise<void> {
  const { archive, config } = output;
  await checkRecipe(run, output);
  if (!config.storesWaveforms) await checkStoresNothing(run, output);
  if (!config.export) return;
  const isOfCorrelations = !config.storesWaveforms || config.export.stack !== undefined;
  await checkExport(archive, config.export, isOfCorrelations).catch((error: unknown) => {
    throw error instanceof SeisqError && !error.retryable
      ? run.job.mistake([...config.path, "export"], error.message)
      : error;
  });
}

/** Makes an output's archive or gives it the job's recipe, and brings it to the present format. */
export async function prepareOutput(run: Run, output: OutputRun): Promise<void> {
  const { archive, config } = output;
  const recipe = { steps: config.steps };
  const needed = await checkRecipe(run, output);
  try {
    if (needed === "first") await archive.setRecipe(recipe, true);
    if (needed === "replacement") await replaceRecipe(archive, recipe);
  } catch (error) {
    if (!hasCode(error, "conflict")) throw error;
    return prepareOutput(run, output); // Another run has made the archive meanwhile.
  }
  await upgradeArchive(archive);
}

/** Counts the files that keep an earlier recipe. A plan leaves out those that the run would redo. */
export async function countOutdated(
  { job, log, isDry, flags }: Run,
  { archive, config, number }: OutputRun,
): Promise<void> {
  if (!flags.replaceRecipe && !(await mayHaveOutdatedFiles(archive))) return;
  const filters = [job, config].map(idFilter);
  const isRedone = ({ id, day }: AccountRow): boolean =>
    isDry && (id === "" || filters.every((passes) => passes(id))) && overlaps(daySpan(day), job.span);
  const audit = new RecipeAudit(archive, config.steps);
  const examples: string[] = [];
  let count = 0;
  for await (const part of (await archive.days.account.open()).parts()) {
    const outdated = (await audit.flagRows(part)).filter((row) => !isRedone(row));
    count += outdated.length;
    examples.push(...outdated.slice(0, EXAMPLES - examples.length).map(nameOfShard));
  }
  log.outdated += count;
  if (count === 0) {
    // A later run may be replacing the recipe again just now.
    if (!isDry && (await archive.runs.latest()) === number) await noteNoOutdatedFiles(archive);
    return;
  }
  const names =
    examples.join(", ") + (count > examples.length ? ` and ${counted(count - examples.length, "more", "more")}` : "");
  const advice = "a run that covers them redoes them, if their source is still there";
  log.say(`${counted(count, "shard")} still made with an earlier recipe: ${names}; ${advice}`);
}
