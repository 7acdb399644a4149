// How busy the threads are when source and output are on S3, and each request takes 30 ms longer.
// There is one thread, because the server needs the other core.
import { openStore } from "@seisq/store";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { startProxy } from "../fakes/proxy.js";
import { startS3 } from "../support/servers.js";
import { removeTempFolders } from "../support/temp.js";
import { jobFile, jobsOn, realArchive, removeScratch, round, scratch, timeSeisq } from "./kit.js";
import { startLightS3 } from "./light-s3.js";

const [STATIONS, DAYS] = [3, 30];
const DELAY_MS = 30;
const SOURCE = "s3://seisq/source";

/** The seconds for which all cores together have worked since the machine started. */
function machineSeconds(): number {
  const [user, nice, system, , , interrupts, softInterrupts] = readFileSync("/proc/stat", "utf8")
    .split(/ +/)
    .slice(1, 8)
    .map(Number);
  return (user + nice + system + interrupts + softInterrupts) / 100;
}

/** Times a run, and how long its thread worked and waited. */
async function timeRun(file: string, url: string) {
  const log = join(scratch(), "busy");
  const before = machineSeconds();
  const result = await timeSeisq(["run", file, "--threads", "1"], {
    AWS_ENDPOINT_URL: url,
    NODE_OPTIONS: `--require ${JSON.stringify(join(import.meta.dirname, "busy.cjs"))}`,
    SEISQ_BENCH_BUSY: log,
  });
  const [, activeMs, idleMs] = readFileSync(log, "utf8").trim().split("\n").at(-1).split(" ").map(Number);
  const ownSeconds = result.userSeconds + result.systemSeconds;
  return { ...result, activeMs, idleMs, ownSeconds, otherSeconds: machineSeconds() - before - ownSeconds };
}

/** The figures of a first run, less those of a second that finds nothing to do. */
async function steadyRow(name: string, job: object, url: string) {
  const file = jobFile(scratch(), { ...job, source: { files: SOURCE }, output: `s3://seisq/${name}` });
  const first = await timeRun(file, url);
  const quiet = await timeRun(file, url);
  const activeMs = first.activeMs - quiet.activeMs;
  return {
    seconds: round(first.seconds - quiet.seconds),
    "thread busy (%)": Math.round((100 * activeMs) / (activeMs + first.idleMs - quiet.idleMs)),
    "seisq's CPU (s)": round(first.ownSeconds),
    "the server's CPU (s)": round(first.otherSeconds),
    MB: first.peakMb,
  };
}

export async function run(): Promise<void> {
  const s3 = await startS3();
  const proxy = await startProxy(s3.port);
  const light = await startLightS3(DELAY_MS);
  try {
    Object.assign(process.env, s3.env);
    const archive = realArchive(scratch(), STATIONS, DAYS);
    const folder = openStore(join(archive, "sds"));
    let sourceBytes = 0;
    for (const key of await folder.keys("")) {
      const { bytes } = await folder.get(key);
      light.keep(`source/${key}`, bytes);
      sourceBytes += (await openStore(SOURCE).put(key, [bytes])).size;
    }
    proxy.delayMs = DELAY_MS;
    const rows = {};
    for (const [name, job] of Object.entries(jobsOn(archive))) {
      rows[`${name}, light server`] = await steadyRow(name, job, light.url);
      proxy.passed.length = 0;
      const row = await steadyRow(name, job, proxy.url);
      const fetched = proxy.passed
        .filter(({ path }) => path.includes("/source/"))
        .reduce((sum, { bytes }) => sum + bytes, 0);
      rows[`${name}, SeaweedFS`] = { ...row, "times that the source is fetched": round(fetched / sourceBytes) };
    }
    console.log(
      `${STATIONS * DAYS} days at 100 Hz from S3 to S3, with ${DELAY_MS} ms added to each request, start-up taken off`,
    );
    console.table(rows);
  } finally {
    light.close();
    proxy.close();
    await s3.stop();
    removeTempFolders();
    removeScratch();
  }
}
