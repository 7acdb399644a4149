// SEISQ_SOAK_KILLS sets how many workers the fault test kills; `npm run soak` makes it 1,000.
import { sdsKey } from "@seisq/archive";
import { openStore } from "@seisq/store";
import { eventually, kill, noRedis, noS3, seededRandom, seisqJson, startS3 } from "@seisq/test-support";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { besideRebuild, noiseNetwork } from "../correlation/kit.js";
import { startProxy } from "../fakes/proxy.js";
import { at, BANDPASS, DAY0, N, noise, Project, records, sensorEpoch, Z, distance, peakOf } from "../jobs/kit.js";
import { startCluster, summaryOf } from "./kit.js";

const KILLS = Number(process.env.SEISQ_SOAK_KILLS ?? 4);
/** The stations in each round of the fault test. Each has two shards. */
const STATIONS = Math.min(400, 40 + 12 * KILLS);
/** No process is killed or frozen once so few shards are left, since the run could end during the fault. */
const UNDISTURBED_SHARDS = 70;

/** A job whose shards take a while on workers that reach S3 through the proxy, and no time in a rebuild. */
function slowProject(output: string, proxyPort: string) {
  const pauseMs = `process.env.AWS_ENDPOINT_URL.endsWith(":${proxyPort}") ? 120 : 0`;
  return new Project({ steps: [BANDPASS, { module: { path: "slow.mjs" } }], output })
    .write("slow.mjs", `export default () => new Promise((wake) => setTimeout(wake, ${pauseMs}));`)
    .days(...Array.from({ length: STATIONS }, (_, index) => noise(`XX.${index}..BHZ`, at(1, -2000), 4000, 1, index)));
}

