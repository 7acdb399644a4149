import { bytesOf, toPlain, type Input } from "../catalog/file-index.js";
import type { DayWorkItem } from "../plan/days.js";
import { failureOf } from "../stages/outcome.js";
import type { Order } from "../stages/order.js";
import type { ShardTask } from "../stages/shard-task.js";
import { runParts } from "./chain.js";
import type { Run } from "./run.js";
import type { Settler } from "./settler.js";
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
  readonly #settler: Settler;
  readonly #onDone: () => void;
  #open: { day: number; items: DayWorkItem[]; bytes: number; shared: string } | undefined;

  /** `count` is about how many items will be added. `onDone` is called for each shard. */
  constructor(run: Run, supply: Supply, order: Order, settler: Settler, count: number, onDone: () => void) {
    this.#run = run;
    this.#supply = supply;
    this.#order = order;
    this.#settler = settler;
    this.#count = count;
    this.#onDone = onDone;
  }

  async add(day: number, item: DayWorkItem): Promise<void> {
    const [open, shared] = [this.#open, wholeFilesOf(item.inputs)];
    if (open) {
      const fairShare = this.#count / (TASKS_PER_THREAD * this.#run.dispatcher.slots);
      const fits =
        shared && shared === open.shared
          ? open.items.length < SHARING_UNITS
          : open.bytes < TASK_BYTES && open.items.length < Math.min(TASK_UNITS, fairShare);
      if (!fits || open.day !== day || this.#run.flags.staged) await this.flush();
    }
    this.#open ??= { day, items: [], bytes: 0, shared };
    this.#open.items.push(item);
    this.#open.bytes += bytesOf(item.inputs);
  }

  async flush(): Promise<void> {
    const open = this.#open;
    this.#open = undefined;
    if (open) await this.#run.dispatcher.start(() => this.#see(open.day, open.items));
  }

  async #see(day: number, items: readonly DayWorkItem[]): Promise<void> {
    const settler = this.#settler;
    const parts = await Promise.all(
      items.map(async (item) => ({
        ...item,
        shards: await Promise.all(item.shards.map(({ id, held }) => settler.claim(id, day, held, item, item))),
      })),
    );
    await runParts(this.#run, this.#supply, parts, {
      taskOf: (some): ShardTask => ({
        ...{ kind: "shards", stage: "read", order: this.#order, day },
        roots: this.#supply.source.rootsOf(some.flatMap(({ inputs }) => inputs)),
        units: some.map(({ inputs, shards, ...unit }) => ({
          ...unit,
          inputs: inputs.map(toPlain),
          shards: shards.map((shard) => ({ id: shard.id, ...settler.recorder.termsOf(shard) })),
        })),
      }),
      epochsOf: ({ epochs }) => [epochs],
      failed: ({ shards, fingerprint }, error) => shards.map(({ id }) => failureOf(id, fingerprint, error)),
      finish: async (part, outcomes) => {
        for (const [index, shard] of part.shards.entries()) {
          await settler.finish(shard, outcomes[index]!, part);
          this.#onDone();
        }
      },
    });
  }
}
