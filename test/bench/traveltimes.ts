// First P arrivals beside ObsPy's TauP, in CPU time. Every event has a depth of its own.
import { seededRandom } from "@seisq/core";
import { firstArrival } from "@seisq/quake";
import { noPython, python } from "../support/python.js";

const ARRIVALS = 20_000;
/** TauP is timed on about this many. */
const SAMPLE = 100;

const SCENARIOS = [
  { name: "local, 1 station an event", stations: 1, depthKm: 30, distanceDeg: 3 },
  { name: "local, 3 stations", stations: 3, depthKm: 30, distanceDeg: 3 },
  { name: "global, 3 stations", stations: 3, depthKm: 700, distanceDeg: 180 },
  { name: "regional, 50 stations", stations: 50, depthKm: 200, distanceDeg: 30 },
];

/** TauP is asked only for the phases that can be first at the distance, as a careful script would. */
const TAUP = `
  import time
  from obspy.taup import TauPyModel
  model = TauPyModel("iasp91")
  phases = lambda deg: ["p", "P"] if deg < 90 else ["P", "Pdiff", "PKIKP"]
  start = time.process_time()
  times = [model.get_travel_times(km, deg, phases(deg))[0].time for km, deg in args]
  print(json.dumps(dict(us=(time.process_time() - start) * 1e6 / len(args), times=times)))`;

function microsecondsEach(queries: number[][]): number {
  const start = process.cpuUsage();
  for (const [depthKm, distanceDeg] of queries) firstArrival("iasp91", "P", depthKm, distanceDeg);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / queries.length;
}

export async function run(): Promise<void> {
  const rows = {};
  for (const { name, stations, depthKm, distanceDeg } of SCENARIOS) {
    const random = seededRandom(1);
    const queries = Array.from({ length: ARRIVALS / stations }, () => depthKm * random()).flatMap((depth) =>
      Array.from({ length: stations }, () => [depth, distanceDeg * random()]),
    );
    const ours = Math.min(...[1, 2, 3].map(() => microsecondsEach(queries)));
    rows[name] = { "seisq (µs)": Number(ours.toFixed(1)) };
    if (noPython()) continue;
    const sample = queries.slice(0, SAMPLE);
    const { us, times } = await python(TAUP, sample);
    const errors = sample.map(([km, deg], index) => Math.abs(firstArrival("iasp91", "P", km, deg).time - times[index]));
    Object.assign(rows[name], {
      "TauP (µs)": Math.round(us),
      "times as fast": Math.round(us / ours),
      "largest difference (s)": Number(Math.max(...errors).toFixed(4)),
    });
  }
  console.log("First P arrivals: CPU time for each");
  console.table(rows);
}
