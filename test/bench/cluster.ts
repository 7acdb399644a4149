// What Redis and S3 cost, and the cluster engine beside the local one.
import { Redis } from "ioredis";
import { execFileSync } from "node:child_process";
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

const STATIONS = 9;
const DAYS = 270;

export async function run(): Promise<void> {
  const server = await startRedis();
  const redis = new Redis(server.url);
  const stat = async (name: string) => Number(new RegExp(`${name}:([\\d.]+)`).exec(await redis.info())[1]);
  const worker = startSeisq(["worker", "--redis", server.url, "--threads", `${CORES}`]);
  try {
    await eventually("the worker", () => worker.output.stderr.includes("listening"));
    const folder = scratch();
    tinyArchive(join(folder, "sds"), 1000, 100);
    execFileSync("sync"); // Otherwise the run's commits wait for the source to reach the disk.
    const workerMb = [];
    const timer = setInterval(() => workerMb.push(figureOf(worker.child.pid, "status", "VmRSS") * 1.024e-3), 200);
    const tiny = await timeSeisq(["run", jobFile(folder, { source: { files: "sds" } }), "--redis", server.url]);
    clearInterval(timer);
    const thirds = (samples: number[]) =>
      [0.4, 0.7, 0.97].map((share) => Math.round(samples[Math.floor(share * samples.length)])).join(", ");
    console.log(`${tiny.json.done} tiny shards through Redis into a folder on disk, the scan included`);
    console.table({
      "shards a second": round(tiny.json.done / tiny.seconds),
      "scheduler's CPU per shard (ms)": round((1000 * (tiny.userSeconds + tiny.systemSeconds)) / tiny.json.done, 2),
      "Redis at most (MB)": round((await stat("used_memory_peak")) / 1e6),
      "scheduler after 40%, 70% and 97% (MB)": thirds(tiny.samplesMb),
      "worker likewise (MB)": thirds(workerMb),
    });
    removeScratch();

    const cpuSeconds = async () => (await stat("used_cpu_sys")) + (await stat("used_cpu_user"));
    const { B } = jobsOn(realArchive(MEMORY, STATIONS, DAYS / STATIONS));
    async function timeWithRedis(...flags: string[]) {
      const output = scratch(MEMORY);
      const cpuBefore = await cpuSeconds();
      const bytesBefore = await stat("total_net_input_bytes");
      const { seconds } = await timeJob(output, B, ...flags);
      const redisSeconds = (await cpuSeconds()) - cpuBefore;
      const bytes = (await stat("total_net_input_bytes")) - bytesBefore;
      return { seconds, redisSeconds, bytes };
    }
    // During the local run, Redis and its worker have nothing to do. That shows what idling costs.
    const local = await timeWithRedis();
    const cluster = await timeWithRedis("--redis", server.url);
    const idleShare = local.redisSeconds / local.seconds;
    console.log(`Job B on ${DAYS} days at 100 Hz`);
    console.table({
      "local (s)": round(local.seconds),
      "cluster (s)": round(cluster.seconds),
      "Redis CPU for each second of idling (ms)": round(1000 * idleShare, 2),
      "Redis CPU per day, idling included (ms)": round((1000 * cluster.redisSeconds) / DAYS, 2),
      "Redis CPU per day, beyond idling (ms)": round(
        (1000 * (cluster.redisSeconds - idleShare * cluster.seconds)) / DAYS,
        2,
      ),
      "bytes into Redis per day": Math.round(cluster.bytes / DAYS),
    });

    const s3 = await startS3();
    const proxy = await startProxy(s3.port);
    const source = { files: scratch() };
    tinyArchive(source.files, STATIONS, DAYS / STATIONS);
    const args = ["run", jobFile(scratch(), { source, output: "s3://seisq/bench" })];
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
    console.log(`Requests to an S3 output for ${DAYS} tiny days of ${STATIONS} channels`);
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
