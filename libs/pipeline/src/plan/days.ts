// Compares what a job asks for on one day with what the archive holds.
import { currentOf, storedPartOf, type AccountRow, type Generation } from "@seisq/archive";
import { daySpan, formatDuration, SECOND_US } from "@seisq/core";
import { streamAt, WORDS } from "../catalog/extents.js";
import type { Input } from "../catalog/file-index.js";
import type { EpochSpans } from "../metadata/describe.js";
import type { Run } from "../run/run.js";
import type { Supply } from "../run/supply.js";
import type { DayUnit } from "../stages/shard-task.js";
import { MAX_MARGIN_US, type Route } from "../steps/recipe.js";
import { causeOfChange, dayFingerprint, fingerprintToCompare, hourDigests, reachOf } from "./fingerprint.js";
import { NOTHING_HELD, type Held } from "./held.js";
import type { Cause } from "./outlook.js";
import type { Unit, Units } from "./units.js";

export type Verdict = { readonly id: string; readonly held: Held } & (
  | { readonly is: "todo"; readonly cause: Cause }
  /**
   * - `current`: the file is up to date.
   * - `settled`: the row is up to date, and says why there is no such file.
   * - `unsourced`: the source has no samples of it.
   * - `converted`: the steps now turn its samples into those of another channel.
   */
  | { readonly is: "current" | "settled"; readonly inputs: readonly Input[] }
  | { readonly is: "unsourced" | "converted" }
);

/** One day of some channels that must be made, and what the archive has of each shard. */
export interface DayWorkItem extends Omit<DayUnit, "shards"> {
  readonly inputs: Input[];
  readonly shards: readonly { readonly id: string; readonly held: Held }[];
}

export interface DayPlan {
  readonly verdicts: Verdict[];
  /** If there is anything to do. */
  readonly work?: DayWorkItem;
}

/** Whether a row is the last word on a shard, for as long as its inputs stay the same. */
function isFinal(row: AccountRow, file: Generation | undefined): boolean {
  if (row.state !== "orphaned" && row.state !== "failed" && row.state !== "absent") return false;
  // The file may have been lost since the row was written.
  if (!file) return !!row.lost || !storedPartOf([row]);
  // A killed run may have committed a file that the row knows nothing of. The first release's rows name no file.
  return row.run === 0 ? row.state !== "absent" : !row.lost && row.kept?.fingerprint === file.fingerprint;
}

/** What is to be done about a shard whose inputs have this fingerprint. */
export function judge(
  { flags, prunes }: Run,
  { files, row }: Held,
  fingerprint: string,
): "current" | "settled" | Cause {
  const file = currentOf(files);
  if (file?.fingerprint === fingerprint) return "current";
  if (row?.fingerprint !== fingerprint || !isFinal(row, file))
    return file ? causeOfChange(file.fingerprint, fingerprint) : row?.state === "failed" ? "retry" : "new";
  return (row.state === "orphaned" || row.lost) && prunes ? "prune" : flags.retry ? "retry" : "settled";
}

/** The margin that a route needs around these inputs, within the limit. */
export function marginFor(run: Run, route: Route, inputs: readonly Input[]): number {
  let marginUs = 0;
  for (const { streams, extents, access } of inputs) {
    if (access === "listed") marginUs = Math.max(marginUs, ...streams.map(([, rateHz]) => route.marginUs(rateHz)));
    for (let row = 0, last = -1; row < extents.length; row += WORDS) {
      if (streamAt(extents, row) !== last)
        marginUs = Math.max(marginUs, route.marginUs(streams[(last = streamAt(extents, row))]![1]));
    }
  }
  if (marginUs <= MAX_MARGIN_US) return marginUs;
  run.tally.say(
    `the steps ask for a margin of ${formatDuration(marginUs / SECOND_US)}, but get ${formatDuration(MAX_MARGIN_US / SECOND_US)}, which may leave a seam`,
  );
  return MAX_MARGIN_US;
}

export class DayPlanner {
  readonly #run: Run;
  readonly #supply: Supply;
  readonly #units: Units;

  constructor(run: Run, supply: Supply, units: Units) {
    this.#run = run;
    this.#supply = supply;
    this.#units = units;
  }

  /** `isAsked` is whether a day without samples counts as absent. */
  plan(unit: Unit, day: number, holdings: ReadonlyMap<string, Held> | undefined, isAsked: boolean): DayPlan {
    const { source, downloads } = this.#supply;
    const ids = unit.ids.filter((id) => source.has(id, day) && (downloads?.offers(id, daySpan(day)) ?? true));
    const { outputs } = this.#units.course(ids);
    const plan = outputs.length > 0 ? this.#planOutputs(ids, day, holdings) : { verdicts: [] };

    const asked = isAsked
      ? this.#units.course(downloads ? unit.ids.filter((id) => downloads.wants(id, day)) : unit.ids).outputs
      : [];
    for (const id of new Set([...asked, ...(holdings?.keys() ?? [])])) {
      if (outputs.includes(id)) continue;
      const held = holdings?.get(id) ?? NOTHING_HELD;
      plan.verdicts.push({ id, held, is: ids.includes(id) ? "converted" : "unsourced" });
    }
    return plan;
  }

  #planOutputs(ids: readonly string[], day: number, holdings: ReadonlyMap<string, Held> | undefined): DayPlan {
    const { source, inventory } = this.#supply;
    const { route, outputs, digest } = this.#units.course(ids);
    const span = daySpan(day);
    const own = source.inputs(ids, span);
    const marginUs = marginFor(this.#run, route, own);
    const reach = reachOf(span, marginUs);
    const inputs = marginUs > 0 ? source.inputs(ids, reach) : own;
    const described = route.seesMetadata ? { startUs: span.startUs - marginUs, endUs: span.endUs + marginUs } : span;
    const epochs: EpochSpans = inventory
      ? Object.fromEntries(ids.map((id) => [id, inventory.spans(id, described)]))
      : {};
    const fingerprintOf = (own: readonly Input[]): string =>
      dayFingerprint(digest, hourDigests(source.roots, own, ids, reach), ids.length, epochs);
    const fingerprint = fingerprintOf(inputs);

    const verdicts = outputs.map((id): Verdict => {
      const held = holdings?.get(id) ?? NOTHING_HELD;
      const compared = fingerprintToCompare(held, fingerprint, (change) => fingerprintOf(inputs.map(change)));
      const found = judge(this.#run, held, compared);
      return found === "current" || found === "settled"
        ? { id, held, is: found, inputs }
        : { id, held, is: "todo", cause: found };
    });
    const shards = verdicts.filter(({ is }) => is === "todo");
    return shards.length > 0
      ? { verdicts, work: { ids, marginUs, epochs, fingerprint, shards, inputs } }
      : { verdicts };
  }
}
