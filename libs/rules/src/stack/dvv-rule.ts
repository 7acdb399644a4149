// The rule for changes of velocity. It measures each day of a stack against the reference.
import { DVV } from "@seisq/archive";
import { canonicalJson, digestOf, type Work } from "@seisq/build";
import { DerivedRule, type DerivedContext } from "./derived-rule.js";
import type { DvvWork } from "./dvv-task.js";
import { referenceStackOf, type StackTree } from "./stack-tree.js";

/** Raised when the results change. */
const VERSION = 1;
const SECONDS_PER_PAIR = { stretching: 2.5e-4, mwcs: 2e-3 };

export class DvvRule extends DerivedRule<DvvWork> {
  #hasDays = false;
  #hasReference = false;

  constructor(context: DerivedContext) {
    super(context, "dvv");
  }

  /** Whether there are days to measure, but no pair has one in the reference. It is known once the rule has run. */
  get lacksReference(): boolean {
    return this.#hasDays && !this.#hasReference;
  }

  protected async planTree(id: string, tree: StackTree): Promise<Work<DvvWork>[]> {
    const { blocks } = this.context;
    const { dvv, stackMethod } = blocks.settings;
    const place = { id, stack: DVV };
    if (!dvv)
      return this.reconcile(
        place,
        [],
        () => 0,
        () => undefined,
      );

    const { stack, reference: _days, ...method } = dvv;
    const [reference] = tree.nodes.get(referenceStackOf(blocks)) ?? [];
    const basis = digestOf(canonicalJson([VERSION, method, stackMethod, blocks.methodDigest]));
    for (const name of new Set([stack, referenceStackOf(blocks)])) await this.list(name, id);
    const wanted = (tree.nodes.get(stack) ?? []).map((node) => ({
      node,
      day: node.day,
      days: [
        Math.min(node.days[0], reference?.days[0] ?? Infinity),
        Math.max(node.days[1], reference?.days[1] ?? -Infinity),
      ] as const,
      fingerprint: digestOf([basis, stack, node.fingerprint, reference?.fingerprint].join()),
    }));
    this.#hasDays ||= wanted.length > 0;
    this.#hasReference ||= reference !== undefined;
    return this.reconcile(
      place,
      wanted,
      () => SECONDS_PER_PAIR[dvv.method],
      ({ node }, common) => {
        const key = this.keyOf(id, node);
        const referenceKey = reference && this.keyOf(id, reference);
        return key === undefined || (reference && referenceKey === undefined)
          ? undefined
          : { ...common, basis, key, referenceKey };
      },
    );
  }
}
