import type { Engine } from "@seisq/pipeline";
import type { ClusterOptions } from "./cluster/cluster-engine.js";
import type { PoolOptions } from "./pool.js";

export type { ClusterOptions, PoolOptions };
export type * from "./cluster/index.js";
export { defaultThreads } from "./resources.js";

/** All that needs Redis. It takes a while to load, so it does only when asked for. */
export const loadCluster = (): Promise<typeof import("./cluster/index.js")> => import("./cluster/index.js");

/** The cluster engine if `redis` is given, and otherwise the local one. */
export async function openEngine({ redis, ...options }: PoolOptions & Partial<ClusterOptions>): Promise<Engine> {
  if (redis) return (await loadCluster()).ClusterEngine.open({ ...options, redis });
  return new (await import("./local.js")).LocalEngine(options).warmUp();
}
