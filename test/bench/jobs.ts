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
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function run(): Promise<void> {
  const archive = realArchive(MEMORY, STATIONS, DAYS);
  const rows = {};
  for (const [name, job] of Object.entries(jobsOn(archive))) {
    const peer = async (flavour: string) => {
      const out = join(scratch(MEMORY), "out");
      const { seconds } = await measure(PYTHON, [
        join(PEERS, "peers.py"),
        name,
        flavour,
        join(archive, "sds"),
        join(archive, "stations.xml"),
        out,
        `${CORES}`,
      ]);
      remove(out);
      return seconds;
    };
    const [ours, scipy] = [[], []];
    for (let count = 0; count < ROUNDS; count++) {
      ours.push(await timeJob(scratch(MEMORY), job));
      scipy.push(await peer("scipy"));
    }
    const [seconds, obspy] = [median(ours.map((each) => each.seconds)), await peer("obspy")];
    rows[name] = {
      "seisq (s)": round(seconds),
      "ObsPy (s)": round(obspy),
      "SciPy (s)": round(median(scipy)),
      "x ObsPy": round(obspy / seconds),
      "x SciPy": round(median(scipy) / seconds),
      "MB per thread": Math.round(Math.max(...ours.map(({ peakMb }) => peakMb)) / CORES),
      "on disk (s)": round((await timeJob(scratch(), job)).seconds),
    };
  }
  console.log(
    `${STATIONS * DAYS} days at 100 Hz on ${CORES} cores, in ${MEMORY}; seisq and SciPy are medians of ${ROUNDS}`,
  );
  console.table(rows);
  removeScratch();
}
