// Has the spectra of a day's signals made, by the same tasks that build those of its shards that are stale.
import type { Builder, Work } from "@seisq/build";
import { getOrAdd, messageOf, sensorOf } from "@seisq/core";
import type { DayWork } from "../day/day-task.js";
import type { SpectraOutcome } from "../day/spectra-maker.js";
import type { Run } from "../run/run.js";
import type { ShardBuilder } from "../run/shard-rule.js";
import { secondsOfCut } from "../shards/planned.js";
import type { TargetOutcomes } from "../stages/chain.js";
import { newHandoffKey } from "../stages/handoff.js";
import { costsOf } from "../shards/correlation-costs.js";
import { lackOfPair } from "./pair-outcomes.js";
import type { StaleFile } from "./pair-planner.js";
import type { PlannedSignal, Signal } from "./signals.js";

type Build = DayWork["builds"][number];

/** The work of one sensor on one day, while it is put together. */
interface SensorWork {
  readonly day: number;
  readonly builds: Build[];
  seconds: number;
  bytes: number;
  sharedInput?: string | undefined;
}

const isSameBuild = (a: Build, b: Build): boolean => a.dataset === b.dataset && a.ids.join() === b.ids.join();

/** The signals whose spectra some files need, each with what they cost. */
export function signalsToRead(files: readonly StaleFile[]): Map<PlannedSignal, { seconds: number; bytes: number }> {
  const signals = new Map<PlannedSignal, { seconds: number; bytes: number }>();
  for (const { pairs, planner } of files) {
    for (const signal of pairs.flatMap((pair) => (lackOfPair(pair) ? [] : pair.signals)) as PlannedSignal[]) {
      getOrAdd(signals, signal, () => {
        const { spectraSeconds, spectraBytes } = costsOf(planner.blocks.settings.method, signal.rateHz);
        return { seconds: signal.days.length * spectraSeconds, bytes: signal.days.length * spectraBytes };
      });
    }
  }
  return signals;
}

export class SpectraBuilder implements Builder<DayWork, TargetOutcomes> {
  /** Where the spectra are left. */
  readonly keys: string[] = [];
  readonly maxPiecesPerTask: number | undefined;
  readonly hasUnknownCost: boolean;
  readonly build: ShardBuilder<DayWork>["build"];
  readonly #run: Run;
  readonly #days: ShardBuilder<DayWork>;
  readonly #work = new Map<string, SensorWork>();
  readonly #byKey = new Map<string, PlannedSignal>();
  readonly #results = new Map<Signal, Signal>();

  constructor(run: Run, days: ShardBuilder<DayWork>) {
    this.#run = run;
    this.#days = days;
    this.maxPiecesPerTask = days.maxPiecesPerTask;
    this.hasUnknownCost = days.hasUnknownCost;
    this.build = (targets, submit) => days.build(targets, (task) => submit({ ...task, isMostlyKernels: true }));
  }

  /** The components of a sensor must be built by one task, since they may share their spectra. */
  #workOf(day: number, { ids }: Build): SensorWork {
    return getOrAdd(this.#work, `${day} ${sensorOf(ids[0]!)}`, () => ({ day, builds: [], seconds: 0, bytes: 0 }));
  }

  /** Takes the work of stale shards. It must come before the signals of its day. */
  addShards({ params, seconds, sharedInput }: Work<DayWork>): void {
    const work = this.#workOf(params.day, params.builds[0]!);
    work.builds.push(...params.builds);
    work.seconds += seconds;
    work.bytes += params.bytes;
    work.sharedInput ??= sharedInput;
  }

  addSignal(signal: PlannedSignal, seconds: number): void {
    const order = { id: signal.id, ids: signal.days.map(({ id }) => id), key: newHandoffKey(this.#run.id) };
    this.keys.push(order.key);
    this.#byKey.set(order.key, signal);
    for (const { day, build, bytes = 0 } of signal.days) {
      const work = this.#workOf(day, build!);
      if (!work.builds.some((each) => isSameBuild(each, build!))) {
        work.builds.push(build!);
        work.seconds += secondsOfCut(bytes);
      }
      const index = work.builds.findIndex((each) => isSameBuild(each, build!));
      const { spectra = [] } = work.builds[index]!;
      if (!spectra.includes(order)) work.builds[index] = { ...work.builds[index]!, spectra: [...spectra, order] };
      work.seconds += seconds / signal.days.length;
    }
  }

  work(): Work<DayWork>[] {
    return [...this.#work.values()].map(({ seconds, sharedInput, ...params }) => ({ params, seconds, sharedInput }));
  }

  /** If one of a sensor's builds has failed, there is no other outcome of its spectra. */
  #note(key: string, outcome: Pick<SpectraOutcome, "state" | "reason"> & Partial<SpectraOutcome>): void {
    const planned = this.#byKey.get(key)!;
    const { id, rateHz, isExpected, mayPrune } = planned;
    const { state, reason, report, removesFile, warnings = [] } = outcome;
    const fingerprint = report?.fingerprint ?? (outcome.fingerprint === undefined ? undefined : planned.fingerprint);
    const lack = report?.stored
      ? undefined
      : ({ state: state === "failed" ? state : "absent", reason, removesFile } as const);
    this.#results.set(planned, { id, rateHz, isExpected, mayPrune, fingerprint, report, lack, remark: reason });
    for (const message of warnings) this.#run.log.say(message);
    if (outcome.isStorageFault) this.#run.dispatcher.watchStorage(reason);
  }

  async finish(target: DayWork, outcomes: TargetOutcomes): Promise<void> {
    await this.#days.finish(target, outcomes);
    for (const [index, { shards, spectra = [] }] of target.builds.entries())
      for (const outcome of outcomes[index]!.slice(shards.length))
        this.#note(spectra.find(({ id }) => id === outcome.id)!.key, outcome);
  }

  async fail(target: DayWork, error: unknown): Promise<void> {
    await this.#days.fail(target, error);
    for (const { key } of target.builds.flatMap(({ spectra = [] }) => spectra))
      this.#note(key, { state: "failed", reason: messageOf(error) });
  }

  /** A signal as the tasks that correlate are told of it: with its spectra, if they were asked for. */
  resultOf(signal: Signal): Signal {
    const { id, fingerprint, rateHz, lack, isExpected, mayPrune } = signal;
    return this.#results.get(signal) ?? { id, fingerprint, rateHz, lack, isExpected, mayPrune };
  }
}
