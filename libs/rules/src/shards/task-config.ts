// What every task of a run is told.
import { Archive } from "@seisq/archive";
import { getOrAdd, type ChannelFilter, type RecipeStep } from "@seisq/core";
import type { CorrelationMethod } from "@seisq/dsp";
import type { Root } from "@seisq/sources";
import type { UserFiles } from "@seisq/steps";

/** One set of shards with its own account and fingerprints: the waveforms of an output, or one of its tables. */
export interface DatasetConfig {
  /** Of its archive. */
  readonly location: string;
  /** Undefined for the waveforms. */
  readonly table?: string | undefined;
  /** A table that the archive has and the job no longer asks for. It is checked, but never built. */
  readonly isDropped?: boolean | undefined;
  readonly storesFiles: boolean;
  /** The metadata says which channels are due, and a due day without samples gets a row. */
  readonly hasDueDays?: boolean;
  /** A channel must pass all of these. */
  readonly filters: readonly ChannelFilter[];
  /** Those of a user's table end with the step that gives its rows. */
  readonly steps: readonly RecipeStep[];
  readonly modules: UserFiles;
  /** How the waveforms are correlated after their steps, if they are. */
  readonly correlation?: CorrelationMethod | undefined;
  /** The generation of the files that the run writes. */
  readonly runNumber: number;
}

export interface TaskConfig {
  readonly runId: string;
  readonly roots: readonly Root[];
  readonly datasets: readonly DatasetConfig[];
  /** All metadata could be read, so a file whose epochs are gone has really lost them. */
  readonly mayWithdraw: boolean;
}

let opened = { runId: "", archives: new Map<string, Archive>() };

/** An archive is kept for the length of a run, so that it remembers which epochs it has stored. */
export function archiveOf(
  { runId }: Pick<TaskConfig, "runId">,
  { location }: Pick<DatasetConfig, "location">,
): Archive {
  if (opened.runId !== runId) opened = { runId, archives: new Map() };
  return getOrAdd(opened.archives, location, () => new Archive(location));
}
