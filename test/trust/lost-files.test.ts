// When a file of the archive is lost, the account says so, and an export that may be the last copy stays.
import { encodeQuakeMl } from "@seisq/formats";
import { cpSync, readFileSync, renameSync } from "node:fs";
import { describe, expect, test } from "vitest";
import {
  at,
  contentsOf,
  filesIn,
  N,
  Project,
  quake,
  RATE,
  records,
  sensorEpoch,
  slowNoise,
  threeDays,
  twoEvents,
  Z,
} from "./kit.js";

const LOST = { state: "failed", lost: true, reason: expect.stringContaining("lost") };

async function exported(format = "mseed", to = "copy") {
  const project = threeDays({ export: { format, to } }).metadata(sensorEpoch(Z, 5, RATE));
  await project.runCommand();
  return { project, copy: contentsOf(project.path("copy")), first: `out/${(await project.keys())[0]}` };
}

describe("a day whose source has rolled off", () => {
  test.each(["deleted", "set aside"])("and whose file is %s is reported as lost, and stays exported", async (how) => {
    const { project, copy, first } = await exported();
    project.remove(project.sds(Z, 0));
    await project.runCommand();
    if (how === "deleted") project.remove(first);
    else {
      project.edit(first, (bytes) => (bytes[bytes.length >> 1] ^= 1));
      await project.command("verify", "out", "--repair");
      expect((await project.report())[0]).toMatchObject(LOST);
    }
    expect(await project.command("verify", "out")).toMatchObject({
      status: 1,
      ok: false,
      lost: [{ id: Z, day: "2021-12-30" }],
    });
    project.days(slowNoise(N, 0, 1));
    for (let round = 0; round < 2; round++) expect(await project.runCommand()).toMatchObject({ status: 1, failed: 1 });
    expect(await project.report("--channels", Z)).toMatchObject([LOST, { state: "complete" }, { state: "complete" }]);
    const { "stations.xml": _, ...waveforms } = copy;
    expect(contentsOf(project.path("copy"))).toMatchObject(waveforms);
    expect(readFileSync(project.path("copy/stations.xml"), "utf8")).toContain('startDate="2021-12-30T00:00:00');

    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, removed: 1, exported: { removed: 1 } });
    expect(await project.command("verify", "out")).toMatchObject({ status: 0 });
  });

  test("stays exported when the account is lost too, or only the export is run", async () => {
    const { project, copy, first } = await exported();
    project.remove(project.sds(Z, 0));
    project.remove(first);
    const alone = await project.command("export", "out", "--format", "mseed", "--out", "copy", "--in-step");
    expect(alone).toMatchObject({ removed: 0, warnings: [expect.stringContaining("exported copy stays")] });
    project.remove("out/account");
    await project.runCommand();
    expect(Object.keys(contentsOf(project.path("copy")))).toEqual(Object.keys(copy));
  });

  test.each([
    ["its second half is left", 0.5, 0.5],
    ["as much has been added as has gone", 0.25, 0.5],
  ])("in part is not made again from what is left, when %s", async (_, from, length) => {
    const project = new Project({ export: { format: "sds", to: "copy" } }).days(
      slowNoise(Z, 0, from === 0.5 ? 1 : 0.5),
    );
    await project.runCommand();
    const copy = contentsOf(project.path("copy"));
    project.remove(`out/${(await project.keys())[0]}`);
    project.write(project.sds(Z, 0), records(slowNoise(Z, from, length)));
    expect(await project.runCommand()).toMatchObject({ status: 1, done: 0, failed: 1 });
    expect([await project.report(), contentsOf(project.path("copy"))]).toMatchObject([[LOST], copy]);
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, done: 1 });
  });

  test.each(["deleted", "damaged"])("and whose file is %s stays in an export to one file", async (how) => {
    const { project, copy, first } = await exported("mseed", "copy/all.mseed");
    project.remove(project.sds(Z, 0));
    if (how === "deleted") project.remove(first);
    else project.edit(first, (bytes) => (bytes[bytes.length >> 1] ^= 1));
    expect(await project.days(slowNoise(Z, 3, 1)).runCommand()).toMatchObject({
      status: 1,
      done: 1,
      exported: { failed: 1 },
    });
    expect(contentsOf(project.path("copy"))).toEqual(copy);
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, exported: { written: 3 } });
  });

  test("is sound again once its file is restored", async () => {
    const { project, first } = await exported();
    project.remove(project.sds(Z, 0));
    renameSync(project.path(first), project.path("backup"));
    await project.runCommand();
    renameSync(project.path("backup"), project.path(first));
    expect(await project.runCommand()).toMatchObject({ status: 0, orphaned: 1 });
    expect((await project.report())[0]).toMatchObject({ state: "orphaned", coverage: 1 });
  });
});

