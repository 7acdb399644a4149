// Works out what the account must say of a shard, counts it, and decides whether its file is kept or removed.
import { compareText, isEnvironmentFault, isStoreFault, messageOf, SeisqError } from "@seisq/core";
import { isWritten, storedPartOf, type ResultRow, type SourceName } from "../account/rows.js";
import { currentOf, successionOf } from "../commits/generations.js";
import type { Changes, Level } from "./changes.js";
import { isStored, mainRowOf, type Claim, type StoredShard } from "./shard.js";

export const FILE_LOST = "its file was lost";

/** What a task made of a shard: its row, and what the run should say of it. */
export type Outcome<Row extends ResultRow = ResultRow> = Row & {
  readonly errors?: readonly string[];
  readonly warnings?: readonly string[];
  /** The inputs give no result any more, so the shard's file is to be removed. */
  readonly removesFile?: boolean;
  readonly isStorageFault?: boolean;
};

/** The outcome of a shard whose work threw. A fault of the surroundings leaves no fingerprint, so it is tried again. */
export function failureOf(id: string, fingerprint: string, error: unknown): Outcome {
  const failure = { id, state: "failed", coverage: 0, reason: messageOf(error) } as const;
  return isEnvironmentFault(error) ? { ...failure, isStorageFault: isStoreFault(error) } : { ...failure, fingerprint };
}

/** A stored shard with its place in the account. `Place` is the fields that all of its rows have, such as a day. */
export interface PlacedShard<Row extends ResultRow, Place> extends StoredShard<Row> {
  readonly place: Place;
}

/** A shard, and what this job may do with it. */
export interface ClaimedShard<Row extends ResultRow, Place> extends PlacedShard<Row, Place> {
  readonly claim: Claim;
}

/** What the recorder needs to know of the dataset that the shards belong to. */
export interface RecorderContext<Row extends ResultRow, Place> {
  nameOf(shard: { readonly id: string; readonly place: Place }): string;
  /** Each file carries its own rows, so that those of a killed run or a deleted account can be restored. */
  rowsOfFile(key: string): Promise<Row[]>;
  /** The job's own source, in words. */
  readonly sourceDescription: string;
  readonly wasAskedToPrune: boolean;
}

export interface FinishOptions<Row extends ResultRow> {
  /** The rows of the shard's parts, if it has any. A shard with a file then has no row for the whole. */
  readonly parts?: readonly Outcome<Row>[] | undefined;
  /** Record the rows even if the account says the same already, which gives them a new date. */
  readonly isNews?: boolean;
}

/** What a reader would notice of some rows, as text that can be compared. */
const essenceOf = (rows: readonly ResultRow[]): string =>
  rows
    .map(({ id, state, reason, fingerprint, kept, removed }) =>
      JSON.stringify([id, state, reason, fingerprint, kept?.fingerprint, removed]),
    )
    .sort(compareText)
    .join();

export class ResultRecorder<Row extends ResultRow, Place> {
  readonly changes: Changes<Row & Place>;
  readonly #context: RecorderContext<Row, Place>;
  readonly #sparedSources = new Set<string>();

  constructor(context: RecorderContext<Row, Place>, changes: Changes<Row & Place>) {
    this.#context = context;
    this.changes = changes;
  }

  say(message: string, level: Level = "warning"): void {
    this.changes.messages.push([message, level]);
  }

