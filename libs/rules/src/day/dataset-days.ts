// Compares what a job asks for of one station with what one dataset holds, day by day.
import { channelGroup, PSD, type AccountReader, type Archive } from "@seisq/archive";
import {
  currentOf,
  isStored,
  isWritten,
  latestRunOf,
  stateOfShard,
  type Claim,
  type KeepReason,
  type Level,
  type Output,
  type ResultState,
} from "@seisq/build";
import { clipSpans, daysOf, daySpan, idMatcher, SECOND_US, stationOf, subtractSpans, widened } from "@seisq/core";
import { toPlain, type EpochSpans, type Input, type Ownership } from "@seisq/sources";
import type { Route } from "@seisq/steps";
import { withMissingReason, type MissingReason } from "../shards/download-status.js";
import {
  dayFingerprint,
  equalsApartFromDamage,
  hourDigests,
  reachOf,
  recipeDigest,
  withRecipe,
} from "../shards/fingerprint.js";
import type { FoundShard, ShardOutcome, ShardRecorder } from "../shards/planned.js";
import { currentDayFiles } from "../shards/superseded.js";
import type { DatasetConfig } from "../shards/task-config.js";
import { marginFor, type Unit, type UnitRoute, type Units } from "../shards/units.js";
import type { DayShard, DayWork } from "./day-task.js";
import { idsNamedBy, type StoredStation } from "./partition.js";
import type { StationSource } from "./station-source.js";

const VANISHED = "its source has vanished; --prune removes it";
const DROPPED = "its inputs have changed, and the job no longer makes this table; --prune removes it";
const NO_SAMPLES = "the source has no samples";

/** What the source has for one unit on one day. */
export interface UnitDay {
  readonly ids: readonly string[];
  readonly route: Route;
  readonly marginUs: number;
  readonly epochs: EpochSpans;
  readonly inputs: readonly Input[];
  readonly fingerprint: string;
}

/** One channel's day in one dataset. */
export interface DayOutput extends Output {
  readonly owner: DatasetDays;
  readonly unit: Unit;
  readonly shard: FoundShard;
  /** Undefined if the source gives no such shard. */
  readonly made?: UnitDay | undefined;
  /** The source does not give it, but should: the day lies within the job's, or between the channel's own. */
  readonly isExpected?: boolean;
  /** The source has the channel, but the steps now turn its samples into those of another. */
  readonly isConverted?: boolean;
  /** Its file is one of archive format 1 that also holds the spectra of the table `psd`. */
  readonly hasSpectra?: boolean;
}

/** What planning one dataset needs for all stations of a partition. */
export interface DatasetContext {
  readonly number: number;
  readonly config: DatasetConfig;
  readonly archive: Archive;
  readonly accounts: AccountReader;
  readonly units: Units;
  readonly ownership: Ownership;
  readonly recorder: ShardRecorder;
  readonly isDry: boolean;
}

/** Whether a day without samples gets a row. */
const recordsAbsence = ({ table, hasDueDays }: DatasetConfig): boolean => table === undefined || !!hasDueDays;

export class DatasetDays {
  readonly context: DatasetContext;
  readonly #source: StationSource;
  /** By id and day. */
  readonly #stored = new Map<string, Map<number, FoundShard>>();

  constructor(context: DatasetContext, source: StationSource) {
    this.context = context;
    this.#source = source;
  }

  /** Reads the account and then lists the files, so that no row is seen without its file. Returns the latest run seen. */
  async load({ ids, accountYears }: StoredStation, say: (message: string, level: Level) => void): Promise<number> {
    const { config, archive, accounts, units, isDry } = this.context;
    const { station, span } = this.#source;
    const account = await accounts.ofStation(station, daysOf(span), accountYears);
    let latestRun = 0;
    for (const id of new Set([...ids, ...account.ids()])) {
      if (stationOf(id) !== station || !units.mayBeWanted(id)) continue;
      const files = await currentDayFiles(archive, { table: config.table, id, span }, { isDry, say });
      const shards = new Map<number, FoundShard>();
      for (const row of account.rowsWithRetired(channelGroup(id)))
        shards.set(row.day, { id, place: { day: row.day }, files: files.get(row.day) ?? [], rows: [row] });
      for (const [day, own] of files)
        if (!shards.has(day)) shards.set(day, { id, place: { day }, files: own, rows: [] });
      for (const shard of shards.values()) latestRun = Math.max(latestRun, latestRunOf(shard));
      this.#stored.set(id, shards);
    }
    return latestRun;
  }

