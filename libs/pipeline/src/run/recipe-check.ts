import type { RecipeStep } from "@seisq/archive";
import { SeisqError } from "@seisq/core";
import { describeSteps, sameSteps } from "../steps/recipe.js";
import type { Run } from "./run.js";

/**
 * The steps to run, once they are known to be the archive's. They keep the versions that the archive was made with,
 * so that an upgrade redoes nothing unasked. With `store`, a new or replaced recipe is written down.
 */
export async function settleRecipe(run: Run, store: boolean): Promise<readonly RecipeStep[]> {
  const { job, archive, flags } = run;
  const held = (await archive.manifest())?.recipe.steps;
  if (held && !flags.replaceRecipe) {
    if (sameSteps(held, job.steps)) return job.steps.map((step, index) => ({ ...step, version: held[index]!.version }));
    const change = `${archive.store.location} was made with ${describeSteps(held)}, but this job has ${describeSteps(job.steps)}`;
    throw job.mistake(["steps"], `${change}. Name another output, or give --replace-recipe to redo the archive`);
  }
  try {
    if (store) await archive.setRecipe({ steps: job.steps }, !held);
  } catch (error) {
    if (!(error instanceof SeisqError) || error.code !== "conflict") throw error;
    return settleRecipe(run, store); // Another run was first.
  }
  return job.steps;
}