  /** Does something with a shard. If the store fails meanwhile, this shard fails alone. */
  async guard(shard: PlacedShard<Row, Place>, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof SeisqError) || error.retryable) throw error;
      this.changes.counts.failed++;
      this.say(`${this.#context.nameOf(shard)}: ${error.message}`, "error");
    }
  }

  /** Counts a shard by the row that the account has of it, which stays as it is. */
  keepRow(shard: StoredShard<Row>): void {
    const row = mainRowOf(shard);
    if (row?.retired) return;
    this.changes.counts[!row || isWritten(row) ? "unchanged" : (row.state as "absent" | "failed")]++;
  }

  /** Records the rows of a shard whose file is up to date, if they or the name of its source differ from the account's. */
  recordCurrent(shard: PlacedShard<Row, Place>, rows: readonly Row[], newSource: SourceName | undefined): void {
    const placed = rows.map((row) => ({ ...row, ...shard.place }));
    if (newSource) this.changes.rows.push(placed.with(0, { ...placed[0]!, source: newSource }));
    else if (essenceOf(placed) !== essenceOf(shard.rows)) this.changes.rows.push(placed);
  }

  /** Hides the rows of a shard that has no file, and that is no longer asked for. */
  retire({ id, place, rows }: PlacedShard<Row, Place>): void {
    const row: ResultRow = { id, state: "absent", coverage: 0, reason: "", retired: true, removed: rows[0]?.removed };
    this.changes.rows.push([{ ...(row as Row), ...place }]);
  }

  /** Leaves a shard to the job whose source it was made from. */
  spare(shard: ClaimedShard<Row, Place>): void {
    if (!isStored(shard)) return;
    this.changes.counts.spared++;
    const { otherSource = "" } = shard.claim;
    if (!this.#context.wasAskedToPrune || this.#sparedSources.has(otherSource)) return;
    this.#sparedSources.add(otherSource);
    this.say(
      `shards that were made from ${otherSource} are not pruned, since this job reads ${this.#context.sourceDescription}`,
    );
  }

  /**
   * Deals with a shard that the inputs no longer give. One of another source is spared. A stored one is kept as an
   * orphan, unless it may be removed. Any other gets the row `missing`, which says why there is nothing.
   */
  async finishWithoutInputs(
    shard: ClaimedShard<Row, Place>,
    { missing, orphanReason, mayRemove, isNews }: WithoutInputs<Row>,
  ): Promise<void> {
    if (shard.claim.otherSource !== undefined) return this.spare(shard);
    const hasResult = isStored(shard) || shard.rows.some(({ notStored }) => notStored);
    if (!hasResult || mayRemove) return this.finish(shard, { ...missing, removesFile: mayRemove }, { isNews });
    await this.finish(shard, await this.#orphanRow(shard, orphanReason));
  }

  /** Finishes a shard for which a task has run. */
  async finishBuilt(shard: ClaimedShard<Row, Place>, outcome: Outcome<Row>, parts?: Outcome<Row>[]): Promise<void> {
    if (outcome.state === "orphaned" && shard.claim.otherSource === undefined && shard.files.length > 0)
      this.say(`${this.#context.nameOf(shard)} is kept as it was: ${outcome.reason}`);
    await this.finish(shard, outcome, { parts, isNews: true });
  }

  /** Counts an outcome and records it. If the inputs give nothing any more, the shard's file is removed. */
  async finish(shard: ClaimedShard<Row, Place>, given: Outcome<Row>, options: FinishOptions<Row> = {}): Promise<void> {
    if (this.#staysWithOtherSource(shard, given)) return;
    const outcome = await this.#withHistory(shard, given);
    const isRemoved = !!given.removesFile && isStored(shard);
    this.#count(shard, outcome, isRemoved);
    if (shard.claim.obstacle && given.state === "orphaned") this.say(shard.claim.obstacle, "error");

    const { parts = [], isNews } = options;
    const outcomes = parts.length > 0 && isWritten(outcome) ? parts : [outcome, ...parts];
    const rows = outcomes.map(({ errors, warnings, removesFile, isStorageFault, ...row }, index) => ({
      ...(row as unknown as Row),
      ...shard.place,
      fingerprint: outcome.fingerprint,
      ...(index === 0 && { source: outcome.source, notStored: outcome.notStored }),
    }));
    if (isNews || isRemoved || essenceOf(rows) !== essenceOf(shard.rows)) this.changes.rows.push(rows);
    if (isRemoved) this.changes.removals.push(successionOf(shard.files, 0).replaces);
  }

  /** The row of a kept file goes on describing its content. */
  async #orphanRow(shard: ClaimedShard<Row, Place>, reason: string): Promise<Outcome<Row>> {
    const row = mainRowOf(shard);
    const isDescribed = shard.files.length === 0 || (row && (isWritten(row) || row.state === "orphaned"));
    const rows = isDescribed ? shard.rows : await this.#context.rowsOfFile(shard.files[0]!.key).catch(() => []);
    const described: Partial<Row> = rows.find(({ id }) => id === shard.id) ?? {};
    const { fingerprint, kept, lost, removed, cover, source, ...figures } = described;
    return { coverage: 0, ...figures, id: shard.id, state: "orphaned", reason } as unknown as Outcome<Row>;
  }

  /** The rows that say what a shard's file holds. The account's may be lost, or be those of an older file. */
  async #rowsDescribingFile({ files, rows }: StoredShard<Row>): Promise<readonly Row[]> {
    const file = currentOf(files);
    if (!file || storedPartOf(rows)?.fingerprint === file.fingerprint) return rows;
    return this.#context.rowsOfFile(file.key).catch(() => rows);
  }

  /** Adds to an outcome what the account must go on knowing of the shard's file. */
  async #withHistory(shard: ClaimedShard<Row, Place>, outcome: Outcome<Row>): Promise<Outcome<Row>> {
    const { source, mayPrune } = shard.claim;
    if (isWritten(outcome) || outcome.kept) return { ...outcome, source };
    const file = currentOf(shard.files);
    const removed = shard.rows.find((row) => row.removed !== undefined)?.removed;
    if (outcome.removesFile && (isStored(shard) || mayPrune))
      return { ...outcome, source, removed: file?.fingerprint ?? removed ?? shard.rows[0]?.fingerprint ?? "" };
    if (!isStored(shard)) return { ...outcome, source, removed };

    const described = await this.#rowsDescribingFile(shard);
    const history = { source: described.find((row) => row.source)?.source ?? source, kept: storedPartOf(described) };
    if (file) return { ...outcome, ...history };
    const { id, fingerprint } = outcome;
    const reason = `${FILE_LOST}, and ${outcome.reason}`;
    return { id, state: "failed", coverage: 0, reason, fingerprint, ...history, lost: true } as Outcome<Row>;
  }

  #count(shard: ClaimedShard<Row, Place>, outcome: Outcome<Row>, isRemoved: boolean): void {
    const { counts } = this.changes;
    const { state, reason, errors = [], warnings = [] } = outcome;
    if (state === "partial") counts.partial++;
    if (isRemoved) counts.removed++;
    if (state === "complete" || state === "partial") counts.done++;
    else if (!isRemoved || state !== "absent") counts[state as "absent"]++;
    if (state === "failed" && errors.length === 0) this.say(`${this.#context.nameOf(shard)}: ${reason}`, "error");
    for (const message of errors) this.say(message, "error");
    for (const message of warnings) this.say(message);
  }

  /** Names both sources whenever one job meets a shard that another has made. Returns whether it stays the other's. */
  #staysWithOtherSource(shard: ClaimedShard<Row, Place>, outcome: Outcome<Row>): boolean {
    const { otherSource } = shard.claim;
    if (otherSource === undefined || !isStored(shard)) return false;
    const made = `${this.#context.nameOf(shard)} was made from ${otherSource}`;
    const own = this.#context.sourceDescription;
    if (isWritten(outcome) || outcome.kept) {
      this.say(`${made}, and has been replaced by one from ${own}`);
      return false;
    }
    if (outcome.state === "failed") this.#count(shard, outcome, false);
    else this.changes.counts.spared++;
    this.say(`${made}, and is kept, because ${own} cannot replace all of its samples`);
    return true;
  }
}

/** How to record a shard that the inputs no longer give. */
export interface WithoutInputs<Row extends ResultRow> {
  readonly missing: Row;
  readonly orphanReason: string;
  readonly mayRemove: boolean;
  readonly isNews?: boolean;
}
