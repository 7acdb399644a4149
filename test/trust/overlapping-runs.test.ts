// Of two runs, the one that read its inputs later wins, whatever the clocks say. A task that runs twice is harmless.
import { encodeQuakeMl } from "@seisq/formats";
import { eventually, kill, noRedis, startSeisq } from "@seisq/test-support";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { startCentre } from "../clients/fixtures.js";
import { startCluster, summaryOf } from "../cluster/kit.js";
import {
  at,
  clockOffBy,
  contentsOf,
  EVENTS,
  filesIn,
  N,
  Project,
  quake,
  RATE,
  records,
  sensorEpoch,
  slowNoise,
  startHeld,
  timed,
  twoEvents,
  withGate,
  Z,
} from "./kit.js";

const IDS = Array.from({ length: 8 }, (_, index) => `XX.S${index}..BHZ`);
const withGain = (project: Project, gain: number, ids = IDS) =>
  project.metadata(...ids.map((id) => sensorEpoch(id, gain, RATE)));
const network = () =>
  withGate(
    new Project({ steps: ["unscale"], export: { format: "sds", to: "copy" } }).days(
      ...IDS.map((id) => slowNoise(id, 0, 2)),
    ),
  );
const fingerprintsOf = async (project: Project) => (await project.report()).map(({ fingerprint }) => fingerprint);

async function expectRebuilt(project: Project) {
  const fresh = new Project(project.job);
  for (const name of ["in", "stations.xml", "gate.mjs"])
    cpSync(project.path(name), fresh.path(name), { recursive: true });
  await fresh.runCommand();
  expect(await project.content()).toEqual(await fresh.content());
  expect(await fingerprintsOf(project)).toEqual(await fingerprintsOf(fresh));
  expect(contentsOf(project.path("copy"))).toEqual(contentsOf(fresh.path("copy")));
}

describe("a run that is frozen while a gain is corrected and another run finishes", () => {
  test.each([0, 400])("undoes nothing, with its clock %i days ahead", async (days) => {
    const project = withGain(network(), 1000);
    const wake = await startHeld(project, [], clockOffBy(project, days));
    expect(await withGain(project, 2000).runCommand()).toMatchObject({ done: 16 });
    expect(await wake()).toMatchObject({ status: 0 });
    await expectRebuilt(project);
    expect(await project.keys()).toHaveLength(16);
  });

  test("undoes nothing when the other run found nothing to do", async () => {
    const project = withGain(network(), 1000);
    await project.runCommand();
    const wake = await startHeld(withGain(project, 5));
    expect(await withGain(project, 1000).runCommand()).toMatchObject({ done: 0 });
    await wake();
    await expectRebuilt(project);
  });

  test("undoes nothing when the numbers of the runs have been deleted", async () => {
    const project = network();
    for (const gain of [1, 2, 3]) await withGain(project, gain).runCommand();
    project.remove("out/runs");
    const wake = await startHeld(withGain(project, 4));
    await withGain(project, 5).runCommand();
    await wake();
    await expectRebuilt(project);
  });

  test("undoes nothing in an event job", async () => {
    const project = withGate(twoEvents({ steps: ["unscale"] }));
    const wake = await startHeld(project);
    await withGain(project, 7, [Z, N]).runCommand();
    const keys = await project.keys();
    await wake();
    expect(await project.keys()).toEqual(keys);
  });

  test("does not bring back a recipe that was replaced meanwhile", async () => {
    const project = withGain(network(), 1000);
    const wake = await startHeld(project);
    project.job.steps = [];
    await project.runCommand("--replace-recipe");
    expect(await wake()).toMatchObject({ status: 1, errors: [expect.stringContaining("another run began")] });
    await expectRebuilt(project);
  });
});

test("a run that began first wins if it read its inputs later", async () => {
  const channel = slowNoise(Z, 0, 1);
  const centre = await startCentre({ records: [records(channel)], epochs: [sensorEpoch(Z, 1000, RATE)], delayMs: 1 });
  const project = new Project({ source: { fdsn: centre.url }, channels: Z, start: "2021-12-30", end: "2021-12-31" });
  centre.settings.faults = [{ kind: "status", status: 503, retryAfter: "1" }];
  const first = startSeisq(["run", project.file()]);
  onTestFinished(() => kill(first.child));
  await eventually("its question about stations", () => centre.requestsTo("station").some(({ fault }) => fault));
  first.child.kill("SIGSTOP");
  await project.runCommand();
  centre.settings.epochs = [sensorEpoch(Z, 2000, RATE)];
  first.child.kill("SIGCONT");
  expect((await first.ended).status).toBe(0);
  expect((await project.stored())[0].gain).toBe(2000);
});

