// What the planner of days tells the rule that correlates them.
import type { Policy } from "@seisq/build";
import { traitsOf } from "@seisq/core";
import { bytesOf } from "@seisq/sources";
import type { Unit } from "../shards/units.js";
import type { DatasetDays, DayOutput } from "./dataset-days.js";
import type { DayWork } from "./day-task.js";
import type { StationSource } from "./station-source.js";

/** Why a channel has nothing to correlate on a day. */
export interface Lack {
  readonly state: "absent" | "failed";
  readonly reason: string;
  /** Its earlier results are to be removed, as when its metadata has been withdrawn. */
  readonly removesFile?: boolean | undefined;
}

/** One channel's day, as the steps of a dataset give it. */
export interface ChannelDay {
  readonly dataset: number;
  readonly id: string;
  readonly day: number;
  /** The rates that it may have after the steps. */
  readonly ratesHz: readonly number[];
  /** How to make its samples, and about how much of the source that reads. Undefined if it lacks them or awaits a download. */
  readonly build?: DayWork["builds"][number];
  readonly bytes?: number;
  readonly lack?: Lack;
  /** False for a day that the job does not ask for, but of which the account has a row. */
  readonly isExpected: boolean;
  /** Its results may lose what the source no longer has. */
  readonly mayPrune: boolean;
  /** It has no samples in this job's source, and was made from another's. */
  readonly isOfOtherSource?: boolean;
}

function ratesAfterSteps(
  owner: DatasetDays,
  source: StationSource,
  ids: readonly string[],
  id: string,
  day: number,
): number[] {
  const { route } = owner.routeOf(ids, day);
  const { ratesHz = [] } = traitsOf(source.traitsOf(ids, day), id) ?? {};
  return [...new Set(ratesHz.filter((rateHz) => rateHz > 0).map((rateHz) => route.rateAfter(id, rateHz)))];
}

/** A day that a dry run cannot plan, because it is yet to be downloaded. */
export function awaitedChannelDay(
  owner: DatasetDays,
  source: StationSource,
  unit: Unit,
  id: string,
  day: number,
): ChannelDay {
  const ratesHz = ratesAfterSteps(owner, source, unit.ids, id, day);
  return { dataset: owner.context.number, id, day, ratesHz, isExpected: true, mayPrune: false };
}

/** Undefined for a channel whose samples the steps turn into those of another. */
export async function channelDayOf(
  output: DayOutput,
  source: StationSource,
  { prune }: Policy,
): Promise<ChannelDay | undefined> {
  const { owner, made, shard, isConverted, isExpected = false } = output;
  if (isConverted) return undefined;
  const { id } = shard;
  const { day } = shard.place;
  const claim = made && !prune ? undefined : await owner.claimOn(output);
  const common = { dataset: owner.context.number, id, day, mayPrune: !!claim?.mayPrune };
  if (made) {
    const ratesHz = ratesAfterSteps(owner, source, made.ids, id, day);
    return { ...common, ratesHz, isExpected: true, build: owner.buildOf(made, day, []), bytes: bytesOf(made.inputs) };
  }
  const { state, reason } = owner.outcomeWithoutSamples(output);
  const lack: Lack = { state: state === "failed" ? state : "absent", reason };
  return { ...common, ratesHz: [], lack, isExpected, isOfOtherSource: claim!.otherSource !== undefined };
}
