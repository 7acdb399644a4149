// How busy the threads are when source and output are on S3, and each request takes 30 ms longer.
// There is one thread, because the S3 server and the proxy need the other core.
import { openStore } from "@seisq/store";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startProxy } from "../fakes/proxy.js";
import { startS3 } from "../support/servers.js";
import { removeTempFolders } from "../support/temp.js";
import { jobFile, jobsOn, MEMORY, realArchive, removeScratch, round, scratch, timeSeisq } from "./kit.js";

const [STATIONS, DAYS] = [3, 15];
const DELAY_MS = 30;

/** The share of their whole lives in which the threads did not wait for anything. */
function busyShare(file: string): number {
  const lines = readFileSync(file, "utf8").trim().split("\n");
  const latest = [...new Map(lines.map((line) => line.split(" ").map(Number)).map(([id, ...ms]) => [id, ms])).values()];
  const [active, idle] = [0, 1].map((column) => latest.reduce((sum, ms) => sum + ms[column], 0));
  return active / (active + idle);
}

export async function run(): Promise<void> {
  const s3 = await startS3();
  const proxy = await startProxy(s3.port);
  try {
    Object.assign(process.env, s3.env);
    const archive = realArchive(MEMORY, STATIONS, DAYS);
    const [folder, bucket] = [openStore(join(archive, "sds")), openStore("s3://seisq/source")];
    let sourceBytes = 0;
    for (const key of await folder.keys(""))
      sourceBytes += (await bucket.put(key, [(await folder.get(key)).bytes])).size;
    proxy.delayMs = DELAY_MS;
    const rows = {};
    for (const [name, job] of Object.entries(jobsOn(archive))) {
      const log = join(scratch(), "busy");
      const file = jobFile(scratch(), { ...job, source: { files: bucket.location }, output: `s3://seisq/${name}` });
      proxy.passed.length = 0;
      const { seconds, peakMb } = await timeSeisq(["run", file, "--threads", "1"], {
        AWS_ENDPOINT_URL: proxy.url,
        NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "busy.cjs"))}`,
        SEISQ_BENCH_BUSY: log,
      });
      const fetched = proxy.passed
        .filter(({ path }) => path.includes("/source/"))
        .reduce((sum, { bytes }) => sum + bytes, 0);
      rows[name] = {
        seconds: round(seconds),
        "threads busy (%)": Math.round(100 * busyShare(log)),
        "times that the source is fetched": round(fetched / sourceBytes),
        MB: Math.round(peakMb),
      };
    }
    console.log(`${STATIONS * DAYS} days at 100 Hz from S3 to S3, with ${DELAY_MS} ms added to each request`);
    console.table(rows);
  } finally {
    proxy.close();
    await s3.stop();
    removeTempFolders();
    removeScratch();
  }
}
