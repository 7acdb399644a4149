// Job D beside the peer's two scripts, and one day of a large array.
import { openStore } from "@seisq/store";
import { join } from "node:path";
import { startSeisq } from "../support/cli.js";
import { PYTHON } from "../support/python.js";
import { eventually, kill, startRedis } from "../support/servers.js";
import { removeTempFolders } from "../support/temp.js";
import {
  CORES,
  cpuSecondsOf,
  figureOf,
  jobFile,
  measure,
  medianOf,
  MEMORY,
  PEERS,
  realArchive,
  remove,
  removeScratch,
  round,
  scratch,
  timeSeisq,
  touchFreeMemory,
} from "./kit.js";

const JOB_D = { normalize: "one-bit", whiten: { low: 0.1, high: 1 } };
const RATE_HZ = 20;

async function timeCorrelation(sds: string, correlate: object, engine = ["--threads", `${CORES}`]) {
  const folder = scratch(MEMORY);
  const args = [jobFile(folder, { source: { files: sds }, store: false, correlate }), ...engine];
  const { correlations: plan } = (await timeSeisq(["plan", ...args])).json;
  touchFreeMemory(plan.bytes + 2 * Math.min(plan.spectraBytes, 1e9));
  const result = await timeSeisq(["run", ...args]);
  const quiet = await timeSeisq(["run", ...args]);
  const files = await openStore(join(folder, "out")).list("");
  remove(folder);
  return { ...result, plan, files, quietSeconds: quiet.seconds };
}

async function timePeer(flavour: string, sds: string): Promise<number> {
  touchFreeMemory(1e9);
  const { stdout } = await measure(PYTHON, [join(PEERS, "correlate.py"), flavour, sds, scratch(MEMORY), `${CORES}`]);
  return JSON.parse(stdout).wallSeconds;
}

async function jobD(): Promise<void> {
  const sds = join(realArchive(MEMORY, 48, 4, RATE_HZ), "sds");
  const [own, tuned] = [[], []];
  for (let turn = 0; turn < 3; turn++) {
    own.push(await timeCorrelation(sds, JOB_D));
    tuned.push(await timePeer("tuned", sds));
  }
  const plain = await timePeer("plain", sds);
  const rowOf = (seconds: number) => ({
    seconds: round(seconds),
    "times tuned": round(medianOf(tuned) / seconds),
    "times plain": round(plain / seconds),
  });
  console.log(
    `Job D: 48 channels at ${RATE_HZ} Hz on 4 days. tuned takes ${round(medianOf(tuned))} s and plain ${round(plain)} s, without start-up`,
  );
  console.table({
    "the whole command": rowOf(medianOf(own.map(({ seconds }) => seconds))),
    "less a run that finds nothing to do": rowOf(
      medianOf(own.map(({ seconds, quietSeconds }) => seconds - quietSeconds)),
    ),
  });
  removeScratch();
}

/** With a worker of one thread for each core. Their CPU times show how the work spreads. */
async function throughWorkers(sds: string): Promise<void> {
  const redis = await startRedis();
  const workers = Array.from({ length: CORES }, () => startSeisq(["worker", "--redis", redis.url, "--threads", "1"]));
  try {
    await eventually("the workers", () => workers.every(({ output }) => output.stderr.includes("listening")));
    const { json, seconds } = await timeCorrelation(sds, JOB_D, ["--redis", redis.url]);
    console.log(`As job D, through ${CORES} workers: ${json.correlations.done} pairs in ${round(seconds)} s`);
    console.table(
      workers.map(({ child: { pid } }) => ({
        "CPU s": round(cpuSecondsOf(pid)),
        MB: Math.round(figureOf(pid, "status", "VmHWM") * 1.024e-3),
      })),
    );
  } finally {
    await Promise.all(workers.map(({ child }) => kill(child)));
    await redis.stop();
    removeTempFolders();
  }
}

async function largeArray(): Promise<void> {
  const sds = join(realArchive(MEMORY, 300, 1, RATE_HZ), "sds");
  const rows = {};
  for (const [name, correlate] of Object.entries({ "as job D": JOB_D, "without whitening": {} })) {
    const { json, plan, files, seconds, userSeconds, systemSeconds, peakMb } = await timeCorrelation(sds, correlate);
    rows[name] = {
      pairs: json.correlations.done,
      seconds: round(seconds),
      "CPU s": round(userSeconds + systemSeconds),
      "planned CPU s": plan.cpuSeconds,
      "MB a thread": Math.round(peakMb / CORES),
      "MB stored": Math.round(files.reduce((sum, { size }) => sum + size, 0) / 1e6),
      "planned MB": Math.round(plan.bytes / 1e6),
      files: files.length,
      "of correlations": files.filter(({ key }) => key.startsWith("correlations/")).length,
    };
  }
  console.log("One day of 300 channels, with the stack all");
  console.table(rows);
  await throughWorkers(sds);
  removeScratch();
}

export async function run(): Promise<void> {
  await jobD();
  await largeArray();
}
