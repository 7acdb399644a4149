// Writes down what became of each day's shard, and counts it.
import { currentOf, provenanceOf, type AccountRow, type NewRow } from "@seisq/archive";
import { formatDay, messageOf, SeisqError } from "@seisq/core";
import type { Verdict } from "../plan/days.js";
import type { Unit, Units } from "../plan/units.js";
import type { Outcome } from "../stages/outcome.js";
import { epochsOf } from "../stages/write.js";
import type { Run } from "./run.js";
import type { Excuse, Supply } from "./supply.js";

export const VANISHED = "its source has vanished; --prune removes it";

/** Says what an outcome has to say, and counts it as one shard. */
export function countOutcome(
  { tally, dispatcher }: Run,
  name: string,
  { state, reason, errors = [], warnings = [], removed, isStorageFault }: Outcome,
): void {
  const { summary } = tally;
  dispatcher.watchStorage(isStorageFault ? reason : undefined);
  if (state === "partial") summary.partial++;
  if (removed) summary.removed++;
  if (!removed || state !== "absent") summary[state === "complete" || state === "partial" ? "done" : state]++;
  for (const message of state === "failed" && errors.length === 0 ? [`${name}: ${reason}`] : errors)
    tally.say(message, "error");
  for (const message of state === "orphaned" ? [`${name} is kept as it was: ${reason}`] : warnings) tally.say(message);
}

export class Settler {
  readonly #run: Run;
  readonly #supply: Supply;
  readonly #units: Units;

  constructor(run: Run, supply: Supply, units: Units) {
    this.#run = run;
    this.#supply = supply;
    this.#units = units;
  }

  #excuse(id: string, day: number, { ids }: Pick<Unit, "ids">): Excuse | undefined {
    const { downloads } = this.#supply;
    if (!downloads) return undefined;
    const excuses = (this.#units.course(ids).route.joinsComponents ? ids : [id]).flatMap(
      (each) => downloads.excuse(each, day) ?? [],
    );
    return excuses.find(({ state }) => state === "failed") ?? excuses[0];
  }

  async #record(row: NewRow, old: AccountRow | undefined): Promise<void> {
    if (old?.state !== row.state || old.reason !== row.reason || old.fingerprint !== row.fingerprint)
      await this.#run.record(row);
  }

  /** A file that a failed download left short is not the last word on its day. */
  #excused<R extends Pick<NewRow, "id" | "state" | "reason" | "fingerprint">>(
    row: R,
    day: number,
    unit: Pick<Unit, "ids">,
  ): R {
    const excuse = row.state === "partial" || row.state === "absent" ? this.#excuse(row.id, day, unit) : undefined;
    if (!excuse) return row;
    const reason = [row.state === "partial" && row.reason, excuse.reason].filter(Boolean).join("; ");
    if (excuse.state === "failed") return { ...row, state: "failed", reason, fingerprint: undefined };
    return {
      ...row,
      state: row.state === "absent" && excuse.state === "restricted" ? "restricted" : row.state,
      reason,
    };
  }

  async finish(given: Outcome, day: number, unit: Pick<Unit, "ids">): Promise<void> {
    const outcome = this.#excused(given, day, unit);
    const { errors, warnings, removed, isStorageFault, ...row } = outcome;
    countOutcome(this.#run, `${row.id} ${formatDay(day)}`, outcome);
    await this.#run.record({ ...row, day });
  }

  /** Deals with a shard that needs no task. A fault of the store fails it alone. */
  async settle(verdict: Verdict, day: number, unit: Unit): Promise<void> {
    try {
      await this.#settle(verdict, day, unit);
    } catch (error) {
      if (!(error instanceof SeisqError)) throw error;
      this.#run.tally.summary.failed++;
      this.#run.tally.say(`${verdict.id} ${formatDay(day)}: ${messageOf(error)}; see seisq verify --repair`, "error");
    }
  }

  async #settle({ id, held: { files, row }, is }: Verdict, day: number, unit: Unit): Promise<void> {
    if (is === "todo") return;
    const { archive, isDry, tally } = this.#run;
    const file = currentOf(files);
    if (!isDry && files.length > 1) await archive.remove(files.flatMap((each) => (each === file ? [] : each.key)));
    if (is === "settled") return void tally.summary[row!.state as "absent" | "failed" | "orphaned"]++;
    if (is === "orphaned") {
      tally.summary.orphaned++;
      return this.#record(
        {
          id,
          day,
          state: "orphaned",
          coverage: row?.coverage ?? 0,
          reason: VANISHED,
          quality: row?.quality,
          epochs: row?.epochs,
        },
        row,
      );
    }
    if (is === "current") {
      const isRight = row?.fingerprint === file!.fingerprint && (row.state === "complete" || row.state === "partial");
      const isShort = this.#excuse(id, day, unit)?.state === "failed";
      const restored =
        isDry || (isRight && !isShort)
          ? undefined
          : this.#excused(await this.#rowOfFile(id, day, file!.key), day, unit);
      tally.summary[restored?.state === "failed" ? "failed" : "unchanged"]++;
      return restored && this.#record(restored, row);
    }
    if (is === "withdrawn" && !isDry) await archive.remove([file!.key]);
    const empty = this.#excused<NewRow>(
      { id, day, state: "absent", coverage: 0, reason: "the source has no samples" },
      day,
      unit,
    );
    tally.summary[is === "withdrawn" ? "removed" : (empty.state as "absent" | "failed" | "restricted")]++;
    if (empty.state === "failed" || !this.#supply.downloads?.wasAsked(unit.ids, day)) return this.#record(empty, row);
    return this.#run.record(empty); // Its date says when the centre was last asked.
  }

  /** A run that was killed may have committed a file and not its row. */
  async #rowOfFile(id: string, day: number, key: string): Promise<NewRow> {
    const channels = (await this.#run.archive.header(key)).header.channels.map(({ channel }) => channel);
    const made = channels[0] && provenanceOf(channels[0]);
    if (!made) throw new SeisqError("malformed", `${key} does not say what made it`);
    return { id, day, ...made.outcome, fingerprint: made.fingerprint, ...epochsOf(channels) };
  }
}
