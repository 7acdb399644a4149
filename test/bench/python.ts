// The Python package beside ObsPy, and what a Python step costs.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { installWheel } from "../python/wheel.js";
import {
  jobFile,
  medianOf,
  MEMORY,
  OUTPUT_BYTES_PER_DAY,
  realArchive,
  round,
  scratch,
  steadyJob,
  timeSeisq,
  write,
} from "./kit.js";

const READING = `
import glob, json, random, statistics, sys, time
import obspy, seisq
from obspy.clients.filesystem.sds import Client

sds, archive = sys.argv[1], seisq.open(sys.argv[2])
client, seeded = Client(sds), random.Random(1)
files = sorted(glob.glob(sds + "/*/*/*/*/*"))
days = [(file, obspy.read(file, headonly=True)[0]) for file in files]

def medians(cases):
    """Each case has seisq's way and ObsPy's, which are timed in turns."""
    times = [], []
    for ways in cases:
        counts = []
        for way, own in zip(ways, times):
            start = time.perf_counter()
            stream = way()
            own.append(1000 * (time.perf_counter() - start))
            counts.append(sum(map(len, stream)))
            del stream
        assert counts[0] == counts[1] > 0, counts
    return [statistics.median(own) for own in times]

def window():
    _, trace = seeded.choice(days)
    start = trace.stats.starttime + seeded.randrange(100, 86_000)
    asked = (*trace.id.split("."), start, start + 60)
    return lambda: archive.get_waveforms(*asked), lambda: client.get_waveforms(*asked)

def day(file, trace):
    return lambda: archive.get_waveforms(*trace.id.split("."), trace.stats.starttime, trace.stats.endtime), lambda: obspy.read(file)

print(json.dumps({"A window of 60 s": medians(window() for _ in range(200)), "A day": medians(day(*each) for each in days)}))
`;

export async function run() {
  const [stations, days] = [1, 90];
  const sds = join(realArchive(MEMORY, stations, days), "sds");
  const folder = scratch(MEMORY);
  const { python, env } = installWheel(scratch());
  const { done } = (await timeSeisq(["run", jobFile(folder, { source: { files: sds } })])).json;
  const printed = execFileSync(python, ["-c", READING, sds, join(folder, "out")], { env, encoding: "utf8" });
  console.log("Reading at 100 Hz, median ms");
  console.table(
    Object.entries<number[]>(JSON.parse(printed)).map(([what, [own, peer]]) => ({
      what,
      seisq: round(own),
      ObsPy: round(peer),
      ratio: round(own / peer),
    })),
  );

  process.env.SEISQ_PYTHON_BIN = python;
  const steps = [
    { python: { path: write(join(folder, "own.py"), "def own(trace):\n    return trace\n"), function: "own" } },
  ];
  const seconds = async (job: object) =>
    (await steadyJob({ source: { files: sds }, ...job }, done * OUTPUT_BYTES_PER_DAY.A, 1)).seconds;
  const addedMs: number[] = [];
  for (let turn = 0; turn < 5; turn++) addedMs.push((1000 * ((await seconds({ steps })) - (await seconds({})))) / done);
  console.log(
    `A Python step that does nothing adds ${round(medianOf(addedMs))} ms to each of ${done} days, on one thread` +
      ` (the median of ${addedMs.map((ms) => round(ms)).join(", ")})`,
  );
}
