// Gathers pieces of work into tasks of a few seconds each, and sees every piece through to its result or its failure.
import { ConcurrencyLimit } from "@seisq/core";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Dispatcher } from "./dispatcher.js";
import { TaskCrash, type Task } from "./runner.js";

/** A task takes work until it is expected to last this long. */
const TASK_SECONDS = 2;
/** Near the end tasks get shorter, so that all threads finish together, but no shorter than this. */
const SHORTEST_TASK_SECONDS = 0.5;
/** This keeps a task's JSON small, however quick its pieces are. */
const MAX_PIECES_PER_TASK = 200;
/** Planning pauses while this many pieces wait, or more on a cluster with many threads. */
const MIN_BACKLOG = 2000;
const BACKLOG_PER_THREAD = 64;

/** One piece of work. It is JSON, since planning may happen on a worker. */
export interface Work<Params> {
  readonly params: Params;
  /** About how long it takes. The queue corrects this by what it measures. */
  readonly seconds: number;
  /** The memory that it takes while it waits, as a multiple of that of an ordinary piece of work. */
  readonly size?: number;
  /** Pieces with the same value have a costly step in common, so they go into one task where they can. */
  readonly sharedInput?: string | undefined;
}

/** Runs one task, with retries, and gives its result. */
export type Submit = <Result>(task: Task) => Promise<Result>;

/** How one kind of work is built. */
export interface Builder<Params, Result> {
  /** Has some pieces built, normally by one task, and gives their results in the same order. */
  build(pieces: readonly Params[], submit: Submit): Promise<Result[]>;
  /** Takes the result of a piece. */
  finish(piece: Params, result: Result): Promise<void> | void;
  /** Is told that a piece has no result, because its task failed. */
  fail(piece: Params, error: unknown): Promise<void> | void;
  readonly maxPiecesPerTask?: number | undefined;
  /** The estimates may be far too low, as with a user's own code. Tasks then begin with one piece, and grow. */
  readonly hasUnknownCost?: boolean;
  /** How many tasks may be under way at once. By default it is the capacity of the task runner. */
  readonly tasksAtOnce?: number;
}

export class WorkQueue<Params, Result> {
  readonly #dispatcher: Dispatcher;
  readonly #builder: Builder<Params, Result>;
  readonly #tasks: ConcurrencyLimit;
  readonly #waitingForRoom: (() => void)[] = [];
  #backlog: Work<Params>[] = [];
  #backlogSeconds = 0;
  #backlogSize = 0;
  #feeding: Promise<void> | undefined;
  #failure: { error: unknown } | undefined;
  /** How many times as long as estimated the latest tasks took. */
  #slowness = 1;
  #maxPieces: number;

  constructor(dispatcher: Dispatcher, builder: Builder<Params, Result>) {
    this.#dispatcher = dispatcher;
    this.#builder = builder;
    this.#tasks = new ConcurrencyLimit(() => this.#tasksAtOnce);
    this.#maxPieces = builder.hasUnknownCost ? 1 : MAX_PIECES_PER_TASK;
  }

