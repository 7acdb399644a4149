// The rule for stacks. Within a partition, the means of shorter periods are built before what reads them.
import { CORRELATIONS, DAILY_STACK, DVV } from "@seisq/archive";
import { buildNow, type Work } from "@seisq/build";
import { DerivedRule, type DerivedContext } from "./derived-rule.js";
import type { StackWork } from "./stack-task.js";
import { PERIOD_STACKS, type Node, type StackTree } from "./stack-tree.js";

/** For each byte of a pair that is read or written, and for each of a day whose phases are found. */
const SECONDS_PER_BYTE = 8e-10;
const SECONDS_PER_BYTE_OF_PHASES = 2e-8;

export class StackRule extends DerivedRule<StackWork> {
  constructor(context: DerivedContext) {
    super(context, "stack");
  }

  #secondsPerPair({ inputs }: Node): number {
    const { pairBytes, blocks } = this.context;
    const days = blocks.settings.stackMethod === "pws" ? inputs.filter(({ stack }) => stack === DAILY_STACK).length : 0;
    return pairBytes * ((inputs.length + 1) * SECONDS_PER_BYTE + days * SECONDS_PER_BYTE_OF_PHASES);
  }

  #workOf(id: string, stack: string, tree: StackTree): Promise<Work<StackWork>[]> {
    return this.reconcile(
      { id, stack },
      tree.nodes.get(stack) ?? [],
      (node) => this.#secondsPerPair(node),
      (node, common) => {
        const inputs = node.inputs.flatMap((input) => {
          const key = this.keyOf(id, input);
          return key === undefined ? [] : { key, isDay: input.stack === DAILY_STACK };
        });
        const lastDayKey = node.lastDay && this.keyOf(id, node.lastDay);
        return inputs.length < node.inputs.length
          ? undefined
          : { ...common, inputs, lastDayKey, isPeriod: PERIOD_STACKS.includes(stack) };
      },
    );
  }

  protected async planTree(id: string, tree: StackTree): Promise<Work<StackWork>[]> {
    const { archive, dispatcher } = this.context;
    const stored = (await dispatcher.retrying(() => archive.correlationDatasets())).map((name) =>
      name.slice(CORRELATIONS.length),
    );
    const stacks = new Set([...tree.nodes.keys(), ...stored]);
    for (const stack of PERIOD_STACKS.filter((name) => stacks.has(name)))
      await buildNow(this, dispatcher, await this.#workOf(id, stack, tree));
    const work: Work<StackWork>[] = [];
    for (const stack of [...stacks].filter((name) => ![DAILY_STACK, DVV, ...PERIOD_STACKS].includes(name)))
      for (const piece of await this.#workOf(id, stack, tree)) work.push(piece);
    return work;
  }
}
