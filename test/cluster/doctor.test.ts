import { eventually, freePort, noRedis, seisq } from "@seisq/test-support";
import { Redis } from "ioredis";
import { readdirSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { centresWith, PORTABLE_DATASELECT, USGS } from "../fakes/centre.js";
import { FakeS3 } from "../fakes/s3.js";
import { channelOf, epochOf, holding, projectOn } from "../jobs/download-kit.js";
import { Project, Z } from "../jobs/kit.js";
import { launch, network, startCluster, withModule } from "./kit.js";

/** The exit status, and the checks that are not ok. Each of those must have a remedy. */
async function faultsOf(project: Project, ...flags: string[]) {
  const { status, checks } = await project.command("doctor", project.file(), ...flags);
  const faults = checks.filter(({ state }) => state !== "ok");
  expect(faults.filter(({ remedy }) => !remedy)).toEqual([]);
  return [status, ...faults.map(({ state, subject, message }) => `${state} ${subject}: ${message}`)];
}

const like = (pattern: RegExp) => expect.stringMatching(pattern);

async function startFake(name: "aws" | "ceph") {
  const s3 = await FakeS3.start(name);
  onTestFinished(() => s3.stop());
  return s3;
}

test("a sound job gets a line for each place, and nothing on disk changes", async () => {
  const project = network(1, { export: { format: "mseed", to: "deep/export" } });
  const file = project.file();
  const before = readdirSync(project.folder, { recursive: true });
  const { status, stdout } = await seisq(["doctor", file]);
  expect([status, ...stdout.trimEnd().split("\n")]).toEqual([
    0,
    like(/^ok +source .*can be read$/),
    like(/^ok +output /),
    like(/^ok +export /),
    "The job can run.",
  ]);
  expect(readdirSync(project.folder, { recursive: true })).toEqual(before);
});

test("every fault is listed, and not only the first", async () => {
  const project = new Project({ metadata: "none.xml", output: "file/out" }).write("file", "");
  expect(await faultsOf(project)).toEqual([
    1,
    like(/^warning source .*it has no file/),
    like(/^failed metadata .*no such file/),
    like(/^failed output /),
  ]);
});

describe.each(["aws", "ceph"] as const)("an output at %s", (name) => {
  test("is tried and left empty; a wrong key and a server that ignores conditions are found", async () => {
    const s3 = await startFake(name);
    const project = Object.assign(network(1, { output: "s3://seisq/out" }), { env: s3.env });
    expect(await faultsOf(project)).toEqual([0]);
    s3.ignoresConditions = true;
    expect(await faultsOf(project)).toEqual([1, like(/^failed output .*does not obey the conditions/)]);
    expect(s3.keys("seisq")).toEqual([]);
    s3.keyId = "another";
    expect(await faultsOf(project)).toEqual([1, like(/^failed output .*AWS_ACCESS_KEY_ID/)]);
  });
});

describe("a centre", () => {
  test.each(centresWith("dataselect"))("like $name passes", async ({ personality }) => {
    const centre = await startCentre({ ...personality, ...holding(channelOf(Z)) });
    expect(await faultsOf(projectOn(centre.url).metadata(epochOf(Z)))).toEqual([0]);
  });

  test.each([
    ["without a station service", PORTABLE_DATASELECT, [1, like(/^failed .* station:/)]],
    ["with only events", USGS, [1, like(/^failed .* station:/), like(/^failed .* dataselect:/)]],
    ["without the job's channels", {}, [0, like(/^warning .* station: it knows none/)]],
  ])("%s is reported", async (_, personality, expected) => {
    expect(await faultsOf(projectOn((await startCentre(personality)).url))).toEqual(expected);
  });

  test("says whether it accepts the login, which is never printed", async () => {
    const { url } = await startCentre({ ...holding(channelOf(Z)), users: { me: "hunter2" } });
    const project = projectOn(url);
    const prefix = `SEISQ_127_0_0_1_${new URL(url).port}_`;
    project.env = { [`${prefix}USER`]: "me", [`${prefix}PASSWORD`]: "hunter2" };
    expect(await faultsOf(project)).toEqual([0]);
    project.env[`${prefix}PASSWORD`] = "hunter3";
    const { status, stdout } = await seisq(["doctor", project.file()], { env: project.env });
    expect([status, stdout]).toEqual([1, like(/FAILED .* dataselect: .*Remedy: check the login/)]);
    expect(stdout).not.toContain("hunter");
  });
});

describe.skipIf(noRedis())("a cluster", () => {
  test("needs a Redis that evicts nothing, and a worker of this version", async () => {
    const project = network(1);
    expect(await faultsOf(project, "--redis", `redis://127.0.0.1:${await freePort()}`)).toEqual([
      1,
      like(/^failed Redis .*cannot use Redis/),
    ]);
    const cluster = await startCluster({}, ["--maxmemory-policy", "allkeys-lru"]);
    const flags = ["--redis", cluster.redis.url];
    expect(await faultsOf(project, ...flags)).toEqual([
      1,
      like(/^warning Redis .*allkeys-lru/),
      like(/^failed workers: no worker/),
    ]);
    const redis = new Redis(cluster.redis.url);
    onTestFinished(() => redis.disconnect());
    await redis.config("SET", "maxmemory-policy", "noeviction");
    await cluster.worker();
    expect(await faultsOf(project, ...flags)).toEqual([0]);
    expect(await faultsOf(withModule(1, ""), ...flags)).toEqual([1, like(/^failed worker .*--allow-modules/)]);
  });

  test("has the one worker named that sees other storage", async () => {
    const [right, wrong] = [await startFake("aws"), await startFake("aws")];
    const cluster = await startCluster(right.env);
    await cluster.worker();
    const odd = launch(["worker", "--redis", cluster.redis.url, "--threads", "1"], { env: wrong.env });
    await eventually("both workers", async () => (await cluster.status()).workers.length === 2);
    const project = Object.assign(network(1, { output: "s3://seisq/out" }), { env: right.env });
    expect(await faultsOf(project, "--redis", cluster.redis.url)).toEqual([
      1,
      like(new RegExp(`^failed worker .*${odd.child.pid}.*output s3://seisq/out: it does not see a file`)),
    ]);
    expect([right.keys("seisq"), wrong.keys("seisq")]).toEqual([[], []]);
  });
});
