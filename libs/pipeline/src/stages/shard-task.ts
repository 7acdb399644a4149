import { daySpan } from "@seisq/core";
import { fromPlain, type PlainInput, type Root } from "../catalog/file-index.js";
import type { EpochSpans } from "../metadata/describe.js";
import { dayFingerprint, hourDigests, reachOf } from "../plan/fingerprint.js";
import { WholeFiles } from "../sources/whole-files.js";
import { bindSteps, Route } from "../steps/recipe.js";
import { runStages, type Chain, type ChainResult, type ChainTask } from "./chain.js";
import { widened } from "./cut.js";
import { filterStage, type Filtered } from "./filter.js";
import { mergeStage, type Merged } from "./merge.js";
import { archiveOf, type CommitTerms } from "./order.js";
import { failureOf } from "./outcome.js";
import { readStage, type ReadSamples } from "./read.js";
import { writeDay } from "./write.js";

/** One day of the channels that are read together, and the shards to make of it. */
export interface DayUnit {
  readonly ids: readonly string[];
  readonly marginUs: number;
  readonly epochs: EpochSpans;
  /** As planned. */
  readonly fingerprint: string;
  readonly shards: readonly ({ readonly id: string } & CommitTerms)[];
}

/** Makes some shards of one day. */
export interface ShardTask extends ChainTask {
  readonly kind: "shards";
  readonly day: number;
  readonly roots: Readonly<Record<number, Root>>;
  readonly units: readonly (DayUnit & { readonly inputs: readonly PlainInput[] })[];
}

export type ShardsResult = ChainResult;

/** With the fingerprint of what was really read. */
type Marked<T> = T & { readonly fingerprint: string };

export function runShards(task: ShardTask): Promise<ShardsResult> {
  const { order, day, roots } = task;
  const [span, recipe, archive] = [daySpan(day), bindSteps(order.steps), archiveOf(order)];
  const wholeFiles = new WholeFiles(
    task.units.map(({ ids, marginUs, inputs }) => ({ ids, span: widened(span, marginUs), inputs })),
  );
  return runStages(
    task,
    task.units.map((unit): Chain<Marked<ReadSamples>, Marked<Merged>, Marked<Filtered>> => {
      const { ids, marginUs, epochs } = unit;
      const route = new Route(recipe, ids);
      const cut = { ids, span, marginUs, epochs, route, order };
      return {
        async read() {
          const reach = reachOf(span, marginUs);
          const { read, inputs } = await readStage(cut, {
            roots,
            inputs: unit.inputs.map(fromPlain),
            reach,
            wholeFiles,
          });
          const digest = route.digest(order.modules, order.products);
          return {
            ...read,
            fingerprint: dayFingerprint(digest, hourDigests(roots, inputs, ids, reach), ids.length, epochs),
          };
        },
        merge: (read) => ({ ...mergeStage(cut, read), fingerprint: read.fingerprint }),
        filter: async (merged) => ({ ...(await filterStage(cut, merged)), fingerprint: merged.fingerprint }),
        write: (filtered) => writeDay(archive, cut, unit.shards, filtered),
        fail: (error) => unit.shards.map(({ id }) => failureOf(id, unit.fingerprint, error)),
      };
    }),
  );
}
