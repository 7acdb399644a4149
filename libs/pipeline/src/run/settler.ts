// Decides what becomes of each day's shard that needs no task, and finishes those that had one.
import { currentOf, isWritten, nameOfShard, storedPartOf } from "@seisq/archive";
import { daySpan, messageOf, SECOND_US, SeisqError, subtractSpans, clipSpans } from "@seisq/core";
import type { Input } from "../catalog/file-index.js";
import type { DayWorkItem, Verdict } from "../plan/days.js";
import type { Held } from "../plan/held.js";
import type { Unit, Units } from "../plan/units.js";
import { widened } from "../stages/cut.js";
import type { Outcome } from "../stages/outcome.js";
import { rowsOfFile } from "./file-rows.js";
import type { Run } from "./run.js";
import { isStored, ShardRecorder, type ClaimedShard } from "./shard-recorder.js";
import type { Excuse, Supply } from "./supply.js";

const VANISHED = "its source has vanished; --prune removes it";
const NO_SAMPLES = "the source has no samples";

type UnitIds = Pick<Unit, "ids">;

export class Settler {
  readonly recorder: ShardRecorder;
  readonly #run: Run;
  readonly #supply: Supply;
  readonly #units: Units;

  constructor(run: Run, supply: Supply, units: Units) {
    this.#run = run;
    this.#supply = supply;
    this.#units = units;
    this.recorder = new ShardRecorder(run, supply.ownership);
  }

  #inputIds(id: string, { ids }: UnitIds): readonly string[] {
    return this.#units.course(ids).route.joinsComponents ? ids : [id];
  }

  #excuse(id: string, day: number, unit: UnitIds): Excuse | undefined {
    const { downloads } = this.#supply;
    if (!downloads) return undefined;
    const excuses = this.#inputIds(id, unit).flatMap((each) => downloads.excuse(each, day) ?? []);
    return excuses.find(({ state }) => state === "failed") ?? excuses[0];
  }

  /** A file that a failed download left short is not the last word on its day. */
  #excused(outcome: Outcome, day: number, unit: UnitIds): Outcome {
    const { id, state } = outcome;
    const excuse = state === "partial" || state === "absent" ? this.#excuse(id, day, unit) : undefined;
    if (!excuse) return outcome;
    const reason = [state === "partial" && outcome.reason, excuse.reason].filter(Boolean).join("; ");
    if (excuse.state === "failed")
      return { ...outcome, state: "failed", reason, fingerprint: undefined, kept: storedPartOf([outcome]) };
    return { ...outcome, state: state === "absent" && excuse.state === "restricted" ? "restricted" : state, reason };
  }

  /** Finds out what this job may do with what the archive has of a shard. `work` is what the source has for it. */
  async claim(id: string, day: number, held: Held, unit: UnitIds, work?: DayWorkItem): Promise<ClaimedShard> {
    const { ownership, downloads } = this.#supply;
    const claim = await ownership.claimOn(held, { hasSamples: !!work, hasChannel: unit.ids.length > 0 });
    const isUnanswered = claim.mayPrune && downloads?.isUnansweredNear(unit.ids, day);
    return { id, day, held, inputs: work?.inputs, claim: isUnanswered ? { mayPrune: false } : claim };
  }

  finish(shard: ClaimedShard, outcome: Outcome, unit: UnitIds): Promise<void> {
    return this.recorder.finishTask(shard, this.#excused(outcome, shard.day, unit));
  }

  /** Deals with a shard that needs no task. A fault of the store fails it alone. */
  async settle(verdict: Verdict, day: number, unit: Unit): Promise<void> {
    const { id, held, is } = verdict;
    const { tally } = this.#run;
    try {
      if (is === "settled") tally.summary[held.row!.state as "absent" | "failed" | "orphaned"]++;
      else if (is === "current") await this.#settleCurrent(verdict, day, unit);
      else if (is !== "todo") await this.#settleUnmade(await this.claim(id, day, held, unit), is === "converted", unit);
    } catch (error) {
      if (!(error instanceof SeisqError)) throw error;
      tally.summary.failed++;
      tally.say(`${nameOfShard({ id, day })}: ${messageOf(error)}`, "error");
    }
  }

  /** A run that was killed may have committed a file and not its row. */
  async #settleCurrent(
    { id, held, inputs }: Verdict & { inputs: readonly Input[] },
    day: number,
    unit: Unit,
  ): Promise<void> {
    const { archive, isDry, tally } = this.#run;
    const file = currentOf(held.files)!;
    const isRight = held.row?.fingerprint === file.fingerprint && isWritten(held.row);
    const isShort = this.#excuse(id, day, unit)?.state === "failed";
    const [row] = isDry || (isRight && !isShort) ? [] : await rowsOfFile(archive, file.key);
    const restored = row && this.#excused(row, day, unit);
    tally.summary[restored?.state === "failed" ? "failed" : "unchanged"]++;
    const hasNews = restored ?? this.#supply.ownership.newNameOf(held, inputs);
    if (hasNews && !isDry) await this.recorder.recordCurrent([{ ...(restored ?? held.row!), day }], held, inputs);
  }

  /** Deals with a shard of which this job makes no file. */
  async #settleUnmade(shard: ClaimedShard, isConverted: boolean, unit: Unit): Promise<void> {
    const { id, day, held, claim } = shard;
    const { source, downloads } = this.#supply;
    if (claim.otherSource !== undefined) return this.recorder.spare(shard);
    const mayGo = claim.mayPrune || (isConverted && (await this.#isStillInSource(shard)));
    if (isStored(held) && !mayGo) return this.recorder.finish(shard, await this.#orphaned(shard), { isNews: false });

    const damage = source.damageWithin(this.#inputIds(id, unit), daySpan(day));
    const lack = damage
      ? ({ state: "failed", reason: damage } as const)
      : ({ state: "absent", reason: NO_SAMPLES } as const);
    const outcome = this.#excused({ id, coverage: 0, ...lack, isVoid: mayGo }, day, unit);
    // The date of a row says when the centre was last asked.
    const isNews = outcome.state !== "failed" && !!downloads?.wasAsked(unit.ids, day);
    await this.recorder.finish(shard, outcome, { isNews });
  }

  /** Whether the source has samples wherever a shard's file has, as far as its index shows. */
  async #isStillInSource({ id, day, held }: ClaimedShard): Promise<boolean> {
    const { source } = this.#supply;
    const file = currentOf(held.files);
    const made = file && (await this.#run.archive.provenance(file.key));
    if (!made) return !isStored(held);
    const slackUs = Math.max(SECOND_US, ...source.rates(id).map((rateHz) => (rateHz > 0 ? SECOND_US / rateHz : 0)));
    const now = source.spans(id, daySpan(day)).map((span) => widened(span, slackUs));
    return subtractSpans(clipSpans(made.covered[id] ?? [], daySpan(day)), now).length === 0;
  }

  /** The row of a kept file goes on describing its samples. */
  async #orphaned({ id, held }: ClaimedShard): Promise<Outcome> {
    const { row, files } = held;
    const isDescribed = files.length === 0 || (row && (isWritten(row) || row.state === "orphaned"));
    const [described] = isDescribed ? [row] : await rowsOfFile(this.#run.archive, files[0]!.key).catch(() => []);
    const { coverage = 0, quality, epochs } = described ?? {};
    return { id, state: "orphaned", reason: VANISHED, coverage, quality, epochs };
  }
}
