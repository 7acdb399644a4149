// What Redis and S3 cost, and the cluster engine beside the local one.
import { Redis } from "ioredis";
import { join } from "node:path";
import { startProxy } from "../fakes/proxy.js";
import { startSeisq } from "../support/cli.js";
import { eventually, kill, startRedis, startS3 } from "../support/servers.js";
import { removeTempFolders } from "../support/temp.js";
import {
  CORES,
  figureOf,
  jobFile,
  jobsOn,
  MEMORY,
  realArchive,
  removeScratch,
  round,
  scratch,
  timeJob,
  timeSeisq,
  tinyArchive,
} from "./kit.js";

const DAYS = 72;
const ROUNDS = 3;

export async function run(): Promise<void> {
  const server = await startRedis();
  const redis = new Redis(server.url);
  const stat = async (name: string) => Number(new RegExp(`${name}:([\\d.]+)`).exec(await redis.info())[1]);
  const worker = startSeisq(["worker", "--redis", server.url, "--threads", `${CORES}`]);
  try {
    await eventually("the worker", () => worker.output.stderr.includes("listening"));
    const folder = scratch();
    tinyArchive(join(folder, "sds"), 1000, 100);
    const workerMb = [];
    const timer = setInterval(() => workerMb.push(figureOf(worker.child.pid, "status", "VmRSS") * 1.024e-3), 200);
    const tiny = await timeSeisq(["run", jobFile(folder, { source: { files: "sds" } }), "--redis", server.url]);
    clearInterval(timer);
    const thirds = (samples: number[]) =>
      [0.4, 0.7, 0.97].map((share) => Math.round(samples[Math.floor(share * samples.length)])).join(", ");
    console.log(`${tiny.json.done} tiny shards through Redis into a folder on disk, the scan included`);
    console.table({
      "shards a second": round(tiny.json.done / tiny.seconds),
      "Redis at most (MB)": round((await stat("used_memory_peak")) / 1e6),
      "scheduler after 40%, 70% and 97% (MB)": thirds(tiny.samplesMb),
      "worker likewise (MB)": thirds(workerMb),
    });
    removeScratch();

    const counters = async () => [
      (await stat("used_cpu_sys")) + (await stat("used_cpu_user")),
      await stat("total_net_input_bytes"),
    ];
    const { B } = jobsOn(realArchive(MEMORY, 6, 12));
    const [local, cluster, before] = [[], [], await counters()];
    for (let count = 0; count < ROUNDS; count++) {
      local.push((await timeJob(scratch(MEMORY), B)).seconds);
      cluster.push((await timeJob(scratch(MEMORY), B, "--redis", server.url)).seconds);
    }
    const [cpuSeconds, bytes] = (await counters()).map((value, index) => (value - before[index]) / (ROUNDS * DAYS));
    console.log("Job B on 72 days at 100 Hz: the least of 3");
    console.table({
      "local (s)": round(Math.min(...local)),
      "cluster (s)": round(Math.min(...cluster)),
      "share of the local speed": round(Math.min(...local) / Math.min(...cluster)),
      "Redis CPU per day, idling included (ms)": round(1000 * cpuSeconds, 2),
      "bytes into Redis per day": Math.round(bytes),
    });

    const s3 = await startS3();
    const proxy = await startProxy(s3.port);
    const args = ["run", jobFile(scratch(), { ...B, output: "s3://seisq/bench" })];
    const rows = {};
    for (const name of ["first run", "no change"]) {
      proxy.passed.length = 0;
      await timeSeisq(args, { ...s3.env, AWS_ENDPOINT_URL: proxy.url });
      rows[name] = Object.fromEntries(
        ["PUT", "GET", "HEAD", "DELETE"].map((method) => [
          method,
          proxy.passed.filter((request) => request.method === method).length,
        ]),
      );
    }
    console.log("Requests to an S3 output for those 72 days of 6 channels");
    console.table(rows);
    proxy.close();
    await s3.stop();
  } finally {
    await kill(worker.child);
    redis.disconnect();
    await server.stop();
    removeTempFolders();
    removeScratch();
  }
}
