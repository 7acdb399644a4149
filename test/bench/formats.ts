// Reading the corpus's largest file of each format that ObsPy also reads.
import { readContents } from "@seisq/formats";
import { readFileSync, statSync } from "node:fs";
import { corpusJson, corpusPath } from "../support/corpus.js";
import { python } from "../support/python.js";
import { round } from "./kit.js";

const OBSPY_NAMES = {
  mseed: "MSEED",
  sac: "SAC",
  segy: "SEGY",
  ah1: "AH",
  ah2: "AH",
  slist: "SLIST",
  win: "WIN",
  asdf: "ASDF",
};
const ROUNDS = 20;

const SCRIPT = `
  import time, obspy, pyasdf
  def read(path, name):
      if name != "ASDF": return obspy.read(path, name)
      with pyasdf.ASDFDataSet(path, mode="r") as data:
          return [station[item] for station in data.waveforms for item in station.list()]
  def least(path, name):
      times = []
      for _ in range(${ROUNDS}):
          start = time.perf_counter()
          read(path, name)
          times.append(1000 * (time.perf_counter() - start))
      return min(times)
  print(least(*args))`;

export async function run(): Promise<void> {
  const entries = ["waveforms", "legacy", "real"]
    .flatMap((folder) => corpusJson(`${folder}/manifest.json`))
    .filter(({ damaged, file }) => !damaged && !file.endsWith(".gz"));
  const rows = {};
  for (const [format, name] of Object.entries(OBSPY_NAMES)) {
    const [path] = entries
      .flatMap((entry) => (entry.format === format ? corpusPath(entry.file) : []))
      .sort((a, b) => statSync(b).size - statSync(a).size);
    let ours = Infinity;
    for (let count = 0; count < ROUNDS; count++) {
      const startMs = performance.now();
      await readContents(readFileSync(path), { file: path, format });
      ours = Math.min(ours, performance.now() - startMs);
    }
    const theirs = await python(SCRIPT, [path, name]);
    rows[format] = {
      kB: Math.round(statSync(path).size / 1000),
      "seisq (ms)": round(ours, 2),
      "ObsPy (ms)": round(theirs, 2),
      "times as fast": round(theirs / ours, 2),
    };
  }
  console.log(`Reading a file with its format named: the least of ${ROUNDS}. ASDF is read by pyasdf`);
  console.table(rows);
}
