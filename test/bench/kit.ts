import { sdsKey } from "@seisq/archive";
import { dayOf, parseTime, SeisChannel } from "@seisq/core";
import { encodeMseed } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { execFileSync, spawn } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { CLI } from "../support/cli.js";
import { CORPUS } from "../support/corpus.js";
import { PYTHON } from "../support/python.js";

/** Where the peers' scripts are: beside the corpus. */
export const PEERS = process.env.SEISQ_PEERS ?? join(CORPUS, "..", "bench");
/** A memory file system, if there is one. */
export const MEMORY = process.env.SEISQ_BENCH_MEMORY ?? (existsSync("/dev/shm") ? "/dev/shm" : tmpdir());
/** The command of another build, which the benchmarks of size and of events time beside this one. */
export const OTHER_BUILD = process.env.SEISQ_BENCH_OTHER_BUILD;
export const CORES = 2;
export const FIRST_US = parseTime("2022-01-01");

const folders: string[] = [];

export function scratch(parent = tmpdir()): string {
  folders.push(mkdtempSync(join(parent, "seisq-bench-")));
  return folders.at(-1);
}

export const remove = (path: string) => rmSync(path, { recursive: true, force: true });
export const removeScratch = () => folders.splice(0).forEach(remove);
export const round = (value: number, digits = 3) => Number(value.toPrecision(digits));

export function write(path: string, content: string | Uint8Array): string {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export const jobFile = (folder: string, job: object) =>
  write(join(folder, "job.json"), JSON.stringify({ output: "out", ...job }));

/** A figure of a Linux process, such as VmHWM in its status or rchar in its io. NaN once it is gone. */
export function figureOf(pid: number, file: string, name: string): number {
  try {
    return Number(new RegExp(`${name}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/${file}`, "utf8"))[1]);
  } catch {
    return NaN;
  }
}

/** A process's CPU seconds in its own code and in the system's, and then those of its ended children. NaN off Linux. */
function cpuTimesOf(pid: number): number[] {
  if (!existsSync(`/proc/${pid}/stat`)) return [NaN, NaN, NaN, NaN];
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return fields.slice(11, 15).map((ticks) => Number(ticks) / 100);
}

const childSeconds = (): number[] => cpuTimesOf(process.pid).slice(2);

export function cpuSecondsOf(pid: number): number {
  const [user, system] = cpuTimesOf(pid);
  return user + system;
}

/** Times a whole command, start-up included, and samples its memory. */
export async function measure(program: string, args: string[], env = {}, { keepsOutput = true } = {}) {
  const [startMs, before] = [performance.now(), childSeconds()];
  const child = spawn(program, args, {
    env: { ...process.env, NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1", ...env },
    stdio: ["ignore", keepsOutput ? "pipe" : "ignore", "pipe"],
  });
  const [stdout, stderr] = [child.stdout?.toArray() ?? [], child.stderr.toArray()];
  let peakMb = 0;
  const samplesMb: number[] = [];
  const timer = setInterval(() => {
    peakMb = Math.max(peakMb, figureOf(child.pid, "status", "VmHWM") * 1.024e-3 || 0);
    samplesMb.push(figureOf(child.pid, "status", "VmRSS") * 1.024e-3 || samplesMb.at(-1) || 0);
  }, 50);
  const status = await new Promise((ended) => child.on("exit", ended));
  const seconds = (performance.now() - startMs) / 1000;
  clearInterval(timer);
  if (status !== 0) throw new Error(`${args.join(" ")} ended with ${status}:\n${Buffer.concat(await stderr)}`);
  const [userSeconds, systemSeconds] = childSeconds().map((total, index) => total - before[index]);
  const output = Buffer.concat(await stdout).toString();
  return { seconds, userSeconds, systemSeconds, peakMb: Math.round(peakMb), samplesMb, stdout: output };
}

export async function timeSeisq(args: string[], env = {}) {
  const result = await measure(process.execPath, [CLI, ...args, "--json"], env);
  return { ...result, json: JSON.parse(result.stdout) };
}

/** Runs a job from nothing, and removes its output. */
export async function timeJob(folder: string, job: object, ...args: string[]) {
  const result = await timeSeisq([
    "run",
    jobFile(folder, job),
    ...(args.length > 0 ? args : ["--threads", `${CORES}`]),
  ]);
  remove(join(folder, "out"));
  return result;
}

/**
 * Fills and frees so much of the memory file system. A virtual machine's host takes free blocks of 2 MB back within
 * seconds, and then their first use costs more than all the work on a day. So one page of each megabyte stays in use.
 */
export function touchFreeMemory(bytes: number): void {
  const folder = scratch(MEMORY);
  const [freed, kept] = [Buffer.alloc(2 ** 20 - 4096), Buffer.alloc(4096)];
  for (let written = 0; written < bytes; written += 2 ** 20) {
    appendFileSync(join(folder, "freed"), freed);
    appendFileSync(join(folder, "kept"), kept);
  }
  remove(join(folder, "freed"));
}

/** No contestant writes more than this for a 100 Hz day. */
export const OUTPUT_BYTES_PER_DAY = { A: 20e6, B: 35e6, C: 8e6 };

export const medianOf = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Runs a job from nothing, in memory. Its seconds are less those of a second run, which finds nothing to do. */
export async function steadyJob(job: object, expectedBytes: number, threads = CORES) {
  const folder = scratch(MEMORY);
  const args = ["run", jobFile(folder, job), "--threads", `${threads}`];
  touchFreeMemory(expectedBytes);
  const first = await timeSeisq(args);
  const second = await timeSeisq(args);
  const outputBytes = (await openStore(join(folder, "out")).list("")).reduce((sum, { size }) => sum + size, 0);
  remove(folder);
  return { ...first, seconds: first.seconds - second.seconds, outputBytes };
}

/** Real samples replayed at a rate: sds/ and stations.xml. */
export function realArchive(parent: string, stations: number, days: number, rateHz = 100): string {
  const folder = join(scratch(parent), "archive");
  execFileSync(PYTHON, [join(PEERS, "make_archive.py"), folder, `${stations}`, `${days}`, `${rateHz}`], {
    stdio: "ignore",
  });
  return folder;
}

/** An SDS tree of one record for each channel and day. */
export function tinyArchive(folder: string, channels: number, days: number, firstUs = FIRST_US): void {
  for (let channel = 0; channel < channels; channel++) {
    for (let day = 0; day < days; day++) {
      const made = new SeisChannel({
        id: `XX.S${channel}..VHZ`,
        fs: 1 / 3600,
        startUs: firstUs + day * 86_400e6,
        x: Array.from({ length: 24 }, (_, hour) => hour * channel + day),
      });
      write(join(folder, sdsKey(made.id, dayOf(made.startUs))), encodeMseed([made], { recordLength: 256 }));
    }
  }
}

const PREPARE = ["detrend", { taper: { maxSeconds: 60 } }];

/** The peers' three pipelines as jobs. */
export const jobsOn = (archive: string) => {
  const source = { files: join(archive, "sds") };
  return {
    A: { source },
    B: { source, steps: [...PREPARE, { filter: { type: "bandpass", low: 1, high: 15, poles: 4 } }] },
    C: {
      source,
      metadata: join(archive, "stations.xml"),
      steps: [
        ...PREPARE,
        { resample: { rate: 20 } },
        { removeResponse: { to: "velocity", preFilter: [0.005, 0.01, 8, 9] } },
      ],
    },
  };
};
