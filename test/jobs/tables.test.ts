// The table psd, jobs that store no waveforms, and the ways to print a table.
import { openArchive } from "@seisq/seisq";
import { noPython, python, seisq } from "@seisq/test-support";
import { expect, test } from "vitest";
import { at, N, noise, Project, records, sensorEpoch, Z } from "./kit.js";

const HOUR = 3600;
const twoChannels = (job = {}) =>
  new Project(job)
    .days(noise(Z, at(1, -3 * HOUR), 6 * HOUR), noise(N, at(0), 3 * HOUR, 1, 2))
    .metadata(sensorEpoch(Z, 1e6, 1), sensorEpoch(N, 1e6, 1));
const daysOf = (rows) => [...new Set(rows.map(({ id, day }) => `${id} ${day}`))];
const ALL_DAYS = [`${N} 2021-12-30`, `${Z} 2021-12-30`, `${Z} 2021-12-31`];

test("adding or dropping psd redoes no waveform, and only --prune removes a dropped table's stale days", async () => {
  const project = twoChannels();
  await project.run();
  const keys = await project.keys();
  const added = await project.run({}, { products: ["psd"] });
  expect(added).toMatchObject({ done: 0, unchanged: 3, tables: { psd: { done: 3 } } });
  const rows = await project.report("--table", "psd");
  expect(daysOf(rows)).toEqual(ALL_DAYS);

  expect(await project.run()).toMatchObject({ done: 0, unchanged: 3, ok: true });
  expect([await project.keys(), await project.report("--table", "psd")]).toEqual([keys, [...rows]]);

  project.write(project.sds(N, 0), records(noise(N, at(0), 4 * HOUR, 1, 3)));
  await project.run();
  expect(daysOf((await project.report("--table", "psd")).filter(({ state }) => state === "orphaned"))).toEqual([
    ALL_DAYS[0],
  ]);
  await project.run({ prune: true });
  expect(daysOf(await project.report("--table", "psd"))).toEqual(ALL_DAYS.slice(1));
});

test("a row is the median of the day's spectra, and follows a corrected gain", async () => {
  const project = twoChannels({ products: ["psd"] });
  await project.run();
  const archive = await openArchive(project.path("out"));
  const [{ periodsSeconds, decibels }] = await archive.spectra({ channels: N });
  const rows = await archive.table("psd", { channels: N });
  expect(decibels).toHaveLength(5);
  const medians = periodsSeconds.map((_, bin) => decibels.map((window) => window[bin]).sort((a, b) => a - b)[2]);
  expect(rows.map(({ periodSeconds, medianDb }) => [periodSeconds, medianDb])).toEqual(
    periodsSeconds.map((period, bin) => [period, medians[bin]]),
  );

  project.metadata(sensorEpoch(Z, 1e6, 1), sensorEpoch(N, 1e7, 1));
  expect(await project.run()).toMatchObject({ tables: { psd: { done: 1, unchanged: 2 } } });
  for (const [bin, { medianDb }] of (await archive.table("psd", { channels: N })).entries())
    expect(medianDb).toBeCloseTo(medians[bin] - 20, 3);
});

test("with store: false the account and the table are those of a job that stores, and no waveform is kept", async () => {
  const [project, storing] = [twoChannels({ products: ["psd"], store: false }), twoChannels({ products: ["psd"] })];
  expect(await project.run()).toMatchObject({ done: 3, ok: true });
  await storing.run();
  const figuresOf = async (own: Project) => (await own.rows()).map(({ date, ...row }) => row);
  expect([await project.keys(), await figuresOf(project)]).toEqual([[], await figuresOf(storing)]);
  expect(await project.report("--table", "psd")).toEqual(await storing.report("--table", "psd"));
  expect(await project.run()).toMatchObject({ done: 0, unchanged: 3, tables: { psd: { done: 0, unchanged: 3 } } });
  expect(await project.command("verify", "out")).toMatchObject({ status: 0 });

  expect(await project.run({}, { store: true })).toMatchObject({ done: 3, tables: { psd: { done: 0 } } });
  await expect(project.run()).rejects.toMatchObject({ code: "bad-job", message: expect.stringContaining("store") });
  expect(await project.keys()).toHaveLength(3);
});

test("report narrows a table, prints it as CSV, and names the tables that there are", async () => {
  const project = twoChannels({ products: ["psd"] });
  await project.run();
  const narrowed = ["--table", "psd", "--channels", Z, "--start", "2021-12-31"];
  const rows = await project.report(...narrowed);
  expect(daysOf(rows)).toEqual([ALL_DAYS[2]]);
  const lines = (await seisq(["report", project.path("out"), "--csv", ...narrowed])).stdout.trim().split(/\r?\n/);
  expect([lines[0], lines.length]).toEqual(["id,day,periodSeconds,medianDb,units,windows,state", rows.length + 1]);
  expect(Number(lines[1].split(",")[3])).toBe(rows[0].medianDb);
  expect(await seisq(["report", project.path("out"), "--table", "spd"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("known: account, psd"),
  });
});

test.skipIf(noPython()).each([
  ["psd", "XX.*"],
  ["account", "XX.*"],
  ["psd", "YY.*"],
])("Arrow reads the Parquet file of the table %s for %s as the rows that --json gives", async (table, channels) => {
  const project = twoChannels({ products: ["psd"], start: "2021-12-30", end: "2022-01-01" });
  await project.run();
  const flags = ["--table", table, "--channels", channels];
  const path = project.path("table.parquet");
  expect(await seisq(["report", project.path("out"), "--parquet", path, ...flags])).toMatchObject({ status: 0 });
  const read = await python(
    `import pyarrow.parquet
print(json.dumps([{k: v for k, v in row.items() if v is not None} for row in pyarrow.parquet.read_table(args).to_pylist()]))`,
    path,
  );
  expect(read).toEqual([...(await project.report(...flags))]);
  expect(read.length > 0).toBe(channels === "XX.*");
});
