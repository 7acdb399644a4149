// Plans a partition of an event job. A target is one event in all of the job's outputs.
import {
  eventGroup,
  eventName,
  type Archive,
  type EventAccounts,
  type EventFile,
  type ShardPlace,
  type ShardRow,
} from "@seisq/archive";
import {
  isStored,
  latestRunOf,
  mainRowOf,
  stateOfShard,
  type ClaimedShard,
  type KeepReason,
  type Output,
  type Planner,
  type StaleOutput,
  type Work,
} from "@seisq/build";
import { dayOf } from "@seisq/core";
import { encodeSeis } from "@seisq/formats";
import { toPlain, type Ownership } from "@seisq/sources";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Run } from "../run/run.js";
import { causeOf, equalsApartFromDamage } from "../shards/fingerprint.js";
import {
  emptyPlan,
  plannedShard,
  recorderFor,
  workOf,
  type FoundShard,
  type ShardPlan,
  type ShardRecorder,
} from "../shards/planned.js";
import type { TaskConfig } from "../shards/task-config.js";
import type { EventWindows, PlannedEvent } from "./event-windows.js";
import { EVENT_SHARED_ACCESS, rowWithoutWindows, WHOLE_EVENT, type EventWork } from "./event-work.js";
import { dayOfListed, headersOf, type ListedEvent } from "./listed-events.js";
import type { PeriodSource } from "./period-source.js";

/** What the reasons of a plan name in the place of a channel. */
export const CATALOGUE = "the catalogue";
/** In the queue of work, so many windows count as one piece. */
const WINDOWS_PER_PIECE = 6;
const UNLISTED = "the job's catalogue no longer has it";

/** What planning one output needs for all of its events. */
export interface EventOutputContext {
  readonly archive: Archive;
  readonly ownership: Ownership;
  readonly windows: EventWindows;
  /** The current files, by event name. */
  readonly files: ReadonlyMap<string, EventFile>;
  readonly accounts: EventAccounts;
}

/** An event that an output has and the catalogue no longer does. */
export interface UnlistedEvent {
  readonly dataset: number;
  readonly place: Required<ShardPlace>;
}

export interface EventPartition {
  /** Undefined for the events of which no window is cut. */
  readonly source?: PeriodSource | undefined;
  readonly events: readonly ListedEvent[];
  readonly unlisted?: readonly UnlistedEvent[];
}

/** One event in one output. */
interface EventOutput extends Output {
  readonly dataset: number;
  readonly shard: FoundShard;
  /** Undefined if the catalogue no longer has it. */
  readonly listed?: ListedEvent;
  /** Undefined also if no window is cut of it. */
  readonly planned?: PlannedEvent;
}

function foundEvent({ files, accounts }: EventOutputContext, place: Required<ShardPlace>): FoundShard {
  const file = files.get(eventName(place.event));
  const rows = accounts.of(place.event).rowsWithRetired(eventGroup(place.event));
  return { id: WHOLE_EVENT, place, files: file ? [file] : [], rows };
}

export class EventPlanner implements Planner<EventOutput, EventWork> {
  readonly plan: ShardPlan<EventWork>;
  readonly #config: TaskConfig;
  readonly #outputs: readonly EventOutputContext[];
  readonly #partition: EventPartition;
  readonly #recorders: readonly ShardRecorder[];
  readonly #isDry: boolean;

