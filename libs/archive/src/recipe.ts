import { canonicalJson } from "./digest.js";

/** One step of a recipe, with its defaults filled in. */
export interface RecipeStep {
  readonly name: string;
  readonly version: number;
  readonly options: Readonly<Record<string, unknown>>;
  readonly channels?: readonly string[];
}

/** What is done to the samples of an archive. */
export interface Recipe {
  readonly steps: readonly RecipeStep[];
}

/** A fingerprint begins with so many digits of the digest of the steps that made the file. */
export const RECIPE_DIGITS = 8;

/** What decides a step's result. Where a module's file lies does not. */
export function essenceOfStep({ name, options, channels }: RecipeStep): object {
  return { name, channels, options: name === "module" ? { ...options, path: undefined } : options };
}

/** Whether two lists ask for the same, whichever versions of seisq wrote them down. */
export const sameSteps = (a: readonly RecipeStep[], b: readonly RecipeStep[]): boolean =>
  canonicalJson(a.map(essenceOfStep)) === canonicalJson(b.map(essenceOfStep));

export function describeSteps(steps: readonly RecipeStep[]): string {
  const describe = ({ name, options, channels }: RecipeStep): string => {
    const pairs = Object.entries({ ...options, ...(channels && { channels }) });
    return pairs.length > 0
      ? `${name} (${pairs.map(([key, value]) => `${key} ${JSON.stringify(value)}`).join(", ")})`
      : name;
  };
  return steps.map(describe).join(", ") || "no steps";
}
