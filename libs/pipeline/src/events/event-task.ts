import { canonicalJson, digestOf } from "@seisq/archive";
import { EventChannel, messageOf } from "@seisq/core";
import { fromPlain, type PlainInput, type Root } from "../catalog/file-index.js";
import { isEnvironmentFault } from "../faults.js";
import type { EpochSpans } from "../metadata/describe.js";
import { digestOfWords, fingerprintOf, hourDigests, reachOf } from "../plan/fingerprint.js";
import { WholeFiles } from "../sources/whole-files.js";
import { runStages, type Chain, type ChainResult, type ChainTask } from "../stages/chain.js";
import { widened, type Cut } from "../stages/cut.js";
import { filterStage, type Filtered } from "../stages/filter.js";
import { mergeStage, type Merged } from "../stages/merge.js";
import type { CommitTerms } from "../stages/order.js";
import { failureOf } from "../stages/outcome.js";
import { readStage, type ReadSamples } from "../stages/read.js";
import { bindSteps, Route } from "../steps/recipe.js";
import type { Sighting } from "./windows.js";
import { writeEvent } from "./write-event.js";

/** One unit's window of an event. */
export interface EventWindow extends Sighting {
  readonly ids: readonly string[];
  readonly outputs: readonly string[];
  /** The digest of its route. */
  readonly recipe: string;
  readonly marginUs: number;
  readonly epochs: EpochSpans;
  readonly inputs: readonly PlainInput[];
}

export interface EventPart extends CommitTerms {
  readonly id: string;
  /** Its SeisHdr and SeisSrc as a native file, in base64. */
  readonly headers: string;
  /** The digest of what the catalogue says of it, and of the travel-time model. */
  readonly identity: string;
  /** As planned. */
  readonly fingerprint: string;
  readonly windows: readonly EventWindow[];
  /** The ids of which the job wants no window, because of their distance or for want of a pick. */
  readonly unwanted: readonly string[];
}

/** Makes the files of some events. */
export interface EventTask extends ChainTask {
  readonly kind: "events";
  readonly channels?: readonly string[] | undefined;
  readonly roots: Readonly<Record<number, Root>>;
  readonly events: readonly EventPart[];
}

/** The first outcome of each event is that of the whole, with an empty id. */
export type EventsResult = ChainResult;

/** In the place of a day's margins, it has the event's origin, picks and windows. */
export function eventFingerprint(
  identity: string,
  windows: readonly Omit<EventWindow, "inputs">[],
  hours: readonly Uint32Array[],
): string {
  const recipes = digestOf([...new Set(windows.map(({ recipe }) => recipe))].sort().join());
  const placed = digestOf(
    canonicalJson([
      identity,
      windows.map(({ ids, outputs, span, picks, path }) => [ids, outputs, span, picks, path?.dist.toFixed(6)]),
    ]),
  );
  const data = digestOfWords(Uint32Array.from(hours.flatMap((words) => [...words])));
  return fingerprintOf(recipes, data, placed, Object.assign({}, ...windows.map(({ epochs }) => epochs)) as EpochSpans);
}

/** What a stage made of each window, or why it could not. */
export interface PerWindow<T> {
  readonly fingerprint: string;
  readonly windows: (T | string)[];
}

function chainOf(
  task: EventTask,
  part: EventPart,
  wholeFiles: WholeFiles,
): Chain<PerWindow<ReadSamples>, PerWindow<Merged>, PerWindow<Filtered>> {
  const { order, roots } = task;
  const recipe = bindSteps(order.steps);
  const cuts = part.windows.map(({ ids, span, marginUs, epochs }): Cut => ({
    ids,
    span,
    marginUs,
    epochs,
    order,
    route: new Route(recipe, ids),
  }));
  const failedAlone = (error: unknown): string => {
    if (isEnvironmentFault(error)) throw error;
    return messageOf(error);
  };
  return {
    async read() {
      const [windows, hours] = [[] as ReadSamples[], [] as Uint32Array[]];
      for (const [index, cut] of cuts.entries()) {
        const reach = reachOf(cut.span, cut.marginUs);
        const { read, inputs } = await readStage(cut, {
          roots,
          inputs: part.windows[index]!.inputs.map(fromPlain),
          reach,
          wholeFiles,
        });
        windows.push(read);
        hours.push(hourDigests(roots, inputs, cut.ids, reach));
      }
      return { windows, fingerprint: eventFingerprint(part.identity, part.windows, hours) };
    },
    merge: ({ windows, fingerprint }) => ({
      fingerprint,
      windows: windows.map((read, index) => {
        try {
          return typeof read === "string" ? read : mergeStage(cuts[index]!, read);
        } catch (error) {
          return failedAlone(error);
        }
      }),
    }),
    async filter({ windows: given, fingerprint }) {
      const windows: (Filtered | string)[] = [];
      for (const [index, merged] of given.entries()) {
        const { path } = part.windows[index]!;
        const placed =
          typeof merged === "string"
            ? []
            : merged.channels.map((channel) => (path ? new EventChannel({ ...channel, ...path }) : channel));
        windows.push(
          typeof merged === "string"
            ? merged
            : await filterStage(cuts[index]!, { ...merged, channels: placed }).catch(failedAlone),
        );
      }
      return { windows, fingerprint };
    },
    write: (filtered) => writeEvent(task, part, cuts, filtered),
    fail: (error) => [failureOf("", part.fingerprint, error)],
  };
}

export function runEvents(task: EventTask): Promise<EventsResult> {
  const wholeFiles = new WholeFiles(
    task.events.flatMap(({ windows }) =>
      windows.map(({ ids, span, marginUs, inputs }) => ({ ids, span: widened(span, marginUs), inputs })),
    ),
  );
  return runStages(
    task,
    task.events.map((part) => chainOf(task, part, wholeFiles)),
  );
}
