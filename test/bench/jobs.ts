// The three jobs beside both peers, and beside reading and writing alone. Then the slower paths, as multiples of an ingest.
import { openStore } from "@seisq/store";
import { linkSync } from "node:fs";
import { basename, join } from "node:path";
import { PYTHON } from "../support/python.js";
import {
  CORES,
  jobFile,
  jobsOn,
  measure,
  medianOf,
  MEMORY,
  OUTPUT_BYTES_PER_DAY,
  PEERS,
  realArchive,
  remove,
  removeScratch,
  round,
  scratch,
  steadyJob,
  timeSeisq,
  touchFreeMemory,
} from "./kit.js";

const [STATIONS, DAYS] = (process.env.SEISQ_BENCH_SIZE ?? "9x30").split("x").map(Number);
const ROUNDS = 3;
/** ObsPy is slow, so it gets only so many of the stations. The archive repeats the samples of its first three. */
const OBSPY_STATIONS = Math.min(3, STATIONS);
const outputBytesOf = (job: string) => OUTPUT_BYTES_PER_DAY[job] * STATIONS * DAYS;
const msPerDay = (seconds: number) => round((1000 * CORES * seconds) / (STATIONS * DAYS));

/** A folder with the files of the first stations. */
async function firstStations(archive: string): Promise<string> {
  const folder = scratch(MEMORY);
  const keys = await openStore(join(archive, "sds")).keys("");
  for (const key of keys.slice(0, OBSPY_STATIONS * DAYS))
    linkSync(join(archive, "sds", key), join(folder, basename(key)));
  return folder;
}

/** The seconds that a peer takes for all days, or would take. Its own clock leaves its start-up out. */
async function peerSeconds(archive: string, job: string, flavour: string): Promise<number> {
  const out = join(scratch(MEMORY), "out");
  const input = flavour === "obspy" ? await firstStations(archive) : join(archive, "sds");
  touchFreeMemory(outputBytesOf(job));
  const args = [job, flavour, input, join(archive, "stations.xml"), out, `${CORES}`];
  const { stdout } = await measure(PYTHON, [join(PEERS, "peers.py"), ...args]);
  remove(out);
  const { wallSeconds, files } = JSON.parse(stdout);
  return (wallSeconds * STATIONS * DAYS) / files;
}

async function filesAloneSeconds(archive: string, outputBytes: number): Promise<number> {
  const all = (await openStore(join(archive, "sds")).keys("")).map((key) => join(archive, "sds", key));
  const folders = Array.from({ length: CORES }, () => scratch(MEMORY));
  touchFreeMemory(outputBytes);
  const runs = folders.map((folder, core) => {
    const files = all.filter((_, index) => index % CORES === core);
    const given = JSON.stringify({ files, folder, bytesPerFile: Math.round(outputBytes / all.length) });
    return measure(process.execPath, [join(import.meta.dirname, "files-alone.mjs"), given]);
  });
  const seconds = (await Promise.all(runs)).map(({ stdout }) => Number(stdout));
  folders.forEach(remove);
  return Math.max(...seconds);
}

async function compareWithPeers(archive: string) {
  const rows = {};
  for (const [name, job] of Object.entries(jobsOn(archive))) {
    const [ours, scipy, alone] = [[], [], []];
    while (ours.length < ROUNDS) {
      ours.push(await steadyJob(job, outputBytesOf(name)));
      alone.push(await filesAloneSeconds(archive, ours[0].outputBytes));
      scipy.push(await peerSeconds(archive, name, "scipy"));
    }
    const seconds = medianOf(ours.map((own) => own.seconds));
    const obspy = await peerSeconds(archive, name, "obspy");
    rows[name] = {
      "files alone": msPerDay(medianOf(alone)),
      seisq: msPerDay(seconds),
      SciPy: msPerDay(medianOf(scipy)),
      ObsPy: msPerDay(obspy),
      "x ObsPy": round(obspy / seconds, 2),
      "x SciPy": round(medianOf(scipy) / seconds, 2),
      "MB per thread": Math.round(Math.max(...ours.map(({ peakMb }) => peakMb)) / CORES),
    };
  }
  console.log(
    `ms of a core for each of ${STATIONS * DAYS} days at 100 Hz, on ${CORES} cores, in ${MEMORY}, start-up taken off`,
  );
  console.table(rows);
  return rows as Record<string, { seisq: number }>;
}

async function compareWithIngest(archive: string, ingestMs: number): Promise<void> {
  const { A, C } = jobsOn(archive);
  const whitening = [...C.steps.slice(0, -1), { whiten: { low: 0.1, high: 8 } }, "normalize"];
  const seconds = {
    "ingest with psd": (await steadyJob({ ...A, metadata: C.metadata, products: ["psd"] }, outputBytesOf("A"))).seconds,
    "resample, whiten, normalize": (await steadyJob({ ...A, steps: whitening }, outputBytesOf("C"))).seconds,
  };
  const folder = scratch(MEMORY);
  const ingest = ["run", jobFile(folder, A), "--threads", `${CORES}`];
  await timeSeisq(ingest);
  const startUp = await timeSeisq(ingest);
  for (const [format, name] of [
    ["sds", "copy"],
    ["asdf", "copy.h5"],
  ]) {
    touchFreeMemory(outputBytesOf("A"));
    const flags = ["--format", format, "--out", join(folder, name), "--threads", `${CORES}`];
    seconds[`export as ${format}`] =
      (await timeSeisq(["export", join(folder, "out"), ...flags])).seconds - startUp.seconds;
    remove(join(folder, name));
  }
  const rowOf = (own: number) => ({ "ms of a core": msPerDay(own), "times job A": round(msPerDay(own) / ingestMs, 2) });
  console.table(Object.fromEntries(Object.entries(seconds).map(([name, own]) => [name, rowOf(own)])));
}

export async function run(): Promise<void> {
  const archive = realArchive(MEMORY, STATIONS, DAYS);
  const { A } = await compareWithPeers(archive);
  await compareWithIngest(archive, A.seisq);
  removeScratch();
}
