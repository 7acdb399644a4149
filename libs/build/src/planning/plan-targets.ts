// Plans one partition: it compares each target's outputs with what is stored, and gives the work that is to do.
import type { Work } from "../tasks/work-queue.js";
import { decide, isKept, type BuildReason, type KeepReason, type Policy, type ResultState } from "./staleness.js";

/** One result of a target. A rule adds what it needs to know of it. */
export interface Output {
  readonly state: ResultState;
}

export interface StaleOutput<Out extends Output> {
  readonly output: Out;
  readonly reason: BuildReason;
}

/** The side of a rule that knows one partition. It runs wherever the partition is planned. */
export interface Planner<Out extends Output, Params> {
  /** The targets, in the order in which to build them. A target is the outputs that are made from one read. */
  targets(): Iterable<readonly Out[]> | AsyncIterable<readonly Out[]>;
  /** Counts an output that is not built, and brings the record of it up to date. */
  keep(output: Out, reason: KeepReason): Promise<void> | void;
  /** The work that builds the stale outputs of one target. */
  workFor(stale: readonly StaleOutput<Out>[]): Promise<Work<Params>[]> | Work<Params>[];
}

export async function planTargets<Out extends Output, Params>(
  planner: Planner<Out, Params>,
  policy: Policy,
): Promise<Work<Params>[]> {
  const work: Work<Params>[] = [];
  async function planTarget(outputs: readonly Out[]): Promise<void> {
    const stale: StaleOutput<Out>[] = [];
    for (const output of outputs) {
      const decision = decide(output.state, policy);
      const keeping = isKept(decision) ? planner.keep(output, decision) : void stale.push({ output, reason: decision });
      if (keeping) await keeping; // Most outputs are only counted, and waiting for each would cost more than that.
    }
    if (stale.length > 0) for (const piece of await planner.workFor(stale)) work.push(piece);
  }

  const targets = planner.targets();
  if (Symbol.asyncIterator in targets) for await (const outputs of targets) await planTarget(outputs);
  else for (const outputs of targets) await planTarget(outputs);
  return work;
}
