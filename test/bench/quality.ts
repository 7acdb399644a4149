// What the table `quality` adds to an ingest. The jobs take turns, since the machine's speed drifts.
import {
  CORES,
  jobsOn,
  medianOf,
  MEMORY,
  OUTPUT_BYTES_PER_DAY,
  realArchive,
  removeScratch,
  round,
  steadyJob,
} from "./kit.js";

const [STATIONS, DAYS] = [9, 30];
const ROUNDS = 3;

export async function run(): Promise<void> {
  const { A, C } = jobsOn(realArchive(MEMORY, STATIONS, DAYS));
  const jobs = {
    ingest: A,
    "with quality, without spectra": { ...A, products: ["quality"] },
    "with quality and its spectra": { ...A, products: ["quality"], metadata: C.metadata },
  };
  const times = Object.values(jobs).map(() => []);
  for (let turn = 0; turn < ROUNDS; turn++)
    for (const [index, job] of Object.values(jobs).entries())
      times[index].push((await steadyJob(job, OUTPUT_BYTES_PER_DAY.A * STATIONS * DAYS)).seconds);
  const rowOf = (own: number[]) => ({
    "ms of a core": round((1000 * CORES * medianOf(own)) / (STATIONS * DAYS)),
    "times the ingest": round(medianOf(own) / medianOf(times[0])),
    "all turns (s)": own.map((seconds) => round(seconds)).join(", "),
  });
  console.table(Object.fromEntries(Object.keys(jobs).map((name, index) => [name, rowOf(times[index])])));
  removeScratch();
}
