// What the rules for stacks and for changes of velocity share. Their files follow from the days' files alone, so they need no
// account, and one that is no longer wanted is removed. A partition is two blocks.
import {
  blocksOfPairId,
  correlationDataset,
  DAILY_STACK,
  pairFileAt,
  type Archive,
  type DayFile,
  type DayRange,
  type PairBlocks,
  type PairFilePlace,
} from "@seisq/archive";
import {
  decide,
  isKept,
  removeInOrder,
  successionOf,
  type Dispatcher,
  type Level,
  type ProgressMeter,
  type Rule,
  type Submit,
  type Task,
  type Work,
} from "@seisq/build";
import { ALL_TIME, formatDay } from "@seisq/core";
import { failureOfPiece, type PieceFailure, type PieceResult } from "../shards/pieces.js";
import { currentDayFiles } from "../shards/superseded.js";
import { StackTree } from "./stack-tree.js";

/** What these rules need of a run, or of `seisq rm`. */
export interface DerivedContext {
  readonly archive: Archive;
  readonly blocks: PairBlocks;
  readonly dispatcher: Dispatcher;
  readonly isDry: boolean;
  /** In a dry run: by the id of two blocks, the days whose files would be written. */
  readonly pendingDays?: ReadonlyMap<string, ReadonlySet<number>>;
  /** By the id of two blocks: how many pairs they have, where that is known. */
  readonly pairCounts?: ReadonlyMap<string, number>;
  /** About the size of one pair's correlation. */
  readonly pairBytes: number;
  /** The files that hold any of these days are made anew. */
  readonly redoneDays?: DayRange | undefined;
  readonly meter?: ProgressMeter;
  runNumber(): number;
  isFromLaterRun(generation: number): Promise<boolean>;
  say(message: string, level: Level): void;
  /** Is told of each file that is written or removed, and of how many of its pairs were computed. */
  onChange(stack: string, computed: number): void;
  /** In a dry run: is told of each file that would be written. */
  onStale?(stack: string, pairs: number, seconds: number): void;
  onFailure(failure: PieceFailure): void;
}

/** A file that should be there. */
export interface WantedFile {
  readonly day: number;
  readonly fingerprint: string;
  /** The days that it may hold. */
  readonly days: DayRange;
}

/** What a task is told of each file that it writes. */
export interface DerivedWork extends PairFilePlace {
  readonly fingerprint: string;
  readonly files: readonly DayFile[];
  readonly generation: number;
  /** Compute every pair, and copy none from the file before. */
  readonly isRedone: boolean;
}

export interface DerivedTask<Params extends DerivedWork> extends Task {
  readonly location: string;
  readonly methodDigest: string;
  readonly settings: PairBlocks["settings"];
  readonly pieces: readonly Params[];
}

export interface DerivedResult {
  /** How many pairs were computed, and not copied. */
  readonly computed: number;
  readonly warning?: string | undefined;
}

const nameOf = ({ id, stack, day }: PairFilePlace, fingerprint: string): string =>
  `${id} ${stack} ${day} ${fingerprint}`;

export abstract class DerivedRule<Params extends DerivedWork> implements Rule<
  string,
  Params,
  PieceResult<DerivedResult>
