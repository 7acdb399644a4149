// Planning a million channel-days, and downloading from a centre on loopback beside ObsPy's MassDownloader.
import { readContents } from "@seisq/formats";
import { openStore } from "@seisq/store";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { FakeCentre, fakeChannel } from "../fakes/centre.js";
import { PYTHON } from "../support/python.js";
import { FIRST_US, jobFile, measure, MEMORY, realArchive, removeScratch, round, scratch, timeSeisq } from "./kit.js";

const CONNECTIONS = 3;

const MASS_DOWNLOADER = `
import logging, sys, obspy
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.mass_downloader import GlobalDomain, MassDownloader, Restrictions
logging.disable()
url, folder = sys.argv[1:]
wanted = Restrictions(obspy.UTCDateTime(2022, 1, 1), obspy.UTCDateTime(2022, 1, 9), chunklength_in_sec=86400, network="XX", channel="*", location="*",
                      reject_channels_with_gaps=False, minimum_length=0, minimum_interstation_distance_in_m=0)
MassDownloader([Client(url)]).download(GlobalDomain(), wanted, folder + "/waveforms", folder + "/stations", threads_per_client=${CONNECTIONS})`;

async function planning() {
  const epochs = Array.from(
    { length: 915 },
    (_, index) => fakeChannel(`XX.S${Math.floor(index / 3)}..HH${"ZNE"[index % 3]}`, 0, 1, { rateHz: 100 }).epoch,
  );
  const centre = await FakeCentre.start({ epochs });
  const job = {
    source: { fdsn: centre.url },
    channels: "XX.*..HH?",
    start: "2019-01-01",
    end: "2022-01-01",
    steps: [{ filter: {} }],
  };
  const { seconds, peakMb, json } = await timeSeisq(["plan", jobFile(scratch(), job)]);
  console.table({
    plan: { "channel-days": json.todo, requests: json.downloads.requests, seconds: round(seconds), MB: peakMb },
  });
  await centre.close();
}

export async function run(): Promise<void> {
  await planning();
  const archive = realArchive(MEMORY, 6, 8);
  const records = (await openStore(join(archive, "sds")).keys("")).map((key) =>
    readFileSync(join(archive, "sds", key)),
  );
  const { epochs } = await readContents(readFileSync(join(archive, "stations.xml")), { file: "" });
  const centre = await FakeCentre.start({ records, epochs: epochs.map((epoch) => ({ ...epoch, startUs: FIRST_US })) });
  const sizeOf = async (folder: string) =>
    round((await openStore(folder).list("")).reduce((sum, { size }) => sum + size, 0) / 1e6);
  const rows = {};
  // The first round lets the centre index its records.
  for (let count = 0; count < 2; count++) {
    const [ours, theirs] = [scratch(), scratch()];
    const job = {
      source: { fdsn: centre.url, raw: "raw", connections: CONNECTIONS },
      channels: "XX.*.*.*",
      start: "2022-01-01",
      end: "2022-01-09",
      output: undefined,
    };
    const [seisq, obspy] = [
      await timeSeisq(["run", jobFile(ours, job)]),
      await measure(PYTHON, ["-W", "ignore", "-c", MASS_DOWNLOADER, centre.url, theirs]),
    ];
    rows.seisq = {
      seconds: round(seisq.seconds),
      "MB stored": await sizeOf(ours),
      "times as fast": round(obspy.seconds / seisq.seconds),
    };
    rows.MassDownloader = { seconds: round(obspy.seconds), "MB stored": await sizeOf(theirs) };
  }
  console.log(`${records.length} days at 100 Hz from loopback to disk, over ${CONNECTIONS} connections`);
  console.table(rows);
  await centre.close();
  removeScratch();
}
