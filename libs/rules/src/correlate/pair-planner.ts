// Compares what a job asks for of one output's pairs with what the archive holds, day by day.
import {
  blockPairId,
  blocksOfPairId,
  channelGroup,
  nameOfPair,
  PairFile,
  RETIRED_PAIRS,
  rowOfPairs,
  type AccountRow,
  type DayFile,
  type PairBlocks,
  type PairCounts,
  type PairEntry,
} from "@seisq/archive";
import {
  canonicalJson,
  decide,
  digestOf,
  FILE_LOST,
  isKept,
  latestRunOf,
  noChanges,
  storedPartOf,
  type Level,
  type ShardCounts,
} from "@seisq/build";
import { daysOf, forEachConcurrently, formatDay, getOrAdd, throwIfRetryable, type Span } from "@seisq/core";
import type { ChannelDay } from "../day/channel-days.js";
import type { OutputRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";
import { failureOfPiece } from "../shards/pieces.js";
import { currentDayFiles } from "../shards/superseded.js";
import { DayView, type Block, type ViewContext } from "./day-view.js";
import { pairsBetween } from "./pair-choice.js";
import { fingerprintOfPair, stateOfEntry, type Pair } from "./pair-outcomes.js";

const READS_AT_ONCE = 8;

/** What the archive has of two blocks on a day. */
export interface StoredPairs {
  readonly id: string;
  readonly day: number;
  readonly files: DayFile[];
  readonly rows: AccountRow[];
}

/** By day, and then by the id of the two blocks. */
export type StoredDays = ReadonlyMap<number, ReadonlyMap<string, StoredPairs>>;

/** A file that must be written. */
export interface StaleFile extends StoredPairs {
  readonly planner: PairPlanner;
  /** A digest of all that the job has for these blocks on this day. */
  readonly checkedWith: string;
  readonly pairs: readonly Pair[];
  readonly dropped: readonly string[];
}

interface PlannerInputs extends Pick<ViewContext, "inventory" | "sensors"> {
  /** About the size of one pair's correlation. */
  readonly pairBytes: number;
}

function countKept(counts: ShardCounts, state: keyof PairCounts, count = 1): void {
  counts[state === "complete" || state === "partial" ? "unchanged" : state] += count;
}

export class PairPlanner {
  readonly output: OutputRun;
  readonly blocks: PairBlocks;
  readonly pairBytes: number;
  /** By the id of two blocks: the most pairs that they have on any day. */
  readonly pairCounts = new Map<string, number>();
  /** In a dry run: the names of all pairs. */
  readonly pairNames = new Set<string>();
  readonly #run: Run;
  readonly #inputs: PlannerInputs;
  readonly #settingsDigest: string;
  readonly #choices = new Map<string, { readonly digest: string; readonly pairs: readonly [string, string][] }>();
  readonly #said = new Set<string>();

  constructor(run: Run, output: OutputRun, blocks: PairBlocks, inputs: PlannerInputs) {
    const { components, distanceKm, auto } = blocks.settings;
    const filters = [run.job, output.config].map(({ channels, exclude, where }) => [channels, exclude, where]);
    this.#run = run;
    this.output = output;
    this.blocks = blocks;
    this.#inputs = inputs;
    this.pairBytes = inputs.pairBytes;
    this.#settingsDigest = digestOf(canonicalJson([blocks.methodDigest, components, distanceKm, auto, filters]));
  }

  /** Says something once, however many days and pairs it holds for. */
  sayOnce(message: string, level: Level): void {
    if (!this.#said.has(message)) this.#run.log.say(message, level);
    this.#said.add(message);
  }

  /** Reads the account and then lists the files, so that no row is seen without its file. */
  async storedWithin(span: Span): Promise<StoredDays> {
    const { archive, correlations, isDry } = this.output;
    const { table } = correlations;
    const dataset = archive.dataset(table);
    const days = new Map<number, Map<string, StoredPairs>>();
    const at = (id: string, day: number): StoredPairs =>
      getOrAdd(
        getOrAdd(days, day, () => new Map<string, StoredPairs>()),
        id,
        () => ({ id, day, files: [], rows: [] }),
      );
    for await (const account of dataset.account.openPartitioned().byStation({ span }))
      for (const id of account.ids())
        for (const row of account.rowsWithRetired(channelGroup(id))) at(id, row.day).rows.push(row);
    const say = (message: string, level: Level): void => this.#run.log.say(message, level);
    await forEachConcurrently(await dataset.ids(), READS_AT_ONCE, async (id) => {
      for (const [day, files] of await currentDayFiles(archive, { table, id, span }, { isDry, say }))
        at(id, day).files.push(...files);
    });
    const [first, end] = daysOf(span);
    return new Map([...days].filter(([day]) => day >= first && day < end));
  }

  /** The same channels at the same places have the same pairs from day to day. */
  #pairsOf(id: string, a: Block, b: Block): readonly [string, string][] {
    const digest = a.choiceDigest + b.choiceDigest;
    if (this.#choices.get(id)?.digest === digest) return this.#choices.get(id)!.pairs;
    const pairs = pairsBetween(this.blocks.settings, a.members, b.members);
    this.#choices.set(id, { digest, pairs });
    this.pairCounts.set(id, Math.max(pairs.length, this.pairCounts.get(id) ?? 0));
    for (const [first, second] of this.output.isDry ? pairs : []) this.pairNames.add(nameOfPair({ first, second }));
    return pairs;
  }

  /** Whether the row of a file says that it is up to date, so that its pairs need no look. They are then counted. */
  #isKnownAsCurrent({ files: [file], rows: [row] }: StoredPairs, checkedWith: string): boolean {
    const { policy } = this.#run;
    if (!file || !row?.pairs || row.fingerprint !== file.fingerprint) return false;
    const { absent, failed, orphaned } = row.pairs;
    const mayChange = (policy.retry && absent + failed > 0) || (policy.prune && orphaned + failed > 0);
    if (mayChange || decide({ wanted: checkedWith, stored: row.checkedWith }, policy) !== "current") return false;
    for (const [state, count] of Object.entries(row.pairs))
      countKept(this.output.correlations.counts.counts, state as keyof PairCounts, count);
    if (failed > 0) this.sayOnce(row.reason, "error");
    return true;
  }

  /** The row of a file that was lost, or could not be written, goes once none of its pairs is asked for any more. */
  async #retireIfPruning({ id, day, rows }: StoredPairs): Promise<undefined> {
    const { prunes, job, log } = this.#run;
    if (!prunes || job.isNarrowedToChannels || rows.every(({ retired }) => retired)) return;
    await this.output.correlations.apply({ ...noChanges(), rows: [[{ ...RETIRED_PAIRS, id, day }]] }, log);
  }

  async #staleFile(view: DayView, stored: StoredPairs): Promise<StaleFile | undefined> {
    const {
      id,
      day,
      files: [file],
      rows,
    } = stored;
    const { archive, correlations } = this.output;
    const { policy, log, job } = this.#run;
    const [a, b] = blocksOfPairId(id).map((number) => view.blockAt(number)) as [Block, Block];
    const asked = this.#pairsOf(id, a, b);
    const checkedWith = digestOf(this.#settingsDigest + a.digest + b.digest);
    if (await this.#run.isFromLaterRun(this.output, latestRunOf(stored))) return undefined;
    if (asked.length === 0 && !file) return this.#retireIfPruning(stored);
    if (this.#isKnownAsCurrent(stored, checkedWith)) return undefined;
    if (!file && storedPartOf(rows))
      log.say(
        `${this.blocks.describe(id)} on ${formatDay(day)}: ${FILE_LOST}, and is made again from what the source has now`,
      );

    const entries = file ? (await PairFile.open(archive, file.key)).entries : new Map<string, PairEntry>();
    const wanted = asked.map(([first, second]): Pair => ({
      first,
      second,
      signals: [view.signals.get(first)!, view.signals.get(second)!],
    }));
    const names = new Set(wanted.map(nameOfPair));
    const dropped: string[] = [];
    for (const [name, entry] of entries) {
      const fate = names.has(name) ? undefined : view.fateOfUnasked(entry);
      if (fate === "dropped") dropped.push(name);
      else if (fate) wanted.push(fate);
    }
    const pairs = wanted.filter((pair) => {
      const entry = entries.get(nameOfPair(pair));
      if (!isKept(decide(stateOfEntry(entry, fingerprintOfPair(this.blocks.methodDigest, pair)), policy))) return true;
      countKept(correlations.counts.counts, entry!.state);
      if (entry!.state === "failed") this.sayOnce(entry!.reason, "error");
      return false;
    });
    if (pairs.length + dropped.length > 0) return { ...stored, planner: this, checkedWith, pairs, dropped };

    const isDescribed = rows[0]?.pairs && rows[0].fingerprint === file!.fingerprint;
    const row = { ...rowOfPairs(id, entries.values()), day, checkedWith };
    if (!isDescribed || (rows[0]!.checkedWith !== checkedWith && !job.isNarrowedToChannels))
      await correlations.apply({ ...noChanges(), rows: [[row]] }, log);
    return undefined;
  }

  /** Counts the pairs of a day that need no work, and gives the files that have others. */
  async planDay(
    day: number,
    channelDays: readonly ChannelDay[],
    stored: ReadonlyMap<string, StoredPairs> = new Map(),
  ): Promise<StaleFile[]> {
    const view = new DayView(
      { run: this.#run, output: this.output, blocks: this.blocks, ...this.#inputs },
      channelDays,
    );
    for (const fault of view.dvvFaults) this.sayOnce(fault, "error");
    const numbers = view.blockNumbers;
    const ids = new Set([...numbers.flatMap((a) => numbers.map((b) => blockPairId(a, b))), ...stored.keys()]);
    const stale: StaleFile[] = [];
    await forEachConcurrently(ids, READS_AT_ONCE, async (id) => {
      try {
        const own = await this.#staleFile(view, stored.get(id) ?? { id, day, files: [], rows: [] });
        if (own) stale.push(own);
      } catch (error) {
        throwIfRetryable(error);
        this.output.correlations.counts.counts.failed++;
        this.#run.noteFailure(failureOfPiece(error));
      }
    });
    return stale;
  }
}