> {
  protected readonly context: DerivedContext;
  readonly #kind: string;
  /** By the id of the two blocks that are being planned: the keys of the files that are there, by place and fingerprint. */
  readonly #keys = new Map<string, Map<string, string>>();

  protected constructor(context: DerivedContext, taskKind: string) {
    this.context = context;
    this.#kind = taskKind;
  }

  /** Gives the work of two blocks, whose days have been listed. */
  protected abstract planTree(id: string, tree: StackTree): Promise<Work<Params>[]>;

  async *partitions(): AsyncGenerator<string> {
    const { archive, dispatcher, pendingDays } = this.context;
    const ids = new Set(pendingDays?.keys());
    for (const name of await dispatcher.retrying(() => archive.correlationDatasets()))
      for (const id of await dispatcher.retrying(() => archive.dataset(name).ids())) ids.add(id);
    yield* ids;
  }

  async plan(id: string): Promise<Work<Params>[]> {
    this.#keys.set(id, new Map());
    const fingerprints = new Map(
      [...(await this.list(DAILY_STACK, id))].map(([day, [file]]) => [day, file!.fingerprint]),
    );
    for (const day of this.context.pendingDays?.get(id) ?? []) fingerprints.set(day, "pending");
    return this.planTree(id, new StackTree(this.context.blocks, fingerprints)).finally(() => this.#keys.delete(id));
  }

  /** Lists the current files of a stack, and clears away those that they have superseded. */
  protected async list(stack: string, id: string): Promise<Map<number, DayFile[]>> {
    const { archive, dispatcher, isDry, say } = this.context;
    const selection = { table: correlationDataset(stack), id, span: ALL_TIME };
    const days = await dispatcher.retrying(() => currentDayFiles(archive, selection, { isDry, say }));
    for (const [day, [file]] of days) this.#keys.get(id)!.set(nameOf({ id, stack, day }, file!.fingerprint), file!.key);
    return days;
  }

  /** Undefined if the file is not there with this fingerprint, because it has failed or is a later run's. */
  protected keyOf(
    id: string,
    file: Pick<PairFilePlace, "stack" | "day"> & { readonly fingerprint: string },
  ): string | undefined {
    return this.#keys.get(id)!.get(nameOf({ id, stack: file.stack, day: file.day }, file.fingerprint));
  }

  #pairCountOf(id: string): number {
    const { blocks, pairCounts } = this.context;
    const [a = 0, b = 0] = blocksOfPairId(id).map((number) => blocks.blocks[number]?.length);
    return pairCounts?.get(id) || a * b;
  }

  /**
   * Compares the files of one stack with those that are wanted, and removes the others. `workFor` adds a stale file's inputs
   * to its work, or gives undefined if one of them is not there.
   */
  protected async reconcile<Wanted extends WantedFile>(
    place: Pick<PairFilePlace, "stack" | "id">,
    wanted: readonly Wanted[],
    secondsPerPair: (file: Wanted) => number,
    workFor: (file: Wanted, common: DerivedWork) => Params | undefined,
  ): Promise<Work<Params>[]> {
    const { context } = this;
    const { stack, id } = place;
    const { redoneDays } = context;
    const stored = await this.list(stack, id);
    const byDay = new Map(wanted.map((file) => [file.day, file]));
    const work: Work<Params>[] = [];
    for (const day of new Set([...byDay.keys(), ...stored.keys()])) {
      const file = byDay.get(day);
      const files = stored.get(day) ?? [];
      const isFromLaterRun = !!files[0] && (await context.isFromLaterRun(files[0].generation));
      const redo = !!file && !!redoneDays && file.days[0] < redoneDays[1] && file.days[1] > redoneDays[0];
      const decision = decide({ wanted: file?.fingerprint, stored: files[0]?.fingerprint, isFromLaterRun }, { redo });
      if (decision === "no-inputs" && !context.isDry) {
        await context.dispatcher.retrying(() => removeInOrder(context.archive.store, successionOf(files, 0).replaces));
        context.onChange(stack, 0);
      }
      if (isKept(decision)) continue;
      const pairs = this.#pairCountOf(id);
      const seconds = pairs * secondsPerPair(file!);
      context.onStale?.(stack, pairs, seconds);
      const { fingerprint } = file!;
      const params = context.isDry
        ? undefined
        : workFor(file!, { ...place, day, fingerprint, files, generation: context.runNumber(), isRedone: redo });
      if (params) work.push({ params, seconds });
    }
    context.meter?.expect(work.length);
    return work;
  }

  build(pieces: readonly Params[], submit: Submit): Promise<PieceResult<DerivedResult>[]> {
    const { archive, blocks } = this.context;
    const { methodDigest, settings } = blocks;
    const task: DerivedTask<Params> = {
      kind: this.#kind,
      stage: "write",
      location: archive.store.location,
      methodDigest,
      settings,
      pieces,
    };
    return submit(task);
  }

  finish(piece: Params, result: PieceResult<DerivedResult>): void {
    const { context } = this;
    const { id, stack, day, generation, fingerprint } = piece;
    context.meter?.advance();
    if ("failure" in result) {
      const subject = `${stack}${day === 0 ? "" : ` of ${formatDay(day)}`}, for ${context.blocks.describe(id)}`;
      return context.onFailure({ ...result.failure, message: `${subject}: ${result.failure.message}` });
    }
    this.#keys.get(id)?.set(nameOf(piece, fingerprint), pairFileAt(piece, generation, fingerprint).key);
    context.onChange(stack, result.value.computed);
    if (result.value.warning) context.say(result.value.warning, "warning");
  }

  fail(piece: Params, error: unknown): void {
    this.finish(piece, { failure: failureOfPiece(error) });
  }
}
