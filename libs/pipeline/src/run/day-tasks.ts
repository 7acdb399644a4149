import { bytesOf, toPlain, type Input } from "../catalog/file-index.js";
import { failureOf, type Outcome } from "../stages/outcome.js";
import type { Order } from "../stages/order.js";
import type { DayUnit, ShardTask } from "../stages/shard-task.js";
import { runParts } from "./chain.js";
import type { Run } from "./run.js";
import type { Supply } from "./supply.js";

/** A task takes shards until they read this much: small ones share the cost of a task, and a day at 100 Hz is alone. */
const TASK_BYTES = 2_000_000;
const TASK_UNITS = 16;
/** Shards that are cut from the same files, which must be decoded whole, share a task up to this many. */
const SHARING_UNITS = 64;
const TASKS_PER_THREAD = 8;

const wholeFilesOf = (inputs: readonly Input[]): string =>
  inputs.flatMap(({ access, root, key }) => (access === "whole" ? `${root} ${key}` : [])).join();

/** Gathers the stale shards of a day into tasks, and sees each to its outcome. */
export class DayTasks {
  readonly #run: Run;
  readonly #supply: Supply;
  readonly #order: Order;
  readonly #count: number;
  readonly #finish: (outcome: Outcome, day: number, unit: DayUnit) => Promise<void>;
  #open: { day: number; units: [DayUnit, Input[]][]; bytes: number; shared: string } | undefined;

  /** `count` is about how many units will be added. */
  constructor(
    run: Run,
    supply: Supply,
    order: Order,
    count: number,
    finish: (outcome: Outcome, day: number, unit: DayUnit) => Promise<void>,
  ) {
    this.#run = run;
    this.#supply = supply;
    this.#order = order;
    this.#count = count;
    this.#finish = finish;
  }

  async add(day: number, unit: DayUnit, inputs: Input[]): Promise<void> {
    const [open, shared] = [this.#open, wholeFilesOf(inputs)];
    if (open) {
      const fairShare = this.#count / (TASKS_PER_THREAD * this.#run.dispatcher.slots);
      const fits =
        shared && shared === open.shared
          ? open.units.length < SHARING_UNITS
          : open.bytes < TASK_BYTES && open.units.length < Math.min(TASK_UNITS, fairShare);
      if (!fits || open.day !== day || this.#run.flags.staged) await this.flush();
    }
    this.#open ??= { day, units: [], bytes: 0, shared };
    this.#open.units.push([unit, inputs]);
    this.#open.bytes += bytesOf(inputs);
  }

  async flush(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    if (open) await this.#run.dispatcher.start(() => this.#see(open.day, open.units));
  }

  #see(day: number, all: readonly [DayUnit, Input[]][]): Promise<void> {
    return runParts(this.#run, this.#supply, all, {
      taskOf: (units): ShardTask => ({
        ...{ kind: "shards", stage: "read", order: this.#order, day },
        roots: this.#supply.source.rootsOf(units.flatMap(([, inputs]) => inputs)),
        units: units.map(([unit, inputs]) => ({ ...unit, inputs: inputs.map(toPlain) })),
      }),
      epochsOf: ([{ epochs }]) => [epochs],
      failed: ([{ shards, fingerprint }], error) => shards.map(({ id }) => failureOf(id, fingerprint, error)),
      finish: async ([unit], outcomes) => {
        for (const outcome of outcomes) await this.#finish(outcome, day, unit);
      },
    });
  }
}
