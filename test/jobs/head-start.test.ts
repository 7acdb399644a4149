// Large new files are indexed by the tasks that build their days. The archive must be as if they had been scanned first.
import { openStore } from "@seisq/store";
import { join } from "node:path";
import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { at, BANDPASS, contentOf, N, noise, Project, records, sensorEpoch, Z } from "./kit.js";

const RATE = 10;
const DAY = 86_400;
const STEPS = ["detrend", BANDPASS];
const NO_SHARDS = { done: 0, unchanged: 0, absent: 0, failed: 0, partial: 0, orphaned: 0 };

/** Day files that run on a little past midnight, as real ones do. Day 2 is the first of a year. */
function withDays(project: Project, days: number[], id = Z, rate = RATE) {
  for (const day of days) project.write(project.sds(id, day), records(noise(id, at(day, 20), DAY, rate, day + 1)));
  return project;
}

const withoutDates = (rows) => rows.map(({ date, ...row }) => row);

/** Runs the job, and compares all that it has made and counted with a run that scans first, as one with --redo does. */
async function expectAsIfScanned(project: Project) {
  const summary = await project.run();
  const rows = withoutDates(await project.rows());
  const content = await project.content();
  expect(await project.archive.store.keys("data/")).toHaveLength(Object.keys(content).length);
  expect(await project.run()).toMatchObject({ done: 0, files: { scanned: 0 } });

  project.job = { ...project.job, output: "scanned" };
  const expected = await project.run({ redo: true });
  expect({ ...summary, seconds: 0, errors: summary.errors.toSorted() }).toEqual({
    ...expected,
    seconds: 0,
    errors: expected.errors.toSorted(),
  });
  expect([content, rows]).toEqual([await project.content(), withoutDates(await project.rows())]);
  return summary;
}

test.each([[[]], [STEPS]])(
  "days across a new year and beside a missing file are right, with the steps %j",
  async (steps) => {
    const project = withDays(withDays(new Project({ steps }), [0, 1, 2, 3, 5]), [3, 4], N);
    expect(await expectAsIfScanned(project)).toMatchObject({ ...NO_SHARDS, done: 10, partial: 6 });
  },
);

test.skipIf(!existsSync("/proc/self/io"))("each new file is read once", async () => {
  const project = withDays(new Project({ steps: STEPS }), [3, 4, 5, 6, 7, 8, 9, 10, 11, 12]);
  const size = (await openStore(project.path("in")).list("")).reduce((sum, file) => sum + file.size, 0);
  project.write(
    "count.cjs",
    `process.on("exit", () => require("fs").writeFileSync("io", require("fs").readFileSync("/proc/self/io")));`,
  );
  project.env = { NODE_OPTIONS: "--require ./count.cjs" };
  const bytesRead = async (...flags: string[]) => {
    expect(await project.runCommand(...flags)).toMatchObject({ status: 0 });
    return Number(/rchar: (\d+)/.exec(readFileSync(join(project.folder, "io"), "utf8"))[1]);
  };
  const first = await bytesRead();
  // With an index, the source is read once, and the same code is loaded.
  expect((first - (await bytesRead("--redo"))) / size).toBeLessThan(0.3);
});

test("the next night's file is built into the day that the last file had begun", async () => {
  const project = withDays(new Project({ steps: STEPS }), [3, 4]);
  await project.run();
  withDays(project, [5]);
  expect(await project.run()).toMatchObject({ ...NO_SHARDS, done: 3, unchanged: 1, partial: 1, files: { scanned: 1 } });
  expect(await project.content()).toEqual(await project.rebuilt());
  project.remove("out/catalog");
  expect(await project.run()).toMatchObject({ ...NO_SHARDS, unchanged: 4, files: { scanned: 3 } });
});

test.each([
  ["a file whose name says nothing", "in/late.mseed"],
  ["the file of a distant day", undefined],
])("a day that has more samples in %s is built again, and counted once", async (_, name) => {
  const project = withDays(new Project(), [4, 9]);
  const late = records(noise(Z, at(4), 20, RATE, 7));
  if (name) project.write(name, late);
  else project.append(project.sds(Z, 9), late);
  expect(await expectAsIfScanned(project)).toMatchObject({ ...NO_SHARDS, done: 4, partial: 3, absent: 3 });
});

test("files that hold another rate, channel or day than their names suggest go by their content", async () => {
  const project = withDays(withDays(new Project({ steps: STEPS, where: { minRate: 9 } }), [3, 7]), [5], Z, 8);
  project.write(project.sds(Z, 9), records(noise(N, at(9), DAY, 9)));
  project.write(project.sds(Z, 11), records(noise(Z, at(13), DAY, 9)));
  await expectAsIfScanned(project);
  expect(Object.keys(await project.content())).not.toContain(`${Z} 5`);
});

test("damage and a step that fails are reported and counted as after a scan", async () => {
  const project = withDays(withDays(new Project({ steps: ["unscale"] }), [3, 4]), [3], N).metadata(
    sensorEpoch(Z, 2, RATE),
  );
  project.edit(project.sds(Z, 3), (bytes) => bytes.fill(0, 5120, 5632).fill(1, 51_300, 51_400));
  expect(await expectAsIfScanned(project)).toMatchObject({ ok: false, done: 3, failed: 2, files: { damaged: 1 } });
});

test("several outputs and a table are those of a run that scans first", async () => {
  const outputsIn = (folder: string) => [
    { output: `${folder}/counts`, products: ["psd"] },
    { output: `${folder}/filtered`, steps: STEPS },
  ];
  const project = withDays(new Project({ output: undefined }), [3, 4]).metadata(sensorEpoch(Z, 2, RATE));
  const { outputs, tables } = await project.run({}, { outputs: outputsIn("first") });
  const expected = await project.run({ redo: true }, { outputs: outputsIn("second") });
  expect([outputs.map(({ done }) => done), tables]).toEqual([[3, 3], expected.tables]);
  for (const name of ["counts", "filtered"])
    expect(await contentOf(project.path("first", name))).toEqual(await contentOf(project.path("second", name)));
});
