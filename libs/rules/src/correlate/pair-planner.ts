// Compares what a job asks for of one output's pairs with what the archive holds, day by day.
import {
  blockPairId,
  blocksOfPairId,
  channelGroup,
  nameOfPair,
  namesOfComponent,
  PairFile,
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
import {
  daysOf,
  forEachConcurrently,
  formatDay,
  getOrAdd,
  groupBy,
  hasCode,
  idFilter,
  messageOf,
  sensorOf,
  throwIfRetryable,
  type Span,
} from "@seisq/core";
import type { Inventory } from "@seisq/sources";
import type { ChannelDay } from "../day/channel-days.js";
import type { OutputRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";
import { currentDayFiles } from "../shards/superseded.js";
import { isAskedByIds, pairsBetween, type Member } from "./pair-choice.js";
import { fingerprintOfPair, stateOfEntry, type Pair } from "./pair-outcomes.js";
import { dvvFaultOf, signalsOf, vanishedSignal, type Signal } from "./signals.js";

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

interface PlannerInputs {
  readonly inventory: Inventory | undefined;
  /** The sensors that have samples on any of the job's days. */
  readonly sensors: ReadonlySet<string>;
  /** About the size of one pair's correlation. */
  readonly pairBytes: number;
}

/** One day of one output. */
interface DayView {
  readonly day: number;
  readonly channelDays: readonly ChannelDay[];
  readonly signals: ReadonlyMap<string, Signal>;
  readonly blocks: ReadonlyMap<number, Block>;
}

/** The channels that a block has on a day, with digests of all that decides their pairs and of what chooses those. */
interface Block {
  readonly members: readonly Member[];
  readonly digest: string;
  readonly choiceDigest: string;
}

const EMPTY_BLOCK: Block = { members: [], digest: "", choiceDigest: "" };

function blockOf(members: readonly Member[]): Block {
  const choice = members
    .map(({ id, signal }) => `${id} ${signal.position?.join() ?? signal.lack?.state}`)
    .sort()
    .join();
  const fingerprints = members
    .map(({ id, signal }) => `${id} ${signal.fingerprint}`)
    .sort()
    .join();
  return { members, digest: digestOf(choice + fingerprints), choiceDigest: digestOf(choice) };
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
  readonly #inventory: Inventory | undefined;
  readonly #sensors: ReadonlySet<string>;
  readonly #settingsDigest: string;
  readonly #choices = new Map<string, { readonly digest: string; readonly pairs: readonly [string, string][] }>();
  readonly #said = new Set<string>();

  constructor(run: Run, output: OutputRun, blocks: PairBlocks, { inventory, sensors, pairBytes }: PlannerInputs) {
    const { components, distanceKm, auto } = blocks.settings;
    const filters = [run.job, output.config].map(({ channels, exclude, where }) => [channels, exclude, where]);
    this.#run = run;
    this.output = output;
    this.blocks = blocks;
    this.#inventory = inventory;
    this.#sensors = sensors;
    this.pairBytes = pairBytes;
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

  #viewOf(day: number, channelDays: readonly ChannelDay[]): DayView {
    const { settings } = this.blocks;
    const signals = signalsOf(
      { settings, inventory: this.#inventory, isNarrowed: !!this.#run.job.isNarrowedToChannels },
      channelDays,
    );
    for (const fault of new Set(signals.flatMap((signal) => dvvFaultOf(settings, signal) ?? [])))
      this.sayOnce(fault, "error");
    const members = signals.flatMap((signal) => signal.channelIds.map((id) => ({ id, signal })));
    const byBlock = groupBy(members, ({ id }) => this.blocks.blockOf(id));
    return {
      day,
      channelDays,
      signals: new Map(members.map(({ id, signal }) => [id, signal])),
      blocks: new Map([...byBlock].map(([number, own]) => [number, blockOf(own)])),
    };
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

  /** The signal of a stored pair's channel. Undefined if that is left out by this job, or is another job's. */
  #signalOfStored({ signals, channelDays }: DayView, id: string): Signal | undefined {
    if (signals.has(id)) return signals.get(id);
    const { job } = this.#run;
    const names = namesOfComponent(id);
    const own = channelDays.filter((each) => names.includes(each.id));
    const isInJob = names.some((name) => [job, this.output.config].every((filter) => idFilter(filter)(name)));
    if (!isInJob || own.some(({ isOfOtherSource, build }) => isOfOtherSource || (build && job.isNarrowedToChannels)))
      return undefined;
    return vanishedSignal(
      id,
      own.length > 0 ? own.every(({ mayPrune }) => mayPrune) : this.#run.prunes && this.#sensors.has(sensorOf(id)),
    );
  }

  /** A stored pair that the job does not ask for goes if the source could give it again. Otherwise it is like an orphan. */
  #unasked(view: DayView, entry: PairEntry): Pair | "dropped" | undefined {
    const { first, second } = entry;
    const [a, b] = [first, second].map((id) => this.#signalOfStored(view, id));
    if (!a || !b) return undefined;
    const isDeselected =
      !isAskedByIds(this.blocks.settings, first, second) || (view.signals.has(first) && view.signals.has(second));
    const hasSamples = (id: string): boolean =>
      view.channelDays.some((each) => each.build && namesOfComponent(id).includes(each.id));
    if (isDeselected && (!entry.content || (hasSamples(first) && hasSamples(second)))) return "dropped";
    const asUnasked = (id: string, signal: Signal): Signal =>
      hasSamples(id) && view.signals.has(id) ? signal : vanishedSignal(id, signal.mayPrune);
    return { first, second, signals: [asUnasked(first, a), asUnasked(second, b)] };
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

  async #staleFile(view: DayView, stored: StoredPairs): Promise<StaleFile | undefined> {
    const {
      id,
      day,
      files: [file],
      rows,
    } = stored;
    const { archive, correlations } = this.output;
    const { policy, log, job } = this.#run;
    const [a, b] = blocksOfPairId(id).map((number) => view.blocks.get(number) ?? EMPTY_BLOCK) as [Block, Block];
    const asked = this.#pairsOf(id, a, b);
    const checkedWith = digestOf(this.#settingsDigest + a.digest + b.digest);
    if ((asked.length === 0 && !file) || (await this.#run.isFromLaterRun(this.output, latestRunOf(stored))))
      return undefined;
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
      const fate = names.has(name) ? undefined : this.#unasked(view, entry);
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
    const view = this.#viewOf(day, channelDays);
    const numbers = [...view.blocks.keys()];
    const ids = new Set([...numbers.flatMap((a) => numbers.map((b) => blockPairId(a, b))), ...stored.keys()]);
    const stale: StaleFile[] = [];
    await forEachConcurrently(ids, READS_AT_ONCE, async (id) => {
      try {
        const own = await this.#staleFile(view, stored.get(id) ?? { id, day, files: [], rows: [] });
        if (own) stale.push(own);
      } catch (error) {
        throwIfRetryable(error);
        this.output.correlations.counts.counts.failed++;
        if (hasCode(error, "not-found"))
          this.#run.needsAnotherPass = true; // Another run has just replaced the file.
        else this.#run.log.say(messageOf(error), "error");
      }
    });
    return stale;
  }
}
