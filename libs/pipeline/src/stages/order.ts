import { Archive, type RecipeStep } from "@seisq/archive";
import type { ModuleCode } from "../steps/module.js";

/** What all tasks of a run are told. */
export interface Order {
  readonly runId: string;
  readonly output: string;
  readonly steps: readonly RecipeStep[];
  readonly modules: Readonly<Record<string, ModuleCode>>;
  readonly products: readonly string[];
  readonly prune: boolean;
  /** All metadata could be read, so a file whose epochs are gone has really lost them. */
  readonly mayWithdraw: boolean;
}

let latest: { runId: string; archive: Archive } | undefined;

/** Is kept for the length of a run, so that it remembers which epochs it has stored. */
export function archiveOf({ runId, output }: Order): Archive {
  if (latest?.runId !== runId) latest = { runId, archive: new Archive(output) };
  return latest.archive;
}
