import type { Budget, BudgetLimits } from "@seisq/clients";
import type { Root } from "./catalog/file-index.js";
import { EnvironmentFault } from "./faults.js";
import type { Task } from "./tasks.js";

/** The budget of a centre, by its key. */
export type Budgets = (centre: string, limits: BudgetLimits) => Budget;

/** A place that tasks need, and a file that was seen there. */
export interface Witness {
  readonly root: Root;
  readonly key?: string;
}

/** What a run tells its engine of itself, before the first task. */
export interface RunCard {
  readonly id: string;
  readonly job: string;
  readonly needs: readonly Witness[];
}

/** How far a phase of a run has come. */
export interface Progress {
  readonly phase: string;
  /** What is counted, such as "files" or "shards". */
  readonly unit: string;
  readonly done: number;
  readonly total: number;
  readonly failed: number;
  readonly perSecond: number;
  /** Left out while there is no rate to go by. */
  readonly secondsLeft?: number;
}

/** Runs the tasks of one run, somewhere. */
export interface Engine {
  /** How many tasks compute at once. It may change during a run. */
  readonly threads: number;
  /** How many to hand it at a time, so that no thread waits. */
  readonly capacity: number;
  readonly budgets: Budgets;
  /** Fires, with the reason as a SeisqError, if the run cannot or must not go on. */
  readonly signal?: AbortSignal;
  begin?(card: RunCard): Promise<void>;
  show?(progress: Progress): void;
  showError?(message: string): void;
  /** Gives the task's result, or throws what it threw or a {@link TaskCrash}. */
  submit(task: Task): Promise<unknown>;
  /** Gives up what is unfinished. */
  close(): Promise<void>;
}

/** A task took its thread or process down, or ran out of time. */
export class TaskCrash extends EnvironmentFault {
  override readonly name: string = "TaskCrash";
}