test("a lost file whose source is whole is made again", async () => {
  const { project, first } = await exported();
  project.remove(first);
  expect(await project.command("verify", "out")).toMatchObject({ status: 1 });
  expect(await project.runCommand()).toMatchObject({ status: 0, done: 1 });
  expect(await project.command("verify", "out")).toMatchObject({ status: 0, ok: true });
});

test("verify names the files that the account lacks", async () => {
  const { project } = await exported();
  project.remove("out/account");
  expect(await project.command("verify", "out")).toMatchObject({ status: 0, unaccounted: await project.keys() });
});

test("verify names a file whose row is that of an older file, until a run has corrected the row", async () => {
  const project = new Project().days(slowNoise(Z, 0, 1));
  await project.runCommand();
  cpSync(project.path("out/account"), project.path("older"), { recursive: true });
  await project.days(slowNoise(Z, 0, 1, 9)).runCommand();
  project.remove("out/account");
  renameSync(project.path("older"), project.path("out/account"));
  expect(await project.command("verify", "out")).toMatchObject({ status: 0, unaccounted: await project.keys() });
  await project.runCommand();
  expect(await project.command("verify", "out")).not.toHaveProperty("unaccounted");
});

describe.each(["sac", "seisbench"])("an event that is exported as %s", (format) => {
  test.each(["source", "catalogue"])("stays when its file is lost and its %s no longer has it", async (what) => {
    const project = twoEvents({ export: { format, to: "copy" } });
    await project.runCommand();
    const copy = contentsOf(project.path("copy"));
    project.remove(`out/${(await project.keys()).find((key) => key.includes("first"))}`);
    if (what === "source") for (const id of [Z, N]) project.remove(project.sds(id, 0));
    else project.write("quakes.xml", encodeQuakeMl([quake("second", at(1.5))]));
    expect(await project.command("verify", "out")).toMatchObject({ status: 1, lost: [{ event: "first" }] });
    for (let round = 0; round < 2; round++) expect(await project.runCommand()).toMatchObject({ status: 1, failed: 1 });
    expect((await project.report())[0]).toMatchObject({ event: "first", ...LOST });
    expect(contentsOf(project.path("copy"))).toEqual(copy);
    expect(await project.runCommand("--prune")).toMatchObject({ status: 0, removed: 1 });
    expect(contentsOf(project.path("copy"))).not.toEqual(copy);
  });
});

describe("after the project's folder is renamed", () => {
  function renamed(project: Project) {
    const moved = new Project(project.job);
    moved.remove("");
    renameSync(project.folder, moved.folder);
    return moved;
  }

  test("a pruned channel leaves the export", async () => {
    const project = threeDays({ export: { format: "mseed", to: "copy" } }).days(slowNoise(N, 0, 1));
    await project.runCommand();
    const moved = renamed(project);
    moved.remove(moved.sds(N, 0));
    expect(await moved.runCommand("--prune")).toMatchObject({ removed: 1, exported: { written: 0, removed: 1 } });
    expect(filesIn(moved.path("copy")).filter((name) => name.includes(N))).toEqual([]);
  });

  test("a pruned event leaves the export", async () => {
    const project = twoEvents({ export: { format: "sac", to: "copy" } });
    await project.runCommand();
    const moved = renamed(project).write("quakes.xml", encodeQuakeMl([quake("second", at(1.5))]));
    await moved.runCommand("--prune");
    expect(filesIn(moved.path("copy")).filter((name) => name.startsWith("first"))).toEqual([]);
  });

  test("so does one of an export that lies elsewhere, and one of a copy of the project", async () => {
    const elsewhere = new Project().path("deep", "copy");
    const project = threeDays({ export: { format: "mseed", to: elsewhere } }).days(slowNoise(N, 0, 1));
    await project.runCommand();
    const copied = new Project(project.job);
    cpSync(project.folder, copied.folder, { recursive: true });
    copied.remove(copied.sds(N, 0));
    expect(await copied.runCommand("--prune")).toMatchObject({ removed: 1, exported: { removed: 1 } });
  });
});