  constructor(run: Run, config: TaskConfig, outputs: readonly EventOutputContext[], partition: EventPartition) {
    this.plan = emptyPlan(config.datasets);
    this.#config = config;
    this.#outputs = outputs;
    this.#partition = partition;
    this.#isDry = run.isDry;
    this.#recorders = outputs.map(({ archive, ownership }, dataset) =>
      recorderFor(
        archive,
        { sourceDescription: ownership.description, wasAskedToPrune: !!run.flags.prune },
        this.plan.changes[dataset]!,
      ),
    );
  }

  #outputOf(dataset: number, place: Required<ShardPlace>, listed?: ListedEvent, planned?: PlannedEvent): EventOutput {
    const shard = foundEvent(this.#outputs[dataset]!, place);
    this.plan.latestRuns[dataset] = Math.max(this.plan.latestRuns[dataset]!, latestRunOf(shard));
    // An event that is stored goes to a task even without windows, since only a task may find that nothing is lost.
    const wanted = planned && (planned.windows.length > 0 || isStored(shard)) ? planned.fingerprint : undefined;
    const isEquivalent = planned && equalsApartFromDamage(shard, planned.fingerprintFrom);
    return {
      dataset,
      shard,
      listed,
      planned,
      state: stateOfShard(shard, wanted, this.#config.datasets[dataset]!, isEquivalent),
    };
  }

  /** Whether a dry run cannot plan an event, because some of its windows would be downloaded first. */
  #awaitsDownloads(windows: EventWindows, source: PeriodSource, listed: ListedEvent): boolean {
    const { downloads } = source;
    if (!this.#isDry || !downloads) return false;
    const all = [...windows.placeAll(source, listed)];
    return all.some(([{ ids }, placed]) => "span" in placed && downloads.wasAsked(ids, dayOf(placed.span.startUs)));
  }

  #outputsOf(listed: ListedEvent): EventOutput[] {
    const { source } = this.#partition;
    const place = { event: listed.id, day: dayOfListed(listed) };
    return this.#outputs.flatMap(({ windows }, dataset) => {
      if (source ? this.#awaitsDownloads(windows, source, listed) : listed.obstacle?.kind === "awaits-picks") {
        this.plan.awaitingDownloads.push([dataset, CATALOGUE, place.day]);
        return [];
      }
      const planned = source && windows.plan(source, listed, (message) => this.#recorders[dataset]!.say(message));
      return this.#outputOf(dataset, place, listed, planned);
    });
  }

  async *targets(): AsyncGenerator<EventOutput[]> {
    const { events, unlisted = [] } = this.#partition;
    for (const { dataset, place } of unlisted) yield [this.#outputOf(dataset, place)];
    for (const listed of events) {
      yield this.#outputsOf(listed);
      await nextTurn(); // Events are planned in the run's own process, which must go on answering its tasks.
    }
  }

  async #claimed({ dataset, shard, planned }: EventOutput): Promise<ClaimedShard<ShardRow, ShardPlace>> {
    const inputs = planned?.windows.flatMap((window) => window.inputs);
    const claim = await this.#outputs[dataset]!.ownership.claimOn(
      shard,
      { hasSamples: !!inputs?.length, hasChannel: true },
      inputs,
    );
    return { ...shard, claim: planned?.isUnanswered ? { ...claim, mayPrune: false } : claim };
  }

  keep(output: EventOutput, reason: KeepReason): Promise<void> | void {
    const recorder = this.#recorders[output.dataset]!;
    if (reason === "attempted" || reason === "superseded") return recorder.keepRow(output.shard);
    return recorder.guard(output.shard, () =>
      reason === "current" ? this.#keepCurrent(output) : this.#keepWithoutInputs(output),
    );
  }

  /** The rows of the windows without samples may have changed, and a killed run may have left the file without rows. */
  async #keepCurrent({ dataset, shard, planned, state }: EventOutput): Promise<void> {
    const { archive, ownership } = this.#outputs[dataset]!;
    const recorder = this.#recorders[dataset]!;
    if (!this.#isDry) {
      const { windows, rejected } = planned!;
      const ids = new Set(windows.flatMap(({ outputs }) => outputs));
      const describesFile = !mainRowOf(shard) && shard.rows[0]?.fingerprint === state.stored;
      const own = describesFile
        ? shard.rows.filter(({ id }) => ids.has(id))
        : (await archive.describe(shard.files[0]!.key)).rows;
      const rows = [...own, ...rejected].map((row) => ({ ...row, fingerprint: state.stored }));
      recorder.recordCurrent(
        shard,
        rows,
        ownership.newNameOf(
          shard,
          windows.flatMap(({ inputs }) => inputs),
        ),
      );
    }
    recorder.changes.counts.unchanged++;
  }

  async #keepWithoutInputs(output: EventOutput): Promise<void> {
    const { listed, planned } = output;
    const recorder = this.#recorders[output.dataset]!;
    const shard = await this.#claimed(output);
    const { mayPrune } = shard.claim;
    if (planned) {
      const outcome = { ...rowWithoutWindows(planned.rejected, planned.fingerprint), removesFile: mayPrune };
      return recorder.finish(shard, outcome, { parts: planned.rejected });
    }
    const { kind, reason = UNLISTED } = listed?.obstacle ?? {};
    if (kind === "failed") return recorder.finish(shard, { id: WHOLE_EVENT, state: "failed", coverage: 0, reason });
    const missing = { id: WHOLE_EVENT, state: "absent", coverage: 0, reason } as const;
    await recorder.finishWithoutInputs(shard, {
      missing,
      orphanReason: `${reason}; --prune removes it`,
      mayRemove: mayPrune,
    });
  }

  async workFor(stale: readonly StaleOutput<EventOutput>[]): Promise<Work<EventWork>[]> {
    const headers = Buffer.concat(encodeSeis(headersOf(stale[0]!.output.listed!))).toString("base64");
    const builds: EventWork["builds"][number][] = [];
    for (const { output, reason } of stale) {
      const { dataset, shard, state } = output;
      const { fingerprint, identity, rejected, unwanted, windows } = output.planned!;
      // In an event's fingerprint, the digits of a day's margins stand for its origin, picks and windows.
      const cause = causeOf(shard, state, reason);
      const planned = plannedShard(shard, (await this.#claimed(output)).claim, cause === "margin" ? "event" : cause);
      const plainWindows = windows.map((window) => ({ ...window, inputs: window.inputs.map(toPlain) }));
      builds.push({
        dataset,
        fingerprint,
        shards: [planned],
        headers,
        identity,
        rejected,
        unwanted,
        windows: plainWindows,
      });
    }
    const inputs = stale.flatMap(({ output }) => output.planned!.windows.map((window) => window.inputs));
    const work = workOf<EventWork>({ builds }, inputs, EVENT_SHARED_ACCESS);
    // The events of one day are cut from the same daily files, even if they need different ones of them.
    const sharedInput = work.sharedInput && String(stale[0]!.output.shard.place.day);
    // The more of those events wait together, the fewer times the files are read.
    return [{ ...work, sharedInput, size: sharedInput ? 1 : Math.ceil(inputs.length / WINDOWS_PER_PIECE) }];
  }
}
