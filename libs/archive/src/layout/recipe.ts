import { canonicalJson } from "@seisq/build";
import type { RecipeStep } from "@seisq/core";

/** What is done to the samples of an archive. */
export interface Recipe {
  readonly steps: readonly RecipeStep[];
}

/** A fingerprint begins with so many digits of the digest of the steps that made the file. */
export const RECIPE_DIGITS = 8;

/** All that decides a step's result. The places of a function's files are left out. */
export function essenceOfStep({ name, options, channels, exclude, where }: RecipeStep): object {
  const hasFiles = name === "module" || name === "python";
  return {
    name,
    channels,
    exclude,
    where,
    options: hasFiles ? { ...options, path: undefined, depends: undefined } : options,
  };
}

/** Whether two lists ask for the same, whichever versions of seisq wrote them down. */
export const sameSteps = (a: readonly RecipeStep[], b: readonly RecipeStep[]): boolean =>
  canonicalJson(a.map(essenceOfStep)) === canonicalJson(b.map(essenceOfStep));

export function describeSteps(steps: readonly RecipeStep[]): string {
  const describe = ({ name, options, channels, exclude, where }: RecipeStep): string => {
    const pairs = Object.entries({ ...options, channels, exclude, where }).filter(([, value]) => value !== undefined);
    return pairs.length > 0
      ? `${name} (${pairs.map(([key, value]) => `${key} ${JSON.stringify(value)}`).join(", ")})`
      : name;
  };
  return steps.map(describe).join(", ") || "no steps";
}
