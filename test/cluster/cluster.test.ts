import { eventually, kill, noRedis, seisqJson } from "@seisq/test-support";
import { Redis } from "ioredis";
import { existsSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { at, BANDPASS, noise, Project, records, sensorEpoch, timed, Z } from "../jobs/kit.js";
import { launch, logOf, network, quickly, slowly, startCluster, summaryOf, withModule } from "./kit.js";

describe.skipIf(noRedis())("a cluster", () => {
  test("staged on machines that differ gives what a local run gives, and says when a stage has no worker", async () => {
    const cluster = await startCluster();
    const project = network(3, { steps: ["detrend", BANDPASS] });
    await cluster.worker("--stages", "download,read,write");
    const run = cluster.run(project.file(), "--staged");
    await eventually("the warning", () => run.output.stderr.includes("no worker is listening on the queue merge"));
    const backlog = async () => (await cluster.status()).queues.map(({ name, waiting }) => [name, waiting > 0]);
    await expect.poll(backlog, { timeout: 60_000 }).toEqual([
      ["download", false],
      ["read", false],
      ["merge", true],
      ["filter", false],
      ["write", false],
    ]);
    await cluster.worker("--stages", "merge,filter");
    expect(await summaryOf(run)).toMatchObject({ status: 0, done: 6 });
    expect([await project.content(), await project.archive.store.keys("handoff/")]).toEqual([
      await project.rebuilt(),
      [],
    ]);
  });

  test("all workers and jobs together keep to one budget per centre, whatever it answers", async () => {
    const cluster = await startCluster();
    const channels = [0, 1, 2, 3].map((index) => noise(`XX.S${index}..BHZ`, at(0), 6 * 86_400, 0.05, index));
    const epochs = channels.map(({ id }) => sensorEpoch(id, 1, 0.05));
    const centre = await startCentre({
      records: channels.map((channel) => records(channel)),
      epochs,
      delayMs: 25,
      leastPeak: 2,
      chaos: { seed: 5, rate: 0.3 },
    });
    const projects = ["XX.S0..BHZ,XX.S1..BHZ", "XX.S2..BHZ,XX.S3..BHZ"].map(
      (wanted) =>
        new Project({
          source: { fdsn: centre.url, connections: 2 },
          channels: wanted,
          start: "2021-12-30",
          end: "2022-01-05",
        }),
    );
    await Promise.all([cluster.worker(), cluster.worker()]);
    for (const summary of await Promise.all(projects.map((project) => summaryOf(cluster.run(project.file())))))
      expect(summary).toMatchObject({ status: 0, done: 12, partial: 0 });
    for (const [index, channel] of channels.entries())
      expect(timed(await projects[index >> 1].stored(channel.id))).toEqual(timed([channel]));
    expect(centre.peak).toBe(2);
  });

  test("a dead worker's connection to a centre is freed, and its download taken over", async () => {
    const cluster = await startCluster();
    const centre = await startCentre({
      records: [records(noise(Z, at(0), 86_400, 0.05))],
      epochs: [sensorEpoch(Z, 1, 0.05)],
      faults: [undefined, "silent"],
    });
    const first = await cluster.worker("--lease", "1");
    const run = cluster.run(
      new Project({
        source: { fdsn: centre.url, connections: 1 },
        channels: Z,
        start: "2021-12-30",
        end: "2021-12-31",
      }).file(),
    );
    await eventually("the request", () => centre.requestsTo("dataselect").length === 1);
    await kill(first.child);
    await cluster.worker("--lease", "1");
    expect(await summaryOf(run)).toMatchObject({ status: 0, done: 1 });
  });

  test("Redis holds few tasks of a large job, a second job gets its share, and a run can be cancelled", async () => {
    const cluster = await startCluster();
    await cluster.worker("--allow-modules");
    const large = withModule(400, slowly(40));
    const run = cluster.run(large.file());
    await eventually("some shards", async () => (await large.keys()).length > 5);
    expect(await summaryOf(cluster.run(network(2).file()))).toMatchObject({ status: 0, done: 4 });
    const { queues, workers, runs } = await cluster.status();
    expect([workers.length, runs.length, runs[0].progress]).toEqual([
      1,
      1,
      expect.objectContaining({ phase: "processing", total: 800 }),
    ]);
    expect(queues[1].waiting + queues[1].active).toBeLessThanOrEqual(8);
    await seisqJson(["cancel", runs[0].id, "--redis", cluster.redis.url]);
    expect(await summaryOf(run)).toMatchObject({ status: 1, error: { code: "cancelled" } });
    expect(await cluster.status()).toMatchObject({ runs: [], queues: Array(5).fill({ waiting: 0 }) });
    expect((await large.keys()).length).toBeLessThan(800);
  });

  test("SIGTERM finishes the tasks in hand; logs are JSON, and metrics and health are served", async () => {
    const cluster = await startCluster();
    const worker = await cluster.worker("--allow-modules", "--metrics-port", "0");
    const project = withModule(
      1,
      `const fs = await import("node:fs");
      fs.writeFileSync(new URL("begun", import.meta.url), "");
      while (!fs.existsSync(new URL("go", import.meta.url))) ${slowly(20)}`,
    );
    const run = cluster.run(project.file());
    const { metrics } = logOf(worker)[0];
    // The two scans and the plan are also done and still active for a moment, and a drain then would leave the shards to nobody.
    await eventually("the first shard", () => existsSync(project.path("begun")));
    await eventually("both tasks", async () =>
      (await (await fetch(`${metrics}/metrics`)).text()).match(
        /seisq_tasks_total\{stage="read",result="done"\} 3\n[^]*seisq_active_tasks 2/,
      ),
    );
    expect(await (await fetch(`${metrics}/health`)).json()).toMatchObject({ redis: true, threads: 1 });
    worker.child.kill("SIGTERM");
    await eventually("the signal's arrival", () => worker.output.stderr.includes('"draining"'));
    project.write("go", "");
    expect([(await worker.ended).status, logOf(worker).map(({ msg }) => msg)]).toEqual([
      0,
      ["listening", "draining", "stopped"],
    ]);
    expect(await project.keys()).toHaveLength(2);
    await cluster.worker(); // The run's last task looks for superseded files.
    expect(await summaryOf(run)).toMatchObject({ status: 0, done: 2 });
  });

  test("a shard that kills each worker that takes it fails alone", async () => {
    const cluster = await startCluster();
    const project = withModule(0, 'if (id.includes("BAD")) process.kill(process.pid, "SIGKILL");').days(
      noise("XX.BAD..BHZ", at(0), 10),
    );
    const run = cluster.run(project.days(noise(Z, at(5), 10)).file());
    let workers = 0;
    for (let ended = false; !ended && workers < 20; workers++)
      ended = await Promise.race([cluster.spawnWorker(...quickly).ended.then(() => false), run.ended.then(() => true)]);
    expect(await summaryOf(run)).toMatchObject({
      status: 1,
      done: 1,
      failed: 1,
      errors: [expect.stringMatching(/XX.BAD..BHZ.*died/)],
    });
  });

  test("a worker runs no module unless it was started for that", async () => {
    const cluster = await startCluster();
    await cluster.worker();
    const project = withModule(1, "");
    expect(await summaryOf(cluster.run(project.file()))).toMatchObject({
      status: 1,
      error: { message: expect.stringContaining("--allow-modules") },
    });
    expect(await project.keys()).toEqual([]);
  });

  test("a worker that cannot see the source, or is of another version, refuses", async () => {
    const cluster = await startCluster();
    const project = network(1);
    const run = cluster.run(project.file());
    await eventually("a task", async () => (await cluster.status()).queues[1].waiting > 0);
    const redis = new Redis(cluster.redis.url);
    onTestFinished(() => redis.disconnect());
    const [key] = await redis.keys("bull:read:j-*");
    await redis.hset(key, "data", JSON.stringify({ ...JSON.parse(await redis.hget(key, "data")), version: "0.0.1" }));
    project.remove("in");
    await cluster.worker();
    const { error, stderr } = await summaryOf(run);
    expect(error.message).toContain(`cannot see ${project.path("in")}`);
    expect(stderr).toContain("and the run is 0.0.1");
  });

  test("a worker waits for a Redis that is not up yet, and a run is refused", async () => {
    const cluster = await startCluster();
    const file = network(1).file();
    await cluster.redis.stop();
    cluster.spawnWorker();
    const refused = await summaryOf(cluster.run(file));
    expect(refused).toMatchObject({ status: 2, stderr: expect.stringContaining("cannot use Redis") });
    await cluster.redis.restartEmpty();
    expect(await summaryOf(cluster.run(file))).toMatchObject({ status: 0, done: 2 });
  });

  test("two schedulers do not double a run, and a schedule outlives a Redis that restarts empty", async () => {
    const cluster = await startCluster();
    await cluster.worker();
    const file = network(1, { schedule: "*/2 * * * * *" }).file();
    const tickAt = (timeMs) => Math.floor(timeMs / 2000);
    const firstTick = tickAt(Date.now()) + 1;
    const schedulers = [1, 2].map(() => launch(["scheduler", file, "--redis", cluster.redis.url]));
    const lines = (message) =>
      schedulers
        .flatMap(logOf)
        .filter(({ msg }) => msg === message)
        .sort((a, b) => a.time - b.time);
    await eventually("five runs", () => lines("run ended").length >= 5);
    // A run may start late, and so close to the next. But there are never more of them than there were ticks.
    expect(lines("run started").filter(({ time }, index) => tickAt(time) < firstTick + index)).toEqual([]);
    expect(
      lines("run ended")
        .map(({ done }) => done)
        .slice(0, 3),
    ).toEqual([2, 0, 0]);
    await cluster.redis.restartEmpty();
    const sinceMs = Date.now();
    await eventually("another run", () => lines("run started").some(({ time }) => time > sinceMs + 1000));
    for (const { child } of schedulers) child.kill("SIGTERM");
    expect((await Promise.all(schedulers.map(({ ended }) => ended))).map(({ status }) => status)).toEqual([0, 0]);
  });
});
