// The three jobs beside both peers, whole command against whole command, each from no catalog and no output.
import { join } from "node:path";
import { PYTHON } from "../support/python.js";
import {
  CORES,
  jobsOn,
  measure,
  MEMORY,
  PEERS,
  realArchive,
  remove,
  removeScratch,
  round,
  scratch,
  timeJob,
} from "./kit.js";

const [STATIONS, DAYS] = (process.env.SEISQ_BENCH_SIZE ?? "9x12").split("x").map(Number);
const ROUNDS = 3;
const median = (runs) => runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1];
const cpuOf = ({ userSeconds, systemSeconds }) =>
  [userSeconds, systemSeconds].map((seconds) => Math.round((1000 * seconds) / (STATIONS * DAYS))).join(" + ");

export async function run(): Promise<void> {
  const archive = realArchive(MEMORY, STATIONS, DAYS);
  const [rows, cpu] = [{}, {}];
  for (const [name, job] of Object.entries(jobsOn(archive))) {
    const peer = async (flavour: string) => {
      const out = join(scratch(MEMORY), "out");
      const result = await measure(PYTHON, [
        join(PEERS, "peers.py"),
        name,
        flavour,
        join(archive, "sds"),
        join(archive, "stations.xml"),
        out,
        `${CORES}`,
      ]);
      remove(out);
      return result;
    };
    const [ours, scipy] = [[], []];
    for (let count = 0; count < ROUNDS; count++) {
      ours.push(await timeJob(scratch(MEMORY), job));
      scipy.push(await peer("scipy"));
    }
    const [{ seconds }, tuned, obspy] = [median(ours), median(scipy), await peer("obspy")];
    cpu[name] = { seisq: cpuOf(median(ours)), ObsPy: cpuOf(obspy), SciPy: cpuOf(tuned) };
    rows[name] = {
      "seisq (s)": round(seconds),
      "ObsPy (s)": round(obspy.seconds),
      "SciPy (s)": round(tuned.seconds),
      "x ObsPy": round(obspy.seconds / seconds),
      "x SciPy": round(tuned.seconds / seconds),
      "MB per thread": Math.round(Math.max(...ours.map(({ peakMb }) => peakMb)) / CORES),
      "on disk (s)": round((await timeJob(scratch(), job)).seconds),
    };
  }
  console.log(
    `${STATIONS * DAYS} days at 100 Hz on ${CORES} cores, in ${MEMORY}; seisq and SciPy are medians of ${ROUNDS}`,
  );
  console.table(rows);
  console.log("CPU per day, user + system (ms)");
  console.table(cpu);
  removeScratch();
}
