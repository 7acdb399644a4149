import { describeSteps, sameSteps, type RecipeStep } from "@seisq/archive";
import { SeisqError } from "@seisq/core";
import type { Run } from "./run.js";

/** Why a job's steps would make other files than those that the archive's steps have made. */
function differenceOf(held: readonly RecipeStep[], steps: readonly RecipeStep[]): string | undefined {
  if (!sameSteps(held, steps)) return `was made with ${describeSteps(held)}, but this job has ${describeSteps(steps)}`;
  const index = steps.findIndex(({ version }, at) => version !== held[at]!.version);
  if (index < 0) return undefined;
  const { name, version } = steps[index]!;
  return `was made with version ${held[index]!.version} of the step ${name}, but this seisq has only version ${version}`;
}

/** Refuses a job whose steps are not the archive's. With `store`, a new or replaced recipe is written down. */
export async function settleRecipe(run: Run, store: boolean): Promise<void> {
  const { job, archive, flags } = run;
  const held = (await archive.manifest())?.recipe.steps;
  if (held && !flags.replaceRecipe) {
    const difference = differenceOf(held, job.steps);
    if (difference === undefined) return;
    const advice = "Name another output, or give --replace-recipe to redo the archive";
    throw job.mistake(["steps"], `${archive.store.location} ${difference}. ${advice}`);
  }
  try {
    if (store) await archive.setRecipe({ steps: job.steps }, !held);
  } catch (error) {
    if (!(error instanceof SeisqError) || error.code !== "conflict") throw error;
    return settleRecipe(run, store); // Another run was first.
  }
}
