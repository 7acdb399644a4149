import type { SourceDescription } from "@seisq/sources";
import type { Run } from "../run/run.js";
import type { TaskConfig } from "../shards/task-config.js";
import type { PlanDaysTask, StationDays } from "./partition.js";

/** A partition, with the source as it was known when the partition became ready. */
export interface ReadyPartition {
  readonly stations: readonly StationDays[];
  readonly source: SourceDescription;
}

/** The task that plans a partition. */
export function planDaysTask(
  { policy, flags, isDry, job }: Run,
  config: TaskConfig,
  { stations, source }: ReadyPartition,
  downloadMarginDays?: number,
): PlanDaysTask {
  return {
    kind: "plan-days",
    stage: "read",
    isPlanning: true,
    config,
    source,
    policy,
    wasAskedToPrune: !!flags.prune,
    isDry,
    jobSpan: job.span,
    downloadMarginDays,
    stations,
  };
}
