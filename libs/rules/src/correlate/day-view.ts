// What a job has of one output's channels on one day, and what that means for the pairs that are stored.
import { namesOfComponent, type PairBlocks, type PairEntry } from "@seisq/archive";
import { digestOf } from "@seisq/build";
import { groupBy, idFilter, sensorOf } from "@seisq/core";
import type { Inventory } from "@seisq/sources";
import type { ChannelDay } from "../day/channel-days.js";
import type { OutputRun } from "../run/output-run.js";
import type { Run } from "../run/run.js";
import { isAskedByIds, type Member } from "./pair-choice.js";
import type { Pair } from "./pair-outcomes.js";
import { dvvFaultOf, signalsOf, vanishedSignal, type Signal } from "./signals.js";

export interface ViewContext {
  readonly run: Run;
  readonly output: OutputRun;
  readonly blocks: PairBlocks;
  readonly inventory: Inventory | undefined;
  /** The sensors that have samples on any of the job's days. */
  readonly sensors: ReadonlySet<string>;
}

/** The channels that a block has on a day, with digests of all that decides their pairs and of what chooses those. */
export interface Block {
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

export class DayView {
  /** By the id that a channel has in pairs. */
  readonly signals: ReadonlyMap<string, Signal>;
  readonly dvvFaults: ReadonlySet<string>;
  readonly #context: ViewContext;
  readonly #channelDays: ReadonlyMap<string, ChannelDay>;
  readonly #blocks: ReadonlyMap<number, Block>;

  constructor(context: ViewContext, channelDays: readonly ChannelDay[]) {
    const { run, blocks, inventory } = context;
    const { settings } = blocks;
    const signals = signalsOf({ settings, inventory, isNarrowed: !!run.job.isNarrowedToChannels }, channelDays);
    const members = signals.flatMap((signal) => signal.channelIds.map((id) => ({ id, signal })));
    const byBlock = groupBy(members, ({ id }) => blocks.blockOf(id));
    this.#context = context;
    this.#channelDays = new Map(channelDays.map((each) => [each.id, each]));
    this.#blocks = new Map([...byBlock].map(([number, own]) => [number, blockOf(own)]));
    this.signals = new Map(members.map(({ id, signal }) => [id, signal]));
    this.dvvFaults = new Set(signals.flatMap((signal) => dvvFaultOf(settings, signal) ?? []));
  }

  /** Of the blocks that have any channel on this day. */
  get blockNumbers(): number[] {
    return [...this.#blocks.keys()];
  }

  blockAt(number: number): Block {
    return this.#blocks.get(number) ?? EMPTY_BLOCK;
  }

  /** The days of the channels that a pair's channel may be made from. */
  #daysOf(id: string): ChannelDay[] {
    return namesOfComponent(id).flatMap((name) => this.#channelDays.get(name) ?? []);
  }

  #hasSamples(id: string): boolean {
    return this.#daysOf(id).some(({ build }) => build);
  }

  /** The signal of a stored pair's channel. Undefined if that is left out by this run, or is another job's. */
  #signalOfStored(id: string): Signal | undefined {
    if (this.signals.has(id)) return this.signals.get(id);
    const { run, output, sensors } = this.#context;
    const days = this.#daysOf(id);
    const isInJob = namesOfComponent(id).some((name) =>
      [run.job, output.config].every((filter) => idFilter(filter)(name)),
    );
    const isLeftOut = !!run.job.isNarrowedToChannels && this.#hasSamples(id);
    if (!isInJob || isLeftOut || days.some(({ isOfOtherSource }) => isOfOtherSource)) return undefined;
    // Without a row in the account, the only sign that the source is whole is that it has the sensor on other days.
    const mayPrune = days.length > 0 ? days.every((day) => day.mayPrune) : run.prunes && sensors.has(sensorOf(id));
    return vanishedSignal(id, mayPrune);
  }

  /**
   * What becomes of a stored pair that is not among those which the job asks for. It is dropped if the source could give it
   * again, and is otherwise treated as one whose source has vanished. Undefined if it is not this run's to deal with.
   */
  fateOfUnasked({ first, second, content }: PairEntry): Pair | "dropped" | undefined {
    const ids = [first, second];
    const signals = ids.flatMap((id) => this.#signalOfStored(id) ?? []);
    if (signals.length < ids.length) return undefined;
    const isDeselected =
      !isAskedByIds(this.#context.blocks.settings, first, second) || ids.every((id) => this.signals.has(id));
    if (isDeselected && (!content || ids.every((id) => this.#hasSamples(id)))) return "dropped";
    const [a, b] = ids.map((id, side) =>
      this.#hasSamples(id) ? signals[side]! : vanishedSignal(id, signals[side]!.mayPrune),
    );
    return { first, second, signals: [a!, b!] };
  }
}
