import { eventually, kill, seisqJson, startRedis, startSeisq } from "@seisq/test-support";
import { onTestFinished } from "vitest";
import { at, noise, Project } from "../jobs/kit.js";

export const network = (count: number, job = {}) =>
  new Project(job).days(
    ...Array.from({ length: count }, (_, index) => noise(`XX.S${index}..BHZ`, at(1, -2000), 4000, 1, index)),
  );
export const withModule = (count: number, body: string) =>
  network(count, { steps: [{ module: { path: "own.mjs" } }] }).write(
    "own.mjs",
    `export default async ({ id }) => { ${body} };`,
  );
export const slowly = (ms: number) => `await new Promise((wake) => setTimeout(wake, ${ms}));`;
export const quickly = ["--allow-modules", "--lease", "1"];

/** A command that is killed when the test ends. */
export function launch(args: string[], options = {}) {
  const started = startSeisq(args, options);
  onTestFinished(() => kill(started.child));
  return started;
}

/** A Redis, and a way to start workers on it. All of it ends with the test. */
export async function startCluster(env = {}, redisArgs: string[] = []) {
  const redis = await startRedis(redisArgs);
  onTestFinished(() => redis.stop());
  const spawnWorker = (...args: string[]) =>
    launch(["worker", "--redis", redis.url, "--threads", "1", ...args], { env });
  return {
    redis,
    spawnWorker,
    async worker(...args: string[]) {
      const worker = spawnWorker(...args);
      await eventually("a worker", () => worker.output.stderr.includes('"listening"'));
      return worker;
    },
    run: (job: string, ...args: string[]) => launch(["run", job, "--redis", redis.url, "--json", ...args], { env }),
    status: () => seisqJson(["status", "--redis", redis.url]),
  };
}

export async function summaryOf({ ended }: ReturnType<typeof startSeisq>) {
  const { status, stdout, stderr } = await ended;
  return { status, stderr, ...JSON.parse(stdout || "{}") };
}

export const logOf = ({ output }: ReturnType<typeof startSeisq>) =>
  output.stderr
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