  /** The channels that the job names in full, and that the source neither has nor gives by a rotation. */
  #namedIds(sourceIds: readonly string[]): string[] {
    const { config, units } = this.context;
    if (this.#source.downloads || !recordsAbsence(config)) return [];
    const named = idsNamedBy(config).filter((id) => stationOf(id) === this.#source.station);
    const given =
      named.length > 0 ? units.divide(sourceIds).flatMap(({ ids }) => [...ids, ...units.routeOf(ids).outputs]) : [];
    return named.filter((id) => !given.some(idMatcher([id])));
  }

  units(): Unit[] {
    const sourceIds = this.#source.ids(this.context.config.hasDueDays);
    return this.context.units.divide([...sourceIds, ...this.#namedIds(sourceIds)], [...this.#stored.keys()]);
  }

  /** The days on which a unit has or should have samples, and all days that need a look. */
  daysOf(unit: Unit): { expected: Set<number>; all: Set<number> } {
    const expected = this.#source.expectedDays(unit.ids, this.context.config.hasDueDays);
    const storedDays = unit.storedIds.flatMap((id) => [...this.#stored.get(id)!.keys()]);
    return { expected, all: new Set([...expected, ...storedDays]) };
  }

  #shard(id: string, day: number): FoundShard {
    return this.#stored.get(id)?.get(day) ?? { id, place: { day }, files: [], rows: [] };
  }

  #passesWhere(id: string, day: number): boolean {
    const { units } = this.context;
    return !units.usesTraits || units.passesWhere(this.#source.traits(id, day));
  }

  #isClosed(id: string, day: number): boolean {
    return !!this.context.config.hasDueDays && this.#source.isClosed(id, day);
  }

  routeOf(ids: readonly string[], day: number): UnitRoute {
    const { units } = this.context;
    return units.routeOf(ids, units.usesTraits ? this.#source.traitsOf(ids, day) : undefined);
  }

  /** The ids that a unit would give on a day if the source had all that it should. */
  expectedOutputs(unit: Unit, day: number): readonly string[] {
    const { downloads } = this.#source;
    const isExpected = (id: string): boolean => downloads?.expects(id, day) ?? !this.#isClosed(id, day);
    const ids = unit.ids.filter((id) => isExpected(id) && this.#passesWhere(id, day));
    return this.routeOf(ids, day).outputs;
  }

  #outputsWithSamples(unit: Unit, ids: readonly string[], day: number): DayOutput[] {
    const { config, recorder } = this.context;
    const { index } = this.#source;
    const { route, outputs, digest } = this.routeOf(ids, day);
    if (outputs.length === 0) return [];
    const span = daySpan(day);
    const ownInputs = index.inputs(ids, span);
    const marginUs = marginFor(route, ownInputs, (message) => recorder.say(message));
    const reach = reachOf(span, marginUs);
    const inputs = marginUs > 0 ? index.inputs(ids, reach) : ownInputs;
    const epochs = this.#source.epochs(ids, route.seesMetadata ? widened(span, marginUs) : span);
    const fingerprintFrom = (own: readonly Input[]): string =>
      dayFingerprint(digest, hourDigests(index.roots, own, ids, reach), ids.length, epochs);
    const made: UnitDay = { ids, route, marginUs, epochs, inputs, fingerprint: fingerprintFrom(inputs) };

    return outputs.map((id): DayOutput => {
      const shard = this.#shard(id, day);
      const known = currentOf(shard.files)?.fingerprint ?? shard.rows[0]?.fingerprint;
      if (known === undefined || (known === made.fingerprint && shard.files.length > 0))
        return { owner: this, unit, shard, made, state: this.#stateOf(shard, made.fingerprint) };
      const digestWithSpectra = recipeDigest(config, route, [PSD]);
      const isUndamagedEqual = equalsApartFromDamage(shard, (change) => fingerprintFrom(inputs.map(change)));
      const isEquivalent = (stored: string): boolean => {
        const other = stored === withRecipe(stored, digestWithSpectra) ? withRecipe(stored, digest) : stored;
        return other === made.fingerprint || isUndamagedEqual(other);
      };
      const hasSpectra = config.table === undefined && known === withRecipe(known, digestWithSpectra);
      return {
        owner: this,
        unit,
        shard,
        made,
        hasSpectra,
        state: this.#stateOf(shard, made.fingerprint, isEquivalent),
      };
    });
  }

  #stateOf(shard: FoundShard, wanted?: string, isEquivalent?: ResultState["isEquivalent"]): ResultState {
    const { config } = this.context;
    const isWithdrawn = config.isDropped && currentOf(shard.files)?.fingerprint !== wanted;
    return stateOfShard(shard, isWithdrawn ? undefined : wanted, config, isEquivalent);
  }

  /** The shards of a unit on a day: those that the source gives, those that it should give, and those that are stored. */
  outputsOf(unit: Unit, day: number, isExpected: boolean): DayOutput[] {
    const { config } = this.context;
    const ids = unit.ids.filter((id) => this.#source.hasSamples(id, day) && this.#passesWhere(id, day));
    const withSamples = this.#outputsWithSamples(unit, ids, day);
    const isComplete = withSamples.length === unit.ids.length && unit.storedIds.every((id) => ids.includes(id));
    if (isComplete && !config.isDropped && withSamples.every(({ shard }) => ids.includes(shard.id))) return withSamples;

    const isRecorded = (id: string): boolean => {
      const { files, rows } = this.#shard(id, day);
      return files.length > 0 || rows.some(({ retired }) => !retired);
    };
    // A stored channel that `where` now leaves out is no longer the job's, like one that `channels` does not match.
    const isInJob = (id: string): boolean =>
      (unit.ids.includes(id) ? [id] : unit.ids).some((own) => this.#passesWhere(own, day)) || unit.ids.length === 0;
    const expected = isExpected && recordsAbsence(config) ? this.expectedOutputs(unit, day) : [];
    const outputs = config.isDropped ? withSamples.filter(({ shard }) => isStored(shard)) : withSamples;
    for (const id of new Set([...expected, ...unit.storedIds.filter((each) => isRecorded(each) && isInJob(each))])) {
      if (withSamples.some(({ shard }) => shard.id === id)) continue;
      const shard = this.#shard(id, day);
      const state = this.#stateOf(shard);
      outputs.push({
        owner: this,
        unit,
        shard,
        state,
        isExpected: expected.includes(id),
        isConverted: ids.includes(id),
      });
    }
    return outputs;
  }

  /** The ids in the source that a shard is made from. */
  #inputIdsOf({ unit, shard }: DayOutput): readonly string[] {
    return this.context.units.routeOf(unit.ids).route.joinsComponents ? unit.ids : [shard.id];
  }

  missingReasonOf(output: DayOutput): MissingReason | undefined {
    const { downloads } = this.#source;
    if (!downloads) return undefined;
    const reasons = this.#inputIdsOf(output).flatMap((id) => downloads.missingReason(id, output.shard.place.day) ?? []);
    return reasons.find(({ state }) => state === "failed") ?? reasons[0];
  }

  /** What a task needs to make some shards of a unit's day. */
  buildOf(made: UnitDay, day: number, shards: readonly DayShard[]): DayWork["builds"][number] {
    const { ids, marginUs, epochs, inputs, fingerprint } = made;
    const traits = this.#source.traitsOf(ids, day);
    return {
      dataset: this.context.number,
      fingerprint,
      ids,
      traits,
      marginUs,
      epochs,
      inputs: inputs.map(toPlain),
      shards,
    };
  }

  /** The row of a shard that the source does not give. */
  outcomeWithoutSamples(output: DayOutput): ShardOutcome {
    const { id, place } = output.shard;
    const damage = this.#source.index.damageWithin(this.#inputIdsOf(output), daySpan(place.day));
    const lack = { id, coverage: 0, state: damage ? "failed" : "absent", reason: damage ?? NO_SAMPLES } as const;
    return withMissingReason(lack, this.missingReasonOf(output));
  }

  /** What this job may do with what the dataset has of a shard. */
  async claimOn({ unit, shard, made }: DayOutput): Promise<Claim> {
    const evidence = { hasSamples: !!made, hasChannel: unit.ids.length > 0 };
    const claim = await this.context.ownership.claimOn(shard, evidence, made?.inputs);
    const isUnanswered = claim.mayPrune && this.#source.downloads?.isUnansweredNear(unit.ids, shard.place.day);
    return isUnanswered ? { ...claim, mayPrune: false } : claim;
  }

  /** Deals with a shard that needs no task. */
  keep(output: DayOutput, reason: KeepReason): Promise<void> | void {
    const { recorder } = this.context;
    const { shard } = output;
    if (reason === "attempted" || reason === "superseded") return recorder.keepRow(shard);
    if (reason === "current" && this.#isRecordedTruly(output)) return void recorder.changes.counts.unchanged++;
    return recorder.guard(shard, () =>
      reason === "current" ? this.#keepCurrent(output) : this.#keepWithoutInputs(output),
    );
  }

  /** Whether the row of an up-to-date shard describes its file. A killed run may have committed a file and not its row. */
  #describesFile(output: DayOutput): boolean {
    const {
      files,
      rows: [row],
    } = output.shard;
    if (files.length === 0) return true;
    const isShort = this.missingReasonOf(output)?.state === "failed";
    return !isShort && row?.fingerprint === files[0]!.fingerprint && isWritten(row);
  }

  #isRecordedTruly(output: DayOutput): boolean {
    const { ownership, isDry } = this.context;
    return isDry || (this.#describesFile(output) && !ownership.newNameOf(output.shard, output.made!.inputs));
  }

  async #keepCurrent(output: DayOutput): Promise<void> {
    const { archive, ownership, recorder } = this.context;
    const { shard, made } = output;
    const [stored] = this.#describesFile(output) ? shard.rows : (await archive.describe(shard.files[0]!.key)).rows;
    const row = this.#describesFile(output) ? stored! : withMissingReason(stored!, this.missingReasonOf(output));
    recorder.changes.counts[row.state === "failed" ? "failed" : "unchanged"]++;
    recorder.recordCurrent(shard, [row], ownership.newNameOf(shard, made!.inputs));
  }

  /** Whether a day was recorded as absent before the metadata said that its channel had been closed by then. */
  #isNoLongerDue(output: DayOutput): boolean {
    const { shard } = output;
    if (isStored(shard) || shard.rows[0]?.state !== "absent") return false;
    const ids = this.#inputIdsOf(output);
    return ids.length > 0 && ids.every((id) => this.#isClosed(id, shard.place.day));
  }

  async #keepWithoutInputs(output: DayOutput): Promise<void> {
    const { unit, shard, made, isConverted } = output;
    const { place } = shard;
    const { downloads } = this.#source;
    const claim = await this.claimOn(output);
    if (claim.otherSource === undefined && this.#isNoLongerDue(output)) return this.context.recorder.retire(shard);
    const missing = this.outcomeWithoutSamples(output);
    await this.context.recorder.finishWithoutInputs(
      { ...shard, claim },
      {
        missing,
        orphanReason: made ? DROPPED : VANISHED,
        mayRemove:
          claim.mayPrune || (!!isConverted && claim.otherSource === undefined && (await this.#isStillInSource(shard))),
        // The date of a row says when the centre was last asked.
        isNews: missing.state !== "failed" && !!downloads?.wasAsked(unit.ids, place.day),
      },
    );
  }

  /** Whether the source has samples wherever a shard's file has, as far as its index shows. */
  async #isStillInSource(shard: FoundShard): Promise<boolean> {
    const { id, place } = shard;
    const file = currentOf(shard.files);
    const made = file && (await this.context.archive.provenance(file.key));
    if (!made) return !isStored(shard);
    const span = daySpan(place.day);
    const { ratesHz } = this.#source.traits(id, place.day);
    const slackUs = Math.max(SECOND_US, ...ratesHz.map((rateHz) => (rateHz > 0 ? SECOND_US / rateHz : 0)));
    const present = this.#source.index.spans(id, span).map((each) => widened(each, slackUs));
    return subtractSpans(clipSpans(made.covered[id] ?? [], span), present).length === 0;
  }
}
