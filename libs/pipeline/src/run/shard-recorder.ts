// Writes down what became of a shard, whether it is a day or an event, and counts it.
import {
  currentOf,
  FILE_LOST,
  isWritten,
  nameOfShard,
  storedPartOf,
  successionOf,
  type NewRow,
  type Shard,
} from "@seisq/archive";
import { compareText } from "@seisq/core";
import type { Input } from "../catalog/file-index.js";
import { rowsOf, type Held } from "../plan/held.js";
import type { Claim, Ownership } from "../sources/ownership.js";
import type { CommitTerms } from "../stages/order.js";
import type { Outcome } from "../stages/outcome.js";
import { rowsOfFile } from "./file-rows.js";
import type { Run } from "./run.js";

const MAX_SOURCES_NAMED = 3;

/** A shard, what the archive has of it, and what this job may do with that. */
export interface ClaimedShard extends Shard {
  readonly held: Held;
  readonly claim: Claim;
  /** What it is made from now. */
  readonly inputs?: readonly Input[];
}

/** Whether the archive has a file of the shard, or should have. */
export const isStored = (held: Held): boolean => held.files.length > 0 || storedPartOf(rowsOf(held)) !== undefined;

const wordsOf = (rows: readonly NewRow[]): string =>
  rows
    .map(({ id, state, reason, fingerprint, kept, removed }) =>
      JSON.stringify([id, state, reason, fingerprint, kept?.fingerprint, removed]),
    )
    .sort(compareText)
    .join();

export class ShardRecorder {
  readonly #run: Run;
  readonly #ownership: Ownership;
  readonly #sparedSources = new Set<string>();

  constructor(run: Run, ownership: Ownership) {
    this.#run = run;
    this.#ownership = ownership;
  }

  termsOf({ held, claim, inputs }: ClaimedShard): CommitTerms {
    return {
      succession: successionOf(held.files, this.#run.number),
      source: this.#ownership.nameOf(inputs),
      mayPrune: claim.mayPrune,
      isOthers: claim.otherSource !== undefined,
      stored: storedPartOf(rowsOf(held)),
    };
  }

  /** Records the rows of a shard whose file is up to date, unless the account has just these. */
  async recordCurrent(rows: readonly NewRow[], held: Held, inputs: readonly Input[]): Promise<void> {
    const source = this.#ownership.newNameOf(held, inputs);
    await (source ? this.#run.record(...rows.with(0, { ...rows[0]!, source })) : this.#recordIfChanged(rows, held));
  }

  async #recordIfChanged(rows: readonly NewRow[], held: Held): Promise<void> {
    if (wordsOf(rows) !== wordsOf(rowsOf(held))) await this.#run.record(...rows);
  }

  /** Leaves a shard to the job whose source it was made from. */
  spare({ held, claim }: ClaimedShard): void {
    const { tally, flags } = this.#run;
    if (!isStored(held)) return;
    tally.summary.spared++;
    if (!flags.prune || this.#sparedSources.size === MAX_SOURCES_NAMED) return;
    this.#sparedSources.add(claim.otherSource!);
    tally.say(
      `shards that were made from ${claim.otherSource} are not pruned, since this job reads ${this.#ownership.description}`,
    );
  }

  /** The rows that say what a shard's file holds. The account's may be lost, or be those of an older file. */
  async #rowsDescribing(held: Held): Promise<readonly Outcome[]> {
    const file = currentOf(held.files);
    const old = rowsOf(held);
    if (!file || storedPartOf(old)?.fingerprint === file.fingerprint) return old;
    return rowsOfFile(this.#run.archive, file.key).catch(() => old);
  }

  /** Adds to an outcome what the account must go on knowing of the shard's file. */
  async #withHistory({ held, claim, inputs }: ClaimedShard, outcome: Outcome): Promise<Outcome> {
    const old = rowsOf(held);
    const file = currentOf(held.files);
    const source = this.#ownership.nameOf(inputs);
    const removed = old.find((row) => row.removed !== undefined)?.removed;
    if (isWritten(outcome) || outcome.kept) return { ...outcome, source };
    if (outcome.isVoid && (isStored(held) || claim.mayPrune))
      return { ...outcome, source, removed: file?.fingerprint ?? removed ?? old[0]?.fingerprint ?? "" };
    if (!isStored(held)) return { ...outcome, source, removed };

    const described = await this.#rowsDescribing(held);
    const kept = { source: described.find((row) => row.source)?.source ?? source, kept: storedPartOf(described) };
    if (file) return { ...outcome, ...kept };
    const reason = `${FILE_LOST}, and ${outcome.reason}`;
    return {
      id: outcome.id,
      state: "failed",
      coverage: 0,
      reason,
      fingerprint: outcome.fingerprint,
      ...kept,
      lost: true,
    };
  }

  #count(shard: ClaimedShard, outcome: Outcome, isRemoved: boolean): void {
    const { tally } = this.#run;
    const { state, reason, errors = [], warnings = [] } = outcome;
    if (state === "partial") tally.summary.partial++;
    if (isRemoved) tally.summary.removed++;
    if (!isRemoved || state !== "absent") tally.summary[state === "complete" || state === "partial" ? "done" : state]++;
    for (const message of state === "failed" && errors.length === 0 ? [`${nameOfShard(shard)}: ${reason}`] : errors)
      tally.say(message, "error");
    for (const message of warnings) tally.say(message);
  }