describe.skipIf(noRedis() || noS3())("with Redis and S3", () => {
  let s3: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    s3 = await startS3();
    for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  });
  afterAll(() => s3.stop());

  async function proxied() {
    const proxy = await startProxy(s3.port);
    onTestFinished(proxy.close);
    return { proxy, env: { ...s3.env, AWS_ENDPOINT_URL: proxy.url } };
  }

  test("two workers and an S3 output give the samples and fingerprints of a local run", async () => {
    const cluster = await startCluster(s3.env);
    const project = new Project({ steps: ["detrend", BANDPASS, "unscale"], output: "s3://seisq/same" });
    project
      .days(noise(Z, at(0), 3 * 86_400), noise(N, at(0, 500), 2 * 86_400))
      .metadata(sensorEpoch(Z, 5, 1), sensorEpoch(N, 7, 1));
    await Promise.all([cluster.worker(), cluster.worker()]);
    expect(await summaryOf(cluster.run(project.file()))).toMatchObject({ status: 0, done: 6 });
    expect(await project.content()).toEqual(await project.rebuilt());
    expect(await summaryOf(cluster.run(project.file()))).toMatchObject({ status: 0, done: 0, unchanged: 6 });
  });

  test("three outputs fetch each byte of a bucket once, margins aside", async () => {
    const store = openStore("s3://pub/three-outputs");
    let size = 0;
    for (const day of [0, 1, 2])
      size += (await store.put(sdsKey(Z, DAY0 + day), [records(noise(Z, at(day), 86_400, 2, day + 1))])).size;
    const { proxy, env } = await proxied();
    const outputs = [[], [BANDPASS], ["detrend"]].map((steps, index) => ({ output: `out${index}`, steps }));
    const project = new Project({ source: { files: store.location, layout: "sds" }, output: undefined, outputs });
    expect(await seisqJson(["run", project.file()], { env })).toMatchObject({ done: 9 });
    const gets = proxy.passed.filter(({ path }) => !path.includes("list-type"));
    const timesFetched = gets.reduce((sum, { bytes }) => sum + bytes, 0) / size;
    expect(timesFetched).toBeGreaterThanOrEqual(1);
    expect(timesFetched).toBeLessThan(1.25);
  });

  test("workers plan and build a job, export it and verify it", async () => {
    const cluster = await startCluster(s3.env);
    await cluster.worker();
    const project = new Project({ output: "s3://seisq/shared-work" }).days(noise(Z, at(0), 3 * 86_400));
    project.env = s3.env;
    const tasksDone = async () => (await cluster.status()).workers[0].done;
    /** Each command has at least one task that plans and one that does the work. */
    const onWorkers = async (...args: string[]) => {
      const before = await tasksDone();
      const result = await project.command(...args, "--redis", cluster.redis.url);
      await expect.poll(tasksDone, { timeout: 30_000 }).toBeGreaterThanOrEqual(before + 2);
      return result;
    };
    const { location } = project.archive.store;
    expect(await onWorkers("run", project.file())).toMatchObject({ status: 0, done: 3 });
    expect(await onWorkers("export", location, "--format", "sds", "--out", "copy")).toMatchObject({ written: 3 });
    expect(await onWorkers("verify", location)).toMatchObject({ status: 0, files: 3 });
  });

  test("correlations, stacks and dv/v through workers that are killed equal those of a local run", async () => {
    const { proxy, env } = await proxied();
    const cluster = await startCluster(env);
    const correlate = { stacks: ["all", "3d"], whiten: { low: 0.005, high: 0.03 }, dvv: { lagSeconds: [40, 180] } };
    const project = noiseNetwork(34, 3, correlate, { output: "s3://seisq/noise" });
    const spawn = () => cluster.spawnWorker("--lease", "1");
    let workers = [spawn(), spawn()];
    const run = cluster.run(project.file());
    for (const written of ["/handoff/", "/correlations/1d/data/", "/correlations/3d/"]) {
      await eventually(written, () =>
        proxy.passed.some(({ method, path }) => method === "PUT" && path.includes(written)),
      );
      expect(run.child.exitCode).toBeNull();
      await Promise.all(workers.map(({ child }) => kill(child)));
      workers = [spawn(), spawn()];
    }
    expect(await summaryOf(run)).toMatchObject({ status: 0, correlations: { done: 3 * 561, failed: 0 } });
    const [results, rebuilt] = await besideRebuild(project, correlate.stacks);
    expect(results).toEqual(rebuilt);
  });

  test("a run outlasts a channel's listing that fails more often than the S3 client tries", async () => {
    const { proxy, env } = await proxied();
    const project = new Project({ output: "s3://seisq/listed" }).days(noise(Z, at(0), 3600));
    const run = () => seisqJson(["run", project.file()], { env });
    expect(await run()).toMatchObject({ done: 1 });
    const isOfChannel = (path) => /prefix=listed\/data\/[^&]/.test(decodeURIComponent(path));
    proxy.faultFor = (path) => (isOfChannel(path) && proxy.failed < 7 ? "reset" : undefined);
    expect(await run()).toMatchObject({ done: 0, unchanged: 1 });
    expect(proxy.failed).toBe(7);
  });

  test(
    "whatever is killed, frozen or failed during a run, the archive equals an undisturbed one",
    { timeout: 240_000 + 10_000 * KILLS },
    async () => {
      const [{ proxy, env }, random] = [await proxied(), seededRandom(KILLS)];
      const cluster = await startCluster(env);
      const spawn = () => cluster.spawnWorker("--allow-modules", "--lease", "2");
      const workers = [spawn(), spawn()];
      const commits = () =>
        proxy.passed.filter(({ method, path }) => method === "PUT" && path.includes("/data/")).length;
      let project: Project, run: ReturnType<typeof cluster.run>;
      const progress = async () => {
        const seen = commits();
        await eventually("progress", () => commits() > seen || run.child.exitCode !== null);
        expect(run.child.exitCode, `the run must outlast the faults: ${run.output.stderr.slice(-2000)}`).toBeNull();
      };
      const faults = {
        async worker(which = Math.floor(2 * random())) {
          await kill(workers[which].child);
          workers[which] = spawn();
        },
        async freeze() {
          workers[0].child.kill("SIGSTOP");
          await sleep(4000);
          workers[0].child.kill("SIGCONT");
        },
        async scheduler() {
          await kill(run.child);
          const killedAt = new Date().toISOString();
          run = cluster.run(project.file());
          // A run that starts while Redis is down is refused, so the next fault waits until this one has connected.
          const hasConnected = async () => (await cluster.status()).runs.some(({ started }) => started > killedAt);
          await eventually("the new run", hasConnected);
        },
        redis: () => cluster.redis.restartEmpty(),
      };
      const others = Array.from({ length: Math.ceil(KILLS / 20) }, () => ["freeze", "scheduler", "redis"]).flat();
      const faultsLeft = [...Array(KILLS).fill("worker"), ...others]
        .map((each) => [random(), each])
        .sort()
        .map(([, each]) => each);

      // Each round makes an archive of its own, and meets faults until it is nearly whole.
      for (let round = 0; faultsLeft.length > 0; round++) {
        const output = `s3://seisq/faults-${round}`;
        project = slowProject(output, new URL(proxy.url).port);
        Object.assign(proxy, { passed: [], failed: 0, faultFor: () => undefined });
        run = cluster.run(project.file());
        await progress();
        proxy.faultFor = () =>
          random() < 0.1 ? (["503", "reset", "lost"] as const)[Math.floor(3 * random())] : undefined;
        while (faultsLeft.length > 0 && commits() < 2 * STATIONS - UNDISTURBED_SHARDS) {
          await faults[faultsLeft.pop()]();
          await progress();
          await sleep(200 * random());
        }
        expect(await summaryOf(run)).toMatchObject({ status: 0, failed: 0 });
        expect(proxy.failed).toBeGreaterThan(10);
        expect(await project.content()).toEqual(await project.rebuilt());
        expect(await seisqJson(["verify", output], { env: s3.env })).toEqual({
          files: 2 * STATIONS,
          ok: true,
          damaged: [],
        });
        expect(await project.states()).toEqual(Array(2 * STATIONS).fill("partial"));
        if (round > 0) console.info(`Round ${round + 1} has passed, and ${faultsLeft.length} faults are left.`);
      }
    },
  );

  describe("a public bucket", () => {
    const NAMES = {
      sds: (day) => sdsKey(Z, DAY0 + 2 + day),
      scedc: (day) => `continuous_waveforms/2022/2022_00${day + 1}/XXONE__BHZ___202200${day + 1}.ms`,
      ncedc: (day) => `continuous_waveforms/XX/2022/2022.00${day + 1}/ONE.XX.BHZ..D.2022.00${day + 1}`,
      geonet: (day) => `waveforms/miniseed/2022/2022.00${day + 1}/ONE.XX/2022.00${day + 1}.ONE.-BHZ.XX.D`,
      earthscope: (day) => `miniseed/XX/2022/00${day + 1}/ONE.XX.2022.00${day + 1}#2`,
    };
    const channel = noise(Z, at(2), 7 * 86_400, 2);

    test.each(
      Object.keys(NAMES).flatMap((name) => [
        [name, true],
        [name, false],
      ]),
    )(
      "in the %s layout (stated: %s) is read unsigned, each object once apart from margins",
      async (layout, isStated) => {
        const store = openStore(`s3://pub/${layout}`);
        // As in a real archive, each file runs on a little past midnight.
        const sizes = await Promise.all(
          [0, 1, 2, 3, 4, 5, 6].map(
            async (day) =>
              (
                await store.put(NAMES[layout](day), [
                  records(channel.cut({ startUs: at(2 + day, 100), endUs: at(3 + day, 100) })),
                ])
              ).size,
          ),
        );
        const { proxy, env } = await proxied();
        const days = { start: "2022-01-02", end: "2022-01-05", steps: [BANDPASS] };
        const project = new Project({
          source: { files: store.location, anonymous: true, ...(isStated && { layout }) },
          ...days,
        });
        const fetched = () =>
          proxy.passed.filter(({ path }) => !path.includes("list-type")).reduce((sum, { bytes }) => sum + bytes, 0);
        expect(await seisqJson(["plan", project.file()], { env })).toMatchObject({ todo: 3 });
        // A station's day names no channels, so it must be scanned to be planned.
        if (layout !== "earthscope") expect(fetched()).toBe(0);
        expect(await seisqJson(["run", project.file()], { env })).toMatchObject({ done: 3, partial: 0, warnings: [] });
        if (layout !== "earthscope") expect(fetched()).toBeLessThan(1.25 * 3 * sizes[1]);
        expect(proxy.passed.filter(({ isSigned }) => isSigned)).toEqual([]);

        const local = new Project(days).days(channel);
        await local.run();
        // Without a scan the rate is not known, so the margin may be longer, which changes the rounding.
        const [fromBucket, fromFolder] = [await project.joined(), await local.joined()];
        expect(fromBucket.segments.map(({ startUs }) => startUs)).toEqual([at(3)]);
        expect(distance(fromBucket.x, fromFolder.x)).toBeLessThan(1e-5 * peakOf(fromFolder.x));
        await store.put(NAMES[layout](3), [records(noise(Z, at(5, 100), 86_400, 2, 8))]);
        expect(await seisqJson(["run", project.file()], { env })).toMatchObject({ done: 2, unchanged: 1 });
      },
    );
  });
});
