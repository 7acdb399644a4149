// What a dry run says of the correlations that are to be made.
import { buildNow } from "@seisq/build";
import { getOrAdd } from "@seisq/core";
import type { Grid } from "@seisq/dsp";
import type { Root } from "@seisq/sources";
import type { Run } from "../run/run.js";
import type { PieceResult } from "../shards/pieces.js";
import { secondsOfCut } from "../shards/planned.js";
import { costsOf } from "../shards/correlation-costs.js";
import { signalsToRead } from "./spectra-builder.js";
import type { GridTask } from "./grid-task.js";
import { gridFaultOf, lackOfPair } from "./pair-outcomes.js";
import type { PairPlanner, StaleFile } from "./pair-planner.js";
import type { PlannedSignal, Signal } from "./signals.js";

export class DryRun {
  readonly #run: Run;
  readonly #roots: readonly Root[];
  /** By planner, and then by the id of two blocks: the days whose files would be written. */
  readonly #days = new Map<PairPlanner, Map<string, Set<number>>>();
  /** The signals whose grids have been looked at, by their dataset and id. */
  readonly #probed = new Set<string>();

  constructor(run: Run, roots: readonly Root[]) {
    this.#run = run;
    this.#roots = roots;
  }

  pendingDaysOf(planner: PairPlanner): Map<string, Set<number>> {
    return getOrAdd(this.#days, planner, () => new Map<string, Set<number>>());
  }

  /** The grids of those of a day's signals that no later day has had, and of one other to compare them with. */
  async #gridsOf(signals: readonly PlannedSignal[]): Promise<Map<Signal, Grid>> {
    const run = this.#run;
    const nameOf = ({ id, days }: PlannedSignal): string => `${days[0]!.dataset} ${id}`;
    const readable = signals.filter(({ days }) => days[0]!.build);
    const unseen = readable.filter((signal) => !this.#probed.has(nameOf(signal)));
    const seen = readable.find((signal) => this.#probed.has(nameOf(signal)));
    for (const signal of unseen) this.#probed.add(nameOf(signal));
    const chosen = seen && unseen.length > 0 ? [seen, ...unseen] : unseen;
    const grids = new Map<Signal, Grid>();
    await buildNow<PlannedSignal, PieceResult<Grid | null>>(
      {
        build: (pieces, submit) => {
          const task: GridTask = {
            kind: "grids",
            stage: "read",
            config: run.taskConfig(this.#roots),
            days: pieces.map(({ days }) => days[0]!),
          };
          return submit(task);
        },
        finish: (signal, result) => void ("value" in result && result.value && grids.set(signal, result.value)),
        fail: () => {}, // The run itself would say why the day cannot be read.
      },
      run.dispatcher,
      chosen.map((signal) => ({ params: signal, seconds: secondsOfCut(signal.days[0]!.bytes!) })),
    );
    return grids;
  }

  /** Adds up the stale files of one day, and says which of their pairs would fail. */
  async add(files: readonly StaleFile[]): Promise<void> {
    const { correlations: todo } = this.#run.todo;
    const signals = signalsToRead(files);
    const grids = await this.#gridsOf([...signals.keys()]);
    for (const [{ days }, { seconds }] of signals)
      todo.cpuSeconds += seconds + days.reduce((sum, { bytes = 0 }) => sum + secondsOfCut(bytes), 0);
    todo.spectraBytes = Math.max(
      todo.spectraBytes,
      [...signals.values()].reduce((sum, { bytes }) => sum + bytes, 0),
    );
    for (const { planner, id, day, pairs } of files) {
      getOrAdd(this.pendingDaysOf(planner), id, () => new Set<number>()).add(day);
      let failure: string | undefined;
      for (const pair of pairs) {
        const lack = lackOfPair(pair);
        const known = pair.signals.flatMap((signal) => grids.get(signal) ?? []);
        if (lack?.state === "failed") failure ??= lack.reason;
        if (known.length === 2)
          failure ??= gridFaultOf(
            pair.signals.map((signal) => signal.id),
            known,
          );
        if (lack) continue;
        const { pairSeconds, pairBytes } = costsOf(planner.blocks.settings.method, pair.signals[0].rateHz);
        todo.todo++;
        todo.cpuSeconds += pairSeconds;
        todo.bytes += pairBytes;
      }
      if (failure !== undefined) planner.sayOnce(failure, "error");
    }
  }
}
