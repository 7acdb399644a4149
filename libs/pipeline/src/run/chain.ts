import { SeisqError } from "@seisq/core";
import { TaskCrash } from "../engine.js";
import type { EventTask } from "../events/event-task.js";
import type { EpochSpans } from "../metadata/describe.js";
import type { ChainResult } from "../stages/chain.js";
import type { Outcome } from "../stages/outcome.js";
import type { ShardTask } from "../stages/shard-task.js";
import { STAGES } from "../tasks.js";
import type { Run } from "./run.js";
import type { Supply } from "./supply.js";

const MAX_RESTARTS = 5;

/** Tasks name epochs by their digests, so these must be in the archive first. */
async function shelveEpochs({ archive }: Run, { inventory }: Supply, all: readonly EpochSpans[]): Promise<void> {
  const digests = new Set(
    all.flatMap((epochs) => Object.values(epochs).flatMap((spans) => spans.flatMap(({ digest }) => digest ?? []))),
  );
  for (const digest of digests) await archive.epochs.put(inventory!.epoch(digest));
}

/** Takes a task of so many parts from `read` to `write`: as one task or, staged, as one for each stage. */
async function runChain({ dispatcher, flags }: Run, task: ShardTask | EventTask, parts: number): Promise<Outcome[][]> {
  const attempt = (each: typeof task): Promise<ChainResult> => dispatcher.attempt(each, parts > 1 ? 1 : undefined);
  if (!flags.staged) return (await attempt(task)).outcomes!;
  for (let restarts = 0; restarts < MAX_RESTARTS; restarts++) {
    let handoff: string | undefined;
    for (const stage of STAGES.slice(1) as ShardTask["stage"][]) {
      const result = await attempt({ ...task, stage, staged: true, handoff });
      if (result.outcomes) return result.outcomes;
      handoff = result.handoff;
      if (handoff === undefined) break;
    }
  }
  throw new SeisqError("storage", "the data that one stage handed to the next was lost each time");
}

/** How the parts of one kind, days or events, become a task and are written down. */
export interface PartHandling<Part> {
  taskOf(parts: readonly Part[]): ShardTask | EventTask;
  epochsOf(part: Part): readonly EpochSpans[];
  /** The outcomes of a part whose task has failed. */
  failed(part: Part, error: unknown): Outcome[];
  finish(part: Part, outcomes: Outcome[]): Promise<void>;
}

/** Sees parts to their outcomes in one task. If that crashes, each is tried alone, so that only the culprit fails. */
export async function runParts<Part>(
  run: Run,
  supply: Supply,
  parts: readonly Part[],
  handling: PartHandling<Part>,
): Promise<void> {
  const task = handling.taskOf(parts);
  let outcomes: Outcome[][];
  try {
    await shelveEpochs(run, supply, parts.flatMap(handling.epochsOf));
    outcomes = await runChain(run, task, parts.length);
  } catch (error) {
    if (run.dispatcher.isFatal(error)) throw error;
    if (error instanceof TaskCrash && parts.length > 1) {
      for (const part of parts) await runParts(run, supply, [part], handling);
      return;
    }
    outcomes = parts.map((part) => handling.failed(part, error));
  }
  for (const [index, part] of parts.entries()) await handling.finish(part, outcomes[index]!);
}
