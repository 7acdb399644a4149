import { Archive, type RecipeStep, type SourceName, type StoredPart, type Succession } from "@seisq/archive";
import type { ModuleCode } from "../steps/module.js";

/** What a task is told of the file that a shard has, or should have. */
export interface CommitTerms {
  readonly succession: Succession;
  readonly source: SourceName;
  /** The new file may lack samples that the old one has. */
  readonly mayPrune: boolean;
  /** The old file was made from another job's source. */
  readonly isOthers: boolean;
  /** What the old file holds according to the account, in case it is lost. */
  readonly stored?: StoredPart | undefined;
}

/** What all tasks of a run are told. */
export interface Order {
  readonly runId: string;
  readonly output: string;
  readonly steps: readonly RecipeStep[];
  readonly modules: Readonly<Record<string, ModuleCode>>;
  readonly products: readonly string[];
  /** All metadata could be read, so a file whose epochs are gone has really lost them. */
  readonly mayWithdraw: boolean;
}

let latest: { runId: string; archive: Archive } | undefined;

/** Is kept for the length of a run, so that it remembers which epochs it has stored. */
export function archiveOf({ runId, output }: Order): Archive {
  if (latest?.runId !== runId) latest = { runId, archive: new Archive(output) };
  return latest.archive;
}
