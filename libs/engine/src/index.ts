import type { TaskRunner } from "@seisq/build";
import type { Budgets } from "@seisq/clients";
import type { ClusterOptions } from "./cluster/cluster-engine.js";
import type { PoolOptions } from "./local/pool.js";
import { defaultThreads } from "./local/resources.js";

export type { ClusterOptions, PoolOptions };
export type * from "./cluster/index.js";
export { defaultThreads };

/** All that needs Redis. It takes a while to load, so it does only when asked for. */
export const loadCluster = (): Promise<typeof import("./cluster/index.js")> => import("./cluster/index.js");

/** The cluster engine if `redis` is given, and otherwise the local one. */
export async function openEngine({
  redis,
  ...options
}: PoolOptions & Partial<ClusterOptions>): Promise<TaskRunner & { readonly budgets: Budgets }> {
  if (redis) return (await loadCluster()).ClusterEngine.open({ ...options, redis });
  const threads = options.threads ?? defaultThreads();
  const started = (await import("./local/threads.js")).startThreads(threads);
  return new (await import("./local/local-engine.js")).LocalEngine({ ...options, threads }, started);
}
