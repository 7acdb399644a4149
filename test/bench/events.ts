// 100,000 three-component windows of 60 s from a 100 Hz archive, beside a script with ObsPy's SDS client and TauP. Then
// the same job on a worker, with a SeisBench export to S3.
import { sdsKey } from "@seisq/archive";
import { dayOf, formatTime, seededRandom } from "@seisq/core";
import { encodeMseed, encodeStationXml, readContents } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { execFileSync, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { CLI } from "../support/cli.js";
import { python } from "../support/python.js";
import { eventually, kill, startRedis, startS3 } from "../support/servers.js";
import { removeTempFolders } from "../support/temp.js";
import {
  CORES,
  figureOf,
  FIRST_US,
  jobFile,
  measure,
  OTHER_BUILD,
  realArchive,
  remove,
  removeScratch,
  round,
  scratch,
  write,
} from "./kit.js";

const [STATIONS, EVENTS, DAYS] = [20, Number(process.env.SEISQ_BENCH_EVENTS ?? 5000), 2];
const SAMPLE_EVENTS = 20;

const SCRIPT = `
  import csv, multiprocessing, time, obspy
  from obspy.clients.filesystem.sds import Client
  from obspy.geodetics import locations2degrees
  from obspy.taup import TauPyModel
  client, model = Client(args["folder"] + "/sds"), TauPyModel("iasp91")
  def cut(event):
      stream = obspy.Stream()
      for code, lat, lon in args["stations"]:
          degrees = locations2degrees(float(event["lat"]), float(event["lon"]), lat, lon)
          onset = obspy.UTCDateTime(event["time"]) + model.get_travel_times(float(event["depth"]), degrees, ["p", "P"])[0].time
          stream += client.get_waveforms("XX", code, "", "HH?", onset - 10, onset + 50)
      assert len(stream) == 3 * len(args["stations"])
      stream.write(args["folder"] + "/" + event["id"] + ".mseed")
  events = list(csv.DictReader(open(args["folder"] + "/quakes.csv")))[: args["count"]]
  start = time.perf_counter()
  with multiprocessing.get_context("fork").Pool(args["cores"]) as pool:
      pool.map(cut, events, chunksize=1)
  print(time.perf_counter() - start)`;

/** Writes the waveforms, the metadata and the catalogue. */
async function writeInput() {
  const [real, folder, random] = [realArchive(undefined, 3, DAYS), scratch(), seededRandom(1)];
  const stations = Array.from({ length: STATIONS }, (_, index): [string, number, number] => [
    `S${index}`,
    45 + 2 * random(),
    -123 + 2 * random(),
  ]);
  for (const key of await openStore(join(real, "sds")).keys("")) {
    const [day] = (await readContents(readFileSync(join(real, "sds", key)), { file: key })).channels;
    for (const [code] of stations) {
      const id = `XX.${code}..HH${"ZNE"[Number(day.id[6])]}`;
      write(
        join(folder, "sds", sdsKey(id, dayOf(day.startUs))),
        encodeMseed([day.with({ id })], { recordLength: 512 }),
      );
    }
  }
  write(
    join(folder, "stations.xml"),
    encodeStationXml(
      stations.flatMap(([code, latitude, longitude]) =>
        [..."ZNE"].map((letter) => ({ id: `XX.${code}..HH${letter}`, rateHz: 100, latitude, longitude })),
      ),
    ),
  );
  const lines = Array.from(
    { length: EVENTS },
    (_, index) =>
      `e${index},${formatTime(FIRST_US + 60e6 + Math.floor(random() * (DAYS * 86_400 - 300) * 1e6))},${45 + 2 * random()},${-123 + 2 * random()},${30 * random()}`,
  );
  write(join(folder, "quakes.csv"), `id,time,lat,lon,depth\n${lines.join("\n")}\n`);
  return { folder, stations };
}

const JOB = {
  source: { files: "sds" },
  metadata: "stations.xml",
  events: { catalog: "quakes.csv", window: { anchor: "P", before: 10, after: 50 } },
};

/** The most memory in each quarter of a run, which shows whether it grows. */
function byQuarter(samplesMb: number[]): string {
  const size = samplesMb.length / 4;
  return [0, 1, 2, 3].map((at) => Math.round(Math.max(...samplesMb.slice(at * size, (at + 1) * size)))).join(", ");
}

async function timeRun(command: string, folder: string, job: object, flags: string[], env = {}) {
  execFileSync("sync"); // Otherwise the run's commits wait for earlier writes to reach the disk.
  const result = await measure(process.execPath, [command, "run", jobFile(folder, job), ...flags, "--json"], env);
  remove(join(folder, "out"));
  const { done, exported } = JSON.parse(result.stdout);
  const windows = (exported?.written ?? done) * STATIONS;
  return { windows, seconds: round(result.seconds), "MB by quarter": byQuarter(result.samplesMb) };
}

async function timeThroughWorker(command: string, folder: string) {
  const redis = await startRedis();
  const s3 = await startS3();
  const worker = spawn(process.execPath, [command, "worker", "--redis", redis.url, "--threads", `${CORES}`], {
    env: { ...process.env, ...s3.env },
    stdio: ["ignore", "ignore", "pipe"],
  });
  const workerMb = [];
  const timer = setInterval(() => workerMb.push(figureOf(worker.pid, "status", "VmRSS") * 1.024e-3), 200);
  try {
    let said = "";
    worker.stderr.on("data", (text) => (said += text));
    await eventually("the worker", () => said.includes("listening"));
    const job = { ...JOB, export: { format: "seisbench", to: "s3://seisq/dataset" } };
    const row = await timeRun(command, folder, job, ["--redis", redis.url], s3.env);
    return { ...row, "the worker's MB": byQuarter(workerMb) };
  } finally {
    clearInterval(timer);
    await Promise.all([kill(worker), s3.stop(), redis.stop()]);
    removeTempFolders();
  }
}

export async function run(): Promise<void> {
  const { folder, stations } = await writeInput();
  const builds = { "this build": CLI, ...(OTHER_BUILD && { "the other build": OTHER_BUILD }) };
  const rows = {};
  for (const [name, command] of Object.entries(builds))
    rows[`on disk, ${name}`] = await timeRun(command, folder, JOB, ["--threads", `${CORES}`]);
  for (const [name, command] of Object.entries(builds))
    rows[`through a worker to S3, ${name}`] = await timeThroughWorker(command, folder);
  console.log("Event windows");
  console.table(rows);
  const obspy =
    ((await python(SCRIPT, { folder, stations, count: SAMPLE_EVENTS, cores: CORES })) * EVENTS) / SAMPLE_EVENTS;
  const ratio = round(obspy / rows["on disk, this build"].seconds);
  console.log(
    `ObsPy, timed on ${SAMPLE_EVENTS} events without its start-up: ${round(obspy)} s, ${ratio} times as long`,
  );
  removeScratch();
}
