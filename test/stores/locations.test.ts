// Jobs whose places are in several buckets and at several servers.
import { sdsKey } from "@seisq/archive";
import { noRedis } from "@seisq/test-support";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { startCluster, summaryOf } from "../cluster/kit.js";
import { FakeS3 } from "../fakes/s3.js";
import { channelOf, holding, projectOn } from "../jobs/download-kit.js";
import { at, DAY0, noise, Project, records, Z } from "../jobs/kit.js";

async function start(...settings: Parameters<typeof FakeS3.start>) {
  const s3 = await FakeS3.start(...settings);
  onTestFinished(() => s3.stop());
  return s3;
}

const putDay = (s3: FakeS3, bucket: string) => s3.put(bucket, `in/${sdsKey(Z, DAY0)}`, records(noise(Z, at(0), 100)));
const dataIn = (s3: FakeS3) => s3.keys("seisq").filter((key) => key.includes("/data/"));

function projectWith(s3: FakeS3, job) {
  return Object.assign(new Project(job), { env: s3.env });
}

describe("a public bucket at one server, and an output at another", () => {
  async function twoServers() {
    const [amazon, own] = [await start("aws", { "scedc-pds": { isPublic: true } }), await start("ceph")];
    putDay(amazon, "scedc-pds");
    const files = { path: "s3://scedc-pds/in", endpoint: amazon.url, anonymous: true };
    return { amazon, own, project: projectWith(own, { source: { files, layout: "sds" }, output: "s3://seisq/out" }) };
  }

  test("work in one job, and the public one is sent no key", async () => {
    const { amazon, own, project } = await twoServers();
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
    expect(dataIn(own)).toHaveLength(1);
    expect(amazon.requests.filter(({ region }) => region)).toEqual([]);
  });

  test.skipIf(noRedis())("work on a worker, and no secret passes through Redis", async () => {
    const { amazon, own, project } = await twoServers();
    const cluster = await startCluster(own.env);
    const redis = new Redis(cluster.redis.url);
    const monitor = await redis.monitor();
    onTestFinished(() => void (monitor.disconnect(), redis.disconnect()));
    let traffic = "";
    monitor.on("monitor", (_, words) => (traffic += words.join(" ")));
    await cluster.worker();
    expect(await summaryOf(cluster.run(project.file()))).toMatchObject({ status: 0, done: 1 });
    expect(dataIn(own)).toHaveLength(1);
    expect([amazon.url, "fake-secret"].map((word) => traffic.includes(word))).toEqual([true, false]);
  });

  test("without its endpoint, the error shows how to give one", async () => {
    const { project } = await twoServers();
    project.job.source = { files: "s3://scedc-pds/in", layout: "sds" };
    expect(await project.runCommand()).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/\{ path: "s3:\/\/scedc-pds\/in", endpoint: "https:/),
    });
  });
});

test.each([
  [{ path: "s3://seisq/out", endpoint: "http://me:hunter2@127.0.0.1:1" }, "endpoint"],
  [{ path: "s3://seisq/out", secretAccessKey: "hunter2" }, "secretAccessKey"],
  [{ path: "out", region: "eu-west-1" }, "s3://"],
])("the output %j is refused, and no secret is printed", async (output, word) => {
  const { status, stderr } = await projectWith(await start("aws"), { output }).runCommand();
  expect([status, stderr]).toEqual([2, expect.stringContaining(word)]);
  expect(stderr).not.toContain("hunter2");
});

test("a bucket whose reader pays is read only if the job agrees", async () => {
  const s3 = await start("aws", { paid: { requesterPays: true } });
  putDay(s3, "paid");
  const project = projectWith(s3, { source: { files: "s3://paid/in" } });
  expect(await project.runCommand()).toMatchObject({ status: 2, stderr: expect.stringContaining("requesterPays") });
  project.job.source = { files: { path: "s3://paid/in", requesterPays: true } };
  expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
});

test.each([{ layout: "sds" }, {}])("a file in Glacier is named as such, and read once restored (%j)", async (more) => {
  const s3 = await start("aws");
  const object = Object.assign(putDay(s3, "seisq"), { isArchived: true });
  const project = projectWith(s3, { source: { files: "s3://seisq/in", ...more } });
  const failed = JSON.stringify(await project.runCommand());
  expect([failed.includes("archived in Glacier"), failed.includes("AWS_ACCESS_KEY_ID")]).toEqual([true, false]);
  object.isArchived = false;
  expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
});

test("at Ceph, a downloaded day grows and an export is made again", async () => {
  const s3 = await start("ceph");
  const channel = channelOf(Z);
  const centre = await startCentre(holding(channel.cut({ startUs: at(0), endUs: at(0, 40_000) })));
  const job = { end: "2021-12-31", output: "s3://seisq/out", export: { format: "mseed", to: "s3://seisq/export" } };
  const project = Object.assign(projectOn(centre.url, job), { env: s3.env });
  expect(await project.runCommand()).toMatchObject({ status: 0, done: 1, partial: 1 });
  Object.assign(centre.settings, holding(channel));
  expect(await project.runCommand("--recheck")).toMatchObject({ status: 0, done: 1, partial: 0 });
  expect(s3.requests.filter(({ ifMatch, status }) => ifMatch && status === 200).length).toBeGreaterThan(1);
});
