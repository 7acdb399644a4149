// 100,000 three-component windows of 60 s from a 100 Hz archive, beside a script with ObsPy's SDS client and TauP.
import { sdsKey } from "@seisq/archive";
import { dayOf, formatTime, seededRandom } from "@seisq/core";
import { encodeMseed, encodeStationXml, readContents } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { python } from "../support/python.js";
import { CORES, FIRST_US, jobFile, realArchive, removeScratch, round, scratch, timeSeisq, write } from "./kit.js";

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

export async function run(): Promise<void> {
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

  const job = {
    source: { files: "sds" },
    metadata: "stations.xml",
    events: { catalog: "quakes.csv", window: { anchor: "P", before: 10, after: 50 } },
  };
  const { seconds, peakMb, json } = await timeSeisq(["run", jobFile(folder, job), "--threads", `${CORES}`]);
  const obspy =
    ((await python(SCRIPT, { folder, stations, count: SAMPLE_EVENTS, cores: CORES })) * EVENTS) / SAMPLE_EVENTS;
  console.log(`Event windows on disk; ObsPy is timed on ${SAMPLE_EVENTS} events, without its start-up`);
  console.table({
    windows: json.done * STATIONS,
    "seisq (s)": round(seconds),
    MB: peakMb,
    "ObsPy (s)": round(obspy),
    "times as fast": round(obspy / seconds),
  });
  removeScratch();
}
