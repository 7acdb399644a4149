import type { RecipeStep } from "@seisq/core";
import { STEPS } from "@seisq/steps";
import * as z from "zod";
import { channelFilterKeys } from "./fields.js";
import { checked, MAX_MISTAKES, suggest, type JobPath, type Mistake } from "./mistakes.js";
import type { TableFields } from "./schema.js";

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Through JSON, so that a step equals what an archive has stored of it. */
const asStored = (step: object): RecipeStep => JSON.parse(JSON.stringify(step)) as RecipeStep;

const stepFilter = z.object(channelFilterKeys);

function checkStep(item: unknown, at: JobPath, mistakes: Mistake[]): RecipeStep | undefined {
  const refuse = (message: string, ...keys: string[]): undefined =>
    void mistakes.push({ path: [...at, ...keys], message });
  const [first, second] = Object.entries(typeof item === "string" ? { [item]: null } : isMap(item) ? item : {});
  if (!first)
    return refuse('a step is a name, as in "- demean", or a name with options, as in "- resample: { rate: 20 }"');
  const [name, given] = first;
  const step = STEPS.get(name);
  if (!step) return refuse(`unknown step; ${suggest(name, [...STEPS.keys()])}`, name);
  if (second)
    return refuse(
      `indent this further if it is an option of "${name}", or put "- " before it if it is a step`,
      second[0],
    );
  if (given !== null && !isMap(given)) return refuse(`options go in braces, as in "${name}: { key: value }"`, name);

  const { channels, exclude, where, ...rest } = given ?? {};
  const filter = checked(stepFilter, { channels, exclude, where }, [...at, name], mistakes);
  const options = checked(step.options, rest, [...at, name], mistakes);
  if (options === undefined) return undefined;
  return asStored({ name, version: step.version, options, ...filter });
}

/** The step that runs the function of a table. */
export function stepOfTable({ python, module, ...keys }: TableFields): RecipeStep {
  const name = python ? "python" : "module";
  return asStored({
    name,
    version: STEPS.get(name)!.version,
    options: { ...(python ?? module), ...keys, makesRows: true },
  });
}

function checkSteps(holder: unknown, at: JobPath, mistakes: Mistake[]): RecipeStep[] {
  const items: unknown[] = isMap(holder) && Array.isArray(holder.steps) ? holder.steps : [];
  const steps: RecipeStep[] = [];
  for (const [index, item] of items.entries()) {
    if (mistakes.length >= MAX_MISTAKES && mistakes.some(({ wantsText }) => !wantsText)) break;
    const step = checkStep(item, [...at, "steps", index], mistakes);
    if (step) steps.push(step);
  }
  return steps;
}

/** The `steps` of each output of a job file, with their defaults filled in. */
export function checkStepsOfOutputs(job: unknown, mistakes: Mistake[]): RecipeStep[][] {
  if (!isMap(job) || !Array.isArray(job.outputs)) return [checkSteps(job, [], mistakes)];
  return job.outputs.map((output, index) => checkSteps(output, ["outputs", index], mistakes));
}
