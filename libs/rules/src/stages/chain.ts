// Takes the targets of a task through the stages read, merge, filter and write.
import { CommitGroup, type Task } from "@seisq/build";
import { throwIfRetryable } from "@seisq/core";
import { withScope } from "@seisq/kernels";
import type { Access, PlainIndex, ScannedRanges, SumsById } from "@seisq/sources";
import type { ShardOutcome } from "../shards/planned.js";
import { archiveOf, type TaskConfig } from "../shards/task-config.js";
import { onlyReads, type Cut } from "./cut.js";
import { handOver, takeOver } from "./handoff.js";
import { SharedRead } from "./shared-read.js";
import { checkUserFiles } from "./user-code.js";

/** What the tasks that build days and events share. */
export interface ChainTask<Params> extends Task {
  readonly stage: "read" | "merge" | "filter" | "write";
  readonly config: TaskConfig;
  readonly targets: readonly Params[];
  /** Run `stage` alone. Such a task has one target. */
  readonly staged?: boolean;
  /** The key of what the stage before has left. */
  readonly handoff?: string | undefined;
}

/** The outcomes of one target: a list for each of its builds. */
export type TargetOutcomes = ShardOutcome[][];

/** The outcomes of each target, or what a stage has left for the next. With neither, what it was handed is lost. */
export interface ChainResult {
  readonly outcomes?: TargetOutcomes[];
  readonly handoff?: string;
  /** Of the files that the task was the first to read. */
  readonly indexes?: PlainIndex[];
}

/** The stages of one build of a target. */
export interface Chain<Read = unknown, Merged = unknown, Filtered = unknown> {
  readonly cuts: readonly Cut[];
  read(source: SharedRead): Promise<Read>;
  /** `sums` has what was summed while the samples were decoded, if that was in this task. */
  merge(read: Read, sums?: SumsById): Merged;
  filter(merged: Merged): Promise<Filtered>;
  /** Does the same as those three stages, if that can be done more quickly in one go. */
  readAndFilter?(source: SharedRead): Promise<Filtered>;
  /** It may hand its files to `commits`, and change the outcomes later if one of them fails. */
  write(filtered: Filtered, commits: CommitGroup): Promise<ShardOutcome[]>;
  /** The outcomes if a stage throws. */
  fail(error: unknown): ShardOutcome[];
}

/** Where a build stands between two stages: it has a value for the next, or it has ended. */
type BuildState = { readonly value: unknown } | { readonly outcomes: ShardOutcome[] };

/** A build fails alone, unless its error is one for which the whole task is run again. */
function outcomesOfError(chain: Chain, error: unknown): ShardOutcome[] {
  throwIfRetryable(error);
  return chain.fail(error);
}

async function runWholeChains(
  chains: readonly Chain[],
  source: SharedRead,
  commits: CommitGroup,
  onAllRead: () => Promise<void>,
): Promise<TargetOutcomes> {
  await source.loadShared();
  const outcomes: TargetOutcomes = [];
  // Those that only read go first, so that the last of the others needs no copy of the samples either.
  const inOrder = chains.toSorted((a, b) => Number(b.cuts.every(onlyReads)) - Number(a.cuts.every(onlyReads)));
  for (const chain of inOrder) {
    const run = async (): Promise<ShardOutcome[]> => {
      const value = await (chain.readAndFilter ? chain.readAndFilter(source) : chain.read(source));
      if (chain === inOrder.at(-1)) await onAllRead();
      return chain.write(chain.readAndFilter ? value : await chain.filter(chain.merge(value, source.sums)), commits);
    };
    outcomes[chains.indexOf(chain)] = await withScope(run).catch((error: unknown) => outcomesOfError(chain, error));
  }
  return outcomes;
}

async function runOneStage(
  { stage, handoff, config }: ChainTask<unknown>,
  chains: readonly Chain[],
  source: SharedRead,
  commits: CommitGroup,
): Promise<ChainResult> {
  const { store } = archiveOf(config, config.datasets[0]!);
  const given = handoff === undefined ? undefined : ((await takeOver(store, handoff)) as BuildState[] | undefined);
  if (stage === "read") await source.loadShared();
  else if (!given) return {};

  const states: BuildState[] = [];
  for (const [index, chain] of chains.entries()) {
    const before = given?.[index] ?? { value: source };
    try {
      if ("outcomes" in before) states.push(before);
      else if (stage === "write") states.push({ outcomes: await chain.write(before.value, commits) });
      else states.push({ value: await chain[stage](before.value as SharedRead) });
    } catch (error) {
      states.push({ outcomes: outcomesOfError(chain, error) });
    }
  }
  await commits.finish();
  const ended = states.flatMap((state) => ("outcomes" in state ? [state.outcomes] : []));
  const result =
    ended.length === states.length ? { outcomes: [ended] } : { handoff: await handOver(store, config.runId, states) };
  if (handoff !== undefined) await store.delete(handoff);
  return result;
}

/** `targets` has the chains of each target. They share the files of the kinds in `sharedAccess`, and with `scanned` the records of others. */
export async function runStages(
  task: ChainTask<unknown>,
  targets: readonly (readonly Chain[])[],
  sharedAccess: readonly Access[],
  scanned?: ScannedRanges,
): Promise<ChainResult> {
  await checkUserFiles(
    task,
    task.config.datasets.map(({ modules }) => modules),
  );
  const cuts = targets.map((chains) => chains.flatMap((chain) => chain.cuts));
  const { reads, files } = SharedRead.forTask(task.config.roots, cuts, sharedAccess, scanned);
  const commits = new CommitGroup();
  try {
    if (task.staged) return await runOneStage(task, targets[0]!, reads[0]!, commits);
    const outcomes: TargetOutcomes[] = [];
    for (const [index, chains] of targets.entries()) {
      await files.readAhead.advanceTo(index);
      const onAllRead = (): Promise<void> => files.readAhead.advanceTo(index + 1);
      outcomes.push(await withScope(() => runWholeChains(chains, reads[index]!, commits, onAllRead)));
      scanned?.endTarget();
    }
    return { outcomes, indexes: await files.firstReads.all() };
  } finally {
    scanned?.close();
    await files.readAhead.close();
    await commits.finish();
  }
}