  /** Both sources are named whenever one job meets a shard that another has made. Returns whether it stays the other's. */
  #staysWithOther(shard: ClaimedShard, outcome: Outcome): boolean {
    const { tally } = this.#run;
    const { otherSource } = shard.claim;
    if (otherSource === undefined || !isStored(shard.held)) return false;
    const made = `${nameOfShard(shard)} was made from ${otherSource}`;
    const own = this.#ownership.description;
    if (isWritten(outcome) || outcome.kept) {
      tally.say(`${made}, and has been replaced by one from ${own}`);
      return false;
    }
    if (outcome.state === "failed") this.#count(shard, outcome, false);
    else tally.summary.spared++;
    tally.say(`${made}, and is kept, because ${own} cannot replace all of its samples`);
    return true;
  }

  /**
   * Counts an outcome, records it, and removes the shard's file if nothing comes of it any more. `windows` are the
   * further rows of an event. With `isNews` the rows are recorded even if the account has the same already.
   */
  async finish(
    shard: ClaimedShard,
    given: Outcome,
    { windows = [], isNews = true }: { windows?: readonly Outcome[]; isNews?: boolean } = {},
  ): Promise<void> {
    const { held, claim, day, event } = shard;
    if (this.#staysWithOther(shard, given)) return;
    const outcome = await this.#withHistory(shard, given);
    const isRemoved = !!given.isVoid && isStored(held);
    this.#count(shard, outcome, isRemoved);
    if (claim.obstacle && given.state === "orphaned") this.#run.tally.say(claim.obstacle, "error");

    // An event that has a file has no row of its own, so its first window's row says where it comes from.
    const [first, ...others] = event !== undefined && isWritten(outcome) ? windows : [outcome, ...windows];
    const rows = [{ ...first!, source: outcome.source }, ...others].map(
      ({ errors, warnings, isVoid, isStorageFault, ...row }): NewRow => ({
        ...row,
        day,
        event,
        fingerprint: outcome.fingerprint,
      }),
    );
    await (isNews ? this.#run.record(...rows) : this.#recordIfChanged(rows, held));
    if (isRemoved) await this.#run.removeAfterRecording(successionOf(held.files, 0).replaces);
  }

  /** Finishes a shard for which a task has run. */
  async finishTask(shard: ClaimedShard, outcome: Outcome, windows: readonly Outcome[] = []): Promise<void> {
    const { dispatcher, tally } = this.#run;
    dispatcher.watchStorage(outcome.isStorageFault ? outcome.reason : undefined);
    if (outcome.state === "orphaned" && shard.claim.otherSource === undefined && shard.held.files.length > 0)
      tally.say(`${nameOfShard(shard)} is kept as it was: ${outcome.reason}`);
    await this.finish(shard, outcome, { windows });
  }
}
