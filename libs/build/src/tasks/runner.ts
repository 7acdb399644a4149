// What the build engine needs of whatever runs its tasks: a pool of threads here, or the workers of a cluster.
import { EnvironmentFault } from "@seisq/core";
import type { S3Place } from "@seisq/store";

/** The names of the cluster's queues, in the order in which work passes through them. */
export const STAGES = ["download", "read", "merge", "filter", "write"] as const;
export type Stage = (typeof STAGES)[number];

/** A task is small JSON, and running it twice is harmless. Each kind of task adds its own fields. */
export interface Task {
  readonly kind: string;
  /** The queue that it waits in. A task of the stage "download" only waits for the network, so it needs no thread. */
  readonly stage: Stage;
  /** It names a file of the user's to be run as code. */
  readonly runsUserCode?: boolean;
  /** It only plans. On one machine, the run's own thread may then do it while the pool is busy. */
  readonly isPlanning?: boolean;
  /** Nearly all of its time goes into loops over samples, and little into the code around them. */
  readonly isMostlyKernels?: boolean;
  /** How its job reaches S3, if the job says so. The dispatcher adds this. */
  readonly s3Places?: readonly S3Place[] | undefined;
}

/** A place that a worker must be able to see before it takes a run's tasks. */
export interface AccessCheck {
  readonly location: string;
  readonly anonymous?: boolean | undefined;
  /** A file that the run has seen there. */
  readonly key?: string | undefined;
  /** Only that very file will do. Otherwise any file or folder does, since a source's file may have gone since. */
  readonly needsKey?: boolean;
  /** The tasks of the stage "download" need this place too. */
  readonly isForDownloads?: boolean;
}

/** What a run tells its task runner of itself, before the first task. */
export interface RunDescription {
  readonly id: string;
  readonly job: string;
  readonly needs: readonly AccessCheck[];
  readonly s3Places?: readonly S3Place[] | undefined;
}

/** How far a phase of a run has come. */
export interface Progress {
  readonly phase: string;
  /** What is counted, such as "files" or "shards". */
  readonly unit: string;
  readonly done: number;
  /** It grows while the run is still planning. */
  readonly total: number;
  readonly failed: number;
  readonly perSecond: number;
  /** Left out while there is no rate to go by. */
  readonly secondsLeft?: number;
}

/** How a run of a job has ended. */
export interface RunOutcome {
  readonly outcome: "succeeded" | "failed" | "cancelled";
  /** Left out if the run did not reach its end. */
  readonly shards?: { readonly done: number; readonly failed: number };
}

/** Runs the tasks of one run. */
export interface TaskRunner {
  /** How many tasks compute at once. It may change during a run. */
  readonly threads: number;
  /** How many tasks to hand it at a time, so that no thread waits. */
  readonly capacity: number;
  /** Fires, with the reason as a SeisqError, if the run cannot or must not go on. */
  readonly signal?: AbortSignal;
  begin?(run: RunDescription): Promise<void>;
  show?(progress: Progress): void;
  showError?(message: string): void;
  showOutcome?(outcome: RunOutcome): void;
  /** Gives the task's result, or throws what it threw or a {@link TaskCrash}. */
  submit(task: Task): Promise<unknown>;
  /** Abandons the tasks that are unfinished. */
  close(): Promise<void>;
}

/** A task crashed its thread or process, or ran out of time. */
export class TaskCrash extends EnvironmentFault {
  override readonly name: string = "TaskCrash";
}

/** This machine cannot do a task, for example because its copy of a file differs. Another worker may be able to. */
export class TaskRefusal extends EnvironmentFault {
  override readonly name: string = "TaskRefusal";
}
