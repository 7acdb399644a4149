import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";

/** With room for margins, and for days at a few hundred hertz. */
const THREAD_BYTES = 400_000_000;
const PROCESS_BYTES = 200_000_000;

function readOrNothing(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** What a machine has, and what its control group (version 2 or 1) allows. */
export interface Resources {
  readonly cores: number;
  readonly memoryBytes: number;
  readonly read: (path: string) => string;
}

/** As many threads as both the cores and the memory allow, also in a container or a Slurm job. */
export function defaultThreads({
  cores = availableParallelism(),
  memoryBytes,
  read = readOrNothing,
}: Partial<Resources> = {}): number {
  const group = /^0::(\/.*)$/m.exec(read("/proc/self/cgroup"))?.[1] ?? "";
  const quotas = [`${group}/cpu.max`, "/cpu.max"].map((file) => read(`/sys/fs/cgroup${file}`).split(" "));
  quotas.push(["quota", "period"].map((name) => read(`/sys/fs/cgroup/cpu/cpu.cfs_${name}_us`)));
  const allowed = quotas
    .map(([quota, period]) => Math.ceil(Number(quota) / Number(period)))
    .filter((count) => count > 0);
  const bytes = memoryBytes ?? Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.max(1, Math.min(cores, ...allowed, Math.floor((bytes - PROCESS_BYTES) / THREAD_BYTES)));
}
