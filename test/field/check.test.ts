import { seisq } from "@seisq/test-support";
import { expect, test } from "vitest";
import { at, flatEpoch, N, noise, Project, sensorEpoch, Z } from "./kit.js";

async function check(project: Project, ...flags: string[]) {
  const { status, findings } = await project.command("check", "stations.xml", ...flags);
  return [status, findings.map(({ code, id, fails }) => [code, id, fails])];
}

test("sound metadata has no finding", async () => {
  const project = new Project().metadata(sensorEpoch(Z, 1e9)).days(noise(Z, at(0), 100, 20));
  expect(await seisq(["check", "stations.xml", "--against", "in"], { cwd: project.folder })).toEqual({
    status: 0,
    stdout: "Checked 1 channel: nothing is wrong.\n",
    stderr: "",
  });
});

test("the exit status is 1 only if a finding would fail a span", async () => {
  const project = new Project().metadata(flatEpoch("M/S**2", 4e5, { inputUnits: "M/S" }));
  expect(await check(project)).toEqual([0, [["units-conflict", Z, false]]]);
  project.metadata(flatEpoch("M/S", 4e5, { sensitivity: 1 }));
  expect(await check(project)).toEqual([1, [["stages-disagree", Z, true]]]);
});

test("epochs that overlap fail if they disagree", async () => {
  const overlapping = (gain: number) =>
    new Project().metadata(
      { ...sensorEpoch(Z, 1e9), startUs: at(0), endUs: at(2) },
      { ...sensorEpoch(Z, gain), startUs: at(1) },
    );
  expect(await check(overlapping(1e9))).toEqual([0, [["overlapping-epochs", Z, false]]]);
  expect(await overlapping(2e9).command("check", "stations.xml")).toMatchObject({
    status: 1,
    findings: [{ code: "overlapping-epochs", start: "2021-12-31T00:00:00.000000Z", fails: true }],
  });
});

test.each(["in", "out"])("against %s, it lists other rates and data without an epoch", async (against) => {
  const project = new Project().days(noise(Z, at(0), 100, 40), noise(Z, at(2), 100, 40), noise(N, at(0), 100, 20));
  await project.run();
  project.metadata({ ...sensorEpoch(Z, 1e9), endUs: at(1) });
  const [status, findings] = await check(project, "--against", against);
  expect([status, findings.sort()]).toEqual([
    1,
    [
      ["no-epoch", N, true],
      ["no-epoch", Z, true],
      ["rate-mismatch", Z, false],
    ],
  ]);
});

test("a damaged file among others is a finding, and data that is not there is an error", async () => {
  const project = new Project().metadata(sensorEpoch(Z, 1e9)).write("torn.xml", "<FDSNStationXML><Network");
  expect(await project.command("check", "*.xml")).toMatchObject({
    status: 1,
    findings: [{ code: "unreadable", message: expect.stringContaining("torn.xml") }],
  });
  const { status, stderr } = await seisq(["check", "stations.xml", "--against", "in"], { cwd: project.folder });
  expect([status > 0, stderr]).toEqual([true, expect.stringContaining("in holds no waveforms")]);
});
