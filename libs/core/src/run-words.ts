// How `seisq status` and the dashboard word the state of a cluster's run.
import { counted } from "./words.js";

interface Counted {
  readonly unit: string;
  readonly done: number;
  readonly total: number;
}

interface EndedRun {
  readonly outcome: string;
  readonly shards?: { readonly done: number; readonly failed: number } | undefined;
  readonly progress?: Counted | undefined;
}

const at = (progress: Counted | undefined): string =>
  progress ? ` at ${progress.done} of ${progress.total} ${progress.unit}` : "";

export const stalledText = (reason: string, progress: Counted | undefined): string =>
  `stalled${at(progress)}: ${reason}`;

export function outcomeText({ outcome, shards, progress }: EndedRun): string {
  return shards ? `${outcome}: ${counted(shards.done, "shard")} done, ${shards.failed} failed` : outcome + at(progress);
}