test.each([
  ["an archive", { files: "in" }],
  ["a raw tree", undefined],
])("a clock that is set back lets no older row of %s win", async (_, source) => {
  const centre = await startCentre({ epochs: [sensorEpoch(Z, 1, RATE)] });
  const days = { channels: Z, start: "2021-12-30", end: "2021-12-31" };
  const project = new Project(source ? days : { ...days, source: { fdsn: centre.url, raw: "in" }, output: undefined });
  for (const [round, daysOff] of [0, -1, -2, -3, -4].entries()) {
    const channel = slowNoise(Z, 0, (round + 1) / 10);
    if (source) project.days(channel);
    else centre.settings.records = [records(channel)];
    project.env = clockOffBy(project, daysOff);
    await project.runCommand(...(source ? [] : ["--recheck"]));
    const [row] = await project.command("report", source ? "out" : "in");
    expect(row.coverage).toBeCloseTo((round + 1) / 10, 5);
  }
});

describe("downloads that someone else has made meanwhile", () => {
  const channel = slowNoise(Z, 0, 3);
  const holding = { records: [records(channel)], epochs: [sensorEpoch(Z, 1, RATE)] };
  const days = { channels: Z, start: "2021-12-30", end: "2022-01-02" };

  describe.skipIf(noRedis())("on a cluster", () => {
    test.each([
      ["days", days, 3],
      ["events", { channels: Z, events: EVENTS }, 1],
    ])("reach the %s of a run whose tasks find the raw tree full", async (_, job, done) => {
      const [centre, cluster] = [await startCentre(holding), await startCluster()];
      const project = new Project({ source: { fdsn: centre.url, raw: "in" }, ...job });
      project.write("quakes.xml", encodeQuakeMl([quake("one", at(1.5))]));
      // Without a worker its tasks wait, after the run has listed the empty tree.
      const run = cluster.run(project.file());
      await eventually("its tasks", async () => (await cluster.status()).runs.length > 0);
      expect(await project.command("run", project.file({ output: "other" }, "other.json"))).toMatchObject({ done });
      await cluster.worker();
      expect(await summaryOf(run)).toMatchObject({ status: 0, done, absent: 0 });
      if (done === 3) expect(timed(await project.stored())).toEqual(timed([channel]));
    });
  });

  test("reach the days whose tasks had not begun", async () => {
    const centre = await startCentre({ ...holding, records: [records(slowNoise(Z, -5, 8))] });
    const job = { source: { fdsn: centre.url, raw: "in", connections: 1 }, ...days, start: "2021-12-25" };
    const [project, other] = [new Project(job), new Project(job)];
    await other.runCommand();
    centre.settings.faultFor = ({ service }) => {
      if (service === "dataselect")
        cpSync(join(other.path("in"), "2021"), project.path("in/2021"), { recursive: true });
      centre.settings.faultFor = service === "dataselect" ? undefined : centre.settings.faultFor;
      return undefined;
    };
    expect(await project.runCommand()).toMatchObject({ status: 0, done: 8, absent: 0 });
  });
});

// The workers of a cluster go on with the tasks of a scheduler that was killed.
test.each([
  ["day", { events: undefined }],
  ["event", {}],
])(
  "a run of a %s job tidies away an older file that arrives meanwhile in a shard that it left alone",
  async (_, job) => {
    const project = withGate(twoEvents(job));
    const stored = () => filesIn(project.path("out")).filter((name) => name.endsWith(".seis"));
    await project.runCommand();
    const before = stored();
    const wake = await startHeld(project.days(slowNoise(Z, 0, 1, 9)));
    const untouched = before.findLast((name) => /BHN|second/.test(name));
    cpSync(project.path(`out/${untouched}`), project.path(`out/${untouched.replace("_0001_", "_0000_")}`));
    expect(stored()).toHaveLength(before.length + 1);
    expect(await wake()).toMatchObject({ status: 0, done: 1, warnings: [] });
    expect(stored()).toHaveLength(before.length);
    expect(stored()).toContain(untouched);
  },
);
