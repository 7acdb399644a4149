// What planning a partition of shards gives, whether they are days or events.
import { nameOfShard, type Archive, type NewRow, type ShardPlace, type ShardRow } from "@seisq/archive";
import {
  digestOf,
  noChanges,
  ResultRecorder,
  type Changes,
  type Claim,
  type ClaimedShard,
  type Level,
  type Outcome,
  type PlacedShard,
  type RecorderContext,
  type Work,
} from "@seisq/build";
import type { ChannelTraits } from "@seisq/core";
import { bytesOf, type Access, type EpochSpans, type Input, type PlainInput } from "@seisq/sources";
import type { DatasetConfig } from "./task-config.js";

export type ShardOutcome = Outcome<ShardRow>;
export type ShardRecorder = ResultRecorder<ShardRow, ShardPlace>;
export type FoundShard = PlacedShard<ShardRow, ShardPlace>;

/** Why a shard is to be made. */
export type Cause = keyof typeof WORDS;

/** Each cause as `seisq plan` words it. */
export const WORDS = {
  new: (id: string) => `${id} is new`,
  data: (id: string) => `source data of ${id} changed`,
  margin: (id: string) => `data in the margins of ${id} changed`,
  response: (id: string) => `response of ${id} changed`,
  metadata: (id: string) => `metadata of ${id} changed`,
  event: (id: string) => `origin, picks or window of ${id} changed`,
  recipe: (id: string) => `recipe of ${id} changed`,
  retry: (id: string) => `${id} is made again, although its inputs are unchanged`,
  download: (id: string) => `${id} awaits downloads`,
  prune: (id: string) => `${id} is rebuilt without the samples that its source has lost`,
};

/** A shard that is to be built. */
export interface PlannedShard extends ClaimedShard<ShardRow, ShardPlace> {
  readonly cause: Cause;
}

/** Some channels that go through the steps together, and what must be read for them. */
export interface PlannedCut {
  readonly ids: readonly string[];
  readonly traits: Readonly<Record<string, ChannelTraits>>;
  readonly marginUs: number;
  readonly epochs: EpochSpans;
  readonly inputs: readonly PlainInput[];
}

/** The work of one target. It has a build for each dataset in which the target is stale. */
export interface TargetWork<Build> {
  /** About how much of the source it reads. */
  readonly bytes: number;
  readonly builds: readonly (Build & { readonly dataset: number; readonly fingerprint: string })[];
}

export interface ShardPlan<Params> {
  work: Work<Params>[];
  /** By dataset: what needs no task. */
  readonly changes: Changes<NewRow>[];
  /** By dataset: the highest run number in any file or row that was seen. */
  readonly latestRuns: number[];
  /** What is to be said even if the partition is planned again. */
  readonly messages: [message: string, level: Level][];
  /** In a dry run: the shards that cannot be planned before their downloads are made. */
  readonly awaitingDownloads: [dataset: number, id: string, day: number][];
}

export const emptyPlan = <Params>(datasets: readonly DatasetConfig[]): ShardPlan<Params> => ({
  work: [],
  changes: datasets.map(() => noChanges()),
  latestRuns: datasets.map(() => 0),
  messages: [],
  awaitingDownloads: [],
});

export function recorderFor(
  archive: Archive,
  source: Pick<RecorderContext<ShardRow, ShardPlace>, "sourceDescription" | "wasAskedToPrune">,
  changes: Changes<NewRow>,
): ShardRecorder {
  const context: RecorderContext<ShardRow, ShardPlace> = {
    ...source,
    nameOf: ({ id, place }) => nameOfShard({ id, ...place }),
    rowsOfFile: async (key) => (await archive.describe(key)).rows,
  };
  return new ResultRecorder(context, changes);
}

const SECONDS_PER_SHARD = 5e-4;
const SECONDS_PER_BYTE = 8e-9;

/** About how long it takes to make one cut of so many bytes of the source. */
export const secondsOfCut = (bytes: number): number => SECONDS_PER_SHARD + bytes * SECONDS_PER_BYTE;

/** The work of a target that reads these cuts. Targets that must decode the same files whole are built together. */
export function workOf<Params extends TargetWork<unknown>>(
  params: Omit<Params, "bytes">,
  inputsOfCuts: readonly (readonly Input[])[],
  sharedAccess: readonly Access[] = ["whole"],
): Work<Params> {
  const allBytes = inputsOfCuts.reduce((sum, inputs) => sum + bytesOf(inputs), 0);
  const shared = inputsOfCuts.flat().filter(({ access }) => sharedAccess.includes(access));
  const names = [...new Set(shared.map(({ root, key }) => `${root} ${key}`))];
  return {
    params: { ...params, bytes: Math.round(allBytes / params.builds.length) } as Params,
    seconds: inputsOfCuts.length * SECONDS_PER_SHARD + allBytes * SECONDS_PER_BYTE,
    sharedInput: names.length > 0 ? digestOf(names.join(), 12) : undefined,
  };
}

/** A shard without the fields that only planning needs. */
export function plannedShard(shard: FoundShard, claim: Claim, cause: Cause): PlannedShard {
  const files = shard.files.map(({ key, generation, fingerprint }) => ({ key, generation, fingerprint }));
  return { id: shard.id, place: shard.place, files, rows: shard.rows, claim, cause };
}
