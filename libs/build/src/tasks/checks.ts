// What `seisq doctor` finds, and what it needs of a cluster.
import type { Task } from "./runner.js";

/** One thing that was tried. A warning does not keep a job from running. */
export interface Check {
  /** What was tried, such as "output s3://bucket/archive". */
  readonly subject: string;
  readonly state: "ok" | "warning" | "failed";
  /** What was found. */
  readonly message: string;
  /** What to do about it. Every check that is not ok has one. */
  readonly remedy?: string;
}

/**
 * Checks Redis and the workers. Each worker runs `task`, whose result is a list of checks. `stages` are the queues that the
 * job needs.
 */
export type ClusterDoctor = (task: Task, stages: readonly Task["stage"][]) => Promise<Check[]>;
