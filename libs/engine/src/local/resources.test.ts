import { expect, test } from "vitest";
import { defaultThreads } from "./resources.js";

test.each([
  { what: "a bare machine", files: {}, threads: 64 },
  { what: "no quota", files: { "/sys/fs/cgroup/cpu.max": "max 100000\n" }, threads: 64 },
  { what: "a container", files: { "/sys/fs/cgroup/cpu.max": "250000 100000\n" }, threads: 3 },
  {
    what: "a Slurm job",
    files: { "/proc/self/cgroup": "0::/job_7\n", "/sys/fs/cgroup/job_7/cpu.max": "800000 100000\n" },
    threads: 8,
  },
  {
    what: "cgroup 1",
    files: { "/sys/fs/cgroup/cpu/cpu.cfs_quota_us": "400000\n", "/sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n" },
    threads: 4,
  },
  { what: "little memory", files: {}, memoryBytes: 1e9, threads: 2 },
  { what: "too little memory", files: {}, memoryBytes: 1e8, threads: 1 },
])("$what gets $threads threads", ({ files, memoryBytes = 1e12, threads }) => {
  expect(defaultThreads({ cores: 64, memoryBytes, read: (path) => files[path] ?? "" })).toBe(threads);
});