  get #tasksAtOnce(): number {
    return this.#builder.tasksAtOnce ?? this.#dispatcher.runner.capacity;
  }

  /** Adds work to the end of the queue. It resolves once there is room for more, and throws if the run must end. */
  async add(work: readonly Work<Params>[]): Promise<void> {
    for (const piece of work) {
      this.#backlog.push(piece);
      this.#backlogSeconds += piece.seconds;
      this.#backlogSize += piece.size ?? 1;
    }
    if (!this.#failure) this.#feeding ??= this.#feed();
    const limit = Math.max(MIN_BACKLOG, BACKLOG_PER_THREAD * this.#dispatcher.runner.threads);
    while (!this.#failure && this.#backlogSize > limit)
      await new Promise<void>((wake) => this.#waitingForRoom.push(wake));
    if (this.#failure) throw this.#failure.error;
  }

  /** Waits until all work that was added is finished. */
  async drain(): Promise<void> {
    while (this.#feeding) await this.#feeding;
    await this.#tasks.drain();
  }

  #wakeAdders(): void {
    for (const wake of this.#waitingForRoom.splice(0)) wake();
  }

  async #feed(): Promise<void> {
    try {
      await nextTurn(); // Work that is added in one burst is then divided as a whole.
      while (this.#backlog.length > 0) await this.#tasks.start(() => this.#runTask(this.#takeTask()));
    } catch (error) {
      this.#failure = { error };
      this.#wakeAdders();
    } finally {
      this.#feeding = undefined;
    }
  }

  /** How much estimated work the next task should have. */
  #secondsForNextTask(): number {
    const evenShare = this.#backlogSeconds / this.#dispatcher.runner.threads;
    const shortest = Math.min(SHORTEST_TASK_SECONDS / this.#slowness, evenShare);
    return Math.min(TASK_SECONDS / this.#slowness, Math.max(shortest, evenShare / 2));
  }

  #takeTask(): Work<Params>[] {
    const maxPieces = Math.min(this.#maxPieces, this.#builder.maxPiecesPerTask ?? Infinity);
    const { sharedInput } = this.#backlog[0]!;
    const taken: Work<Params>[] = [];
    if (sharedInput !== undefined) {
      const others: Work<Params>[] = [];
      for (const piece of this.#backlog)
        (piece.sharedInput === sharedInput && taken.length < maxPieces ? taken : others).push(piece);
      this.#backlog = others;
    }
    const wantedSeconds = this.#secondsForNextTask();
    let seconds = taken.reduce((sum, piece) => sum + piece.seconds, 0);
    let count = 0;
    for (const piece of this.#backlog) {
      if (taken.length >= maxPieces || (taken.length > 0 && seconds + piece.seconds / 2 > wantedSeconds)) break;
      taken.push(piece);
      seconds += piece.seconds;
      count++;
    }
    this.#backlog.splice(0, count);
    this.#backlogSeconds = this.#backlog.length === 0 ? 0 : this.#backlogSeconds - seconds;
    for (const { size = 1 } of taken) this.#backlogSize -= size;
    this.#wakeAdders();
    return taken;
  }

  /** A task waits behind others before it runs, so only its share of the elapsed time is its own. */
  #learnFrom(work: readonly Work<Params>[], elapsedSeconds: number): void {
    const ownSeconds = elapsedSeconds * Math.min(1, this.#dispatcher.runner.threads / this.#tasksAtOnce);
    const estimatedSeconds = work.reduce((sum, { seconds }) => sum + seconds, 0);
    const weight = this.#builder.hasUnknownCost ? 0.5 : 0.1;
    const slowness = Math.max(0.25, ownSeconds / Math.max(estimatedSeconds, ownSeconds / 1e6, 1e-6));
    this.#slowness = this.#slowness ** (1 - weight) * slowness ** weight;
    this.#maxPieces = Math.min(MAX_PIECES_PER_TASK, Math.max(this.#maxPieces, 2 * work.length));
  }

  /** If a task of several pieces crashes, each is tried alone, so that only the one at fault fails. */
  async #runTask(work: readonly Work<Params>[]): Promise<void> {
    const pieces = work.map(({ params }) => params);
    const submit: Submit = (task) => this.#dispatcher.run(task, pieces.length > 1 ? 1 : undefined);
    const startMs = performance.now();
    let results: Result[];
    try {
      results = await this.#builder.build(pieces, submit);
    } catch (error) {
      if (this.#dispatcher.isFatal(error)) throw error;
      if (error instanceof TaskCrash && work.length > 1) for (const piece of work) await this.#runTask([piece]);
      else for (const piece of pieces) await this.#builder.fail(piece, error);
      return;
    }
    this.#learnFrom(work, (performance.now() - startMs) / 1000);
    for (const [index, piece] of pieces.entries()) await this.#builder.finish(piece, results[index]!);
  }
}
