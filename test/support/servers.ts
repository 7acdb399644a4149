import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { findProgram, lacks } from "./requirements.js";
import { tempFolder } from "./temp.js";

const redisProgram = () => findProgram("valkey-server", "redis-server");

export const noRedis = (): boolean => lacks(redisProgram(), "Redis or Valkey");
export const noS3 = (): boolean => lacks(findProgram("weed"), "SeaweedFS");

function isFree(port: number): Promise<boolean> {
  return new Promise((answer) => {
    const server = createServer().on("error", () => answer(false));
    server.listen(port, "127.0.0.1", () => server.close(() => answer(true)));
  });
}

const given = new Set<number>();

/** A free loopback port below the ephemeral range. The one 10,000 higher is free too: SeaweedFS listens on both. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 200; tries++) {
    const port = 12_000 + Math.floor(Math.random() * 9000);
    if (given.has(port) || !(await isFree(port)) || !(await isFree(port + 10_000))) continue;
    given.add(port);
    return port;
  }
  throw new Error("no free port found");
}

/** Polls until a check gives something, and fails with the last error if it never does. */
export async function eventually<T>(
  what: string,
  check: () => T | Promise<T>,
  timeoutMs = 60_000,
): Promise<NonNullable<T>> {
  let cause: unknown;
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(50)) {
    try {
      const result = await check();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`gave up waiting for ${what}`, { cause });
}

/** Kills a child and waits for its end. */
export async function kill(child: ChildProcess, signal: NodeJS.Signals = "SIGKILL"): Promise<void> {
  if (child.exitCode !== null || child.signalCode !== null) return;
  const ended = once(child, "exit");
  child.kill(signal);
  await ended;
}

function startServer(program: string, args: string[], cwd: string): ChildProcess {
  const child = spawn(program, args, { cwd, stdio: "ignore" });
  const reap = () => child.kill("SIGKILL");
  process.once("exit", reap);
  return child.once("exit", () => process.off("exit", reap));
}

function accepts(port: number): Promise<boolean> {
  return new Promise((answer) => {
    const socket = connect(port, "127.0.0.1", () => answer(!!socket.destroy())).on("error", () => answer(false));
  });
}

/** Starts a Redis that keeps nothing on disk. A sentinel needs a configuration file. */
export async function startRedis(extraArgs: string[] = [], configuration?: string) {
  const port = await freePort();
  const launch = async () => {
    const started = startServer(
      redisProgram()!,
      [
        ...(configuration ? [configuration] : []),
        "--bind",
        "127.0.0.1",
        "--port",
        `${port}`,
        "--save",
        "",
        ...extraArgs,
      ],
      tempFolder(),
    );
    await eventually("Redis", () => accepts(port));
    return started;
  };
  let child = await launch();
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    stop: () => kill(child),
    async restartEmpty() {
      await kill(child);
      child = await launch();
    },
  };
}

/** Starts SeaweedFS with the bucket "seisq", and the bucket "pub" that anyone may read. `env` is for its clients. */
export async function startS3() {
  const folder = tempFolder();
  const credentials = { accessKeyId: "seisq", secretAccessKey: "seisq-secret" };
  const identities = [
    {
      name: "seisq",
      credentials: [{ accessKey: "seisq", secretKey: "seisq-secret" }],
      actions: ["Admin", "Read", "Write", "List"],
    },
    { name: "anonymous", actions: ["Read:pub", "List:pub"] },
  ];
  writeFileSync(join(folder, "s3.json"), JSON.stringify({ identities }));
  const port = await freePort();
  const args = `server -dir=. -ip=127.0.0.1 -ip.bind=127.0.0.1 -master.telemetry=false -master.peers=none
    -master.port=${await freePort()} -volume.port=${await freePort()} -filer.port=${await freePort()} -s3 -s3.port=${port}
    -s3.port.iceberg=0 -s3.config=s3.json -master.volumeSizeLimitMB=64 -volume.max=200 -volume.preStopSeconds=0`;
  const child = startServer(findProgram("weed")!, args.split(/\s+/), folder);

  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const { CreateBucketCommand, PutObjectCommand, S3Client } = await import("@aws-sdk/client-s3");
  const endpoint = `http://127.0.0.1:${port}`;
  const client = new S3Client({ endpoint, region: "us-east-1", forcePathStyle: true, credentials, maxAttempts: 1 });
  for (const Bucket of ["seisq", "pub"]) await eventually("S3", () => client.send(new CreateBucketCommand({ Bucket })));
  await eventually("S3's volumes", () =>
    client.send(new PutObjectCommand({ Bucket: "seisq", Key: ".ready", Body: "x".repeat(9000) })),
  );
  client.destroy();
  const env = {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: "us-east-1",
    AWS_ACCESS_KEY_ID: credentials.accessKeyId,
    AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey,
    AWS_EC2_METADATA_DISABLED: "true",
  };
  return { port, endpoint, env, stop: () => kill(child) };
}
